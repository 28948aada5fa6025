#include "io/formats/gmsh_run.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "io/formats/gmsh_script.h"
#include "io/formats/input.h"
#include "io/leftovers.h"
#include "io/output.h"
#include "io/program.h"

static bool explain_failure(Scope *scope, const GmshJob *job, FILE *log) {
    char line[400] = "";
    rewind(log);
    while (fgets(line, sizeof line, log)) {
        const char *error = strstr(line, "Error"), *part = strstr(line, EMPTY_PART_MARK);
        const long index = part ? strtol(part + strlen(EMPTY_PART_MARK), NULL, 10) : -1;
        if (strstr(line, EMPTY_SHAPE_MARK))
            return refuse(scope, "the geometry is empty: a cut or an intersection leaves nothing");
        if (index >= 0 && index < job->part_count)
            return refuse(scope,
                          "nothing is left of the part '%s': later parts cover it, or it lies "
                          "outside the geometry",
                          job->part_names[index]);
        if (error && strstr(error, "Unable to open") && strstr(error, "out.msh"))
            break;
        if (error)
            return refuse(scope, "%s; it says: %.*s", job->fault, (int)strcspn(error, "\033\n"),
                          error);
    }
    if (strcmp(job->action, "-0") == 0)
        return refuse(scope, "%s", job->fault);
    return lack(scope, "Gmsh ended without a mesh, perhaps for lack of memory%s%.*s",
                *line ? "; it says: " : "", (int)strcspn(line, "\033\n"), line);
}

/* Gmsh does not notice a write that fails. */
static bool is_whole(Bytes file) {
    const char *last = file.data + (file.size > 1 ? file.size - 2 : 0);
    while (last > file.data && last[-1] != '\n')
        last--;
    return strncmp(last, "$End", strlen("$End")) == 0 && file.data[file.size - 1] == '\n';
}

static bool write_input(Scope *scope, const char *path, Bytes bytes) {
    FILE *file = fopen(path, "w");
    if (!file)
        return lack(scope, "cannot make a temporary file for Gmsh: %s", strerror(errno));
    fwrite(bytes.data, 1, bytes.size, file);
    check_written(scope, file, "the input for Gmsh");
    fclose(file);
    return !failed(scope);
}

static bool start_gmsh(Scope *scope, const GmshJob *job, const char *input, const char *output) {
    const char *const arguments[] = {"gmsh",    input,   job->action, "-v",   "1",
                                     "-format", "msh41", "-o",        output, NULL};
    FILE *log = tmpfile();
    if (!log)
        return lack(scope, "cannot make a temporary file for Gmsh: %s", strerror(errno));
    if (!start_program(scope, arguments, log, log, true))
        explain_failure(scope, job, log);
    fclose(log);
    return !failed(scope);
}

bool run_gmsh(Scope *scope, const GmshJob *job, Bytes *mesh) {
    const char *base = getenv("TMPDIR");
    const int count = job->input_count + 1;
    Leftover *files = NEW(scope, Leftover, count);
    char path[4096];
    snprintf(path, sizeof path, "%s/pdesolve-XXXXXX", base && *base == '/' ? base : "/tmp");
    if (!files || !is_on_path(scope, "gmsh"))
        return lack(scope,
                    "%s needs Gmsh, which is not on the PATH: install gmsh, or give a .msh file",
                    job->purpose);
    if (interrupted(scope))
        return lack(scope, "interrupted before Gmsh ran");
    if (!mkdtemp(path))
        return lack(scope, "cannot make a temporary folder for Gmsh: %s", strerror(errno));
    Leftover folder = {.path = path};
    leftover_add(&folder);
    for (int k = 0; k < count; k++) {
        files[k].path = text_format(scope, "%s/%s", path,
                                    k < job->input_count ? job->inputs[k].name : "out.msh");
        leftover_add(&files[k]);
        if (k < job->input_count && !failed(scope))
            write_input(scope, files[k].path, job->inputs[k].bytes);
    }
    setenv("GMSH_HOME", path, 1); /* where it finds none of the user's preferences */
    const char *output = files[count - 1].path;
    const int mark = inputs_mark(scope);
    if (!failed(scope) && start_gmsh(scope, job, files->path, output) &&
        (access(output, R_OK) != 0 || (input_read(scope, output, mesh) && !is_whole(*mesh))))
        lack(scope,
             "Gmsh could not write its mesh; make room in the temporary folder, or set TMPDIR");
    inputs_forget_since(scope, mark);
    for (int k = count - 1; k >= 0; k--)
        leftover_remove(&files[k]);
    leftover_remove(&folder);
    return !failed(scope);
}
