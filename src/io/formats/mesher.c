#include "base/numeric.h"
#include "base/text.h"
#include "io/formats/formats.h"
#include "io/formats/gmsh_script.h"
#include "io/formats/input.h"
#include "io/leftovers.h"
#include "io/output.h"
#include "io/program.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_STORED_BYTES = 1 << 28 }; /* a larger mesh takes far longer to solve than to make */

struct MadeMesh {
    Bytes script, file;
    const MadeMesh *next;
};

static bool explain_failure(Scope *scope, FILE *log) {
    char line[400] = "";
    rewind(log);
    while (fgets(line, sizeof line, log)) {
        const char *error = strstr(line, "Error");
        if (strstr(line, EMPTY_SHAPE_MARK))
            return refuse(scope, "the geometry is empty: a cut or an intersection leaves nothing");
        if (error && strstr(error, "Unable to open"))
            break;
        if (error)
            return refuse(scope, "Gmsh could not mesh the geometry; it says: %.*s",
                          (int)strcspn(error, "\033\n"), error);
    }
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

static bool run_gmsh(Scope *scope, int dim, Bytes text, const char *script_path,
                     const char *mesh_path) {
    FILE *script = fopen(script_path, "w+"), *log = tmpfile();
    const char *const arguments[] = {
        "gmsh",    script_path, dim == 2 ? "-2" : "-3", "-v", "1", "-format", "msh41", "-o",
        mesh_path, NULL};
    if (!script || !log) {
        lack(scope, "cannot make a temporary file for Gmsh: %s", strerror(errno));
    } else {
        fwrite(text.data, 1, text.size, script);
        if (check_written(scope, script, "the script for Gmsh") &&
            !start_program(scope, arguments, script, log, true))
            explain_failure(scope, log);
    }
    if (script)
        fclose(script);
    if (log)
        fclose(log);
    return !failed(scope);
}

static bool mesh_in_folder(Scope *scope, int dim, MadeMesh *made) {
    const char *base = getenv("TMPDIR");
    char path[4096];
    snprintf(path, sizeof path, "%s/pdesolve-XXXXXX", base && *base == '/' ? base : "/tmp");
    if (!is_on_path(scope, "gmsh"))
        return lack(
            scope, "a geometry needs Gmsh, which is not on the PATH: install gmsh, or give a mesh");
    if (interrupted(scope))
        return lack(scope, "interrupted before Gmsh ran");
    if (!mkdtemp(path))
        return lack(scope, "cannot make a temporary folder for Gmsh: %s", strerror(errno));
    Leftover folder = {.path = path}, script = {.path = text_format(scope, "%s/shape.geo", path)},
             mesh = {.path = text_format(scope, "%s/shape.msh", path)};
    leftover_add(&folder);
    leftover_add(&script);
    leftover_add(&mesh);
    setenv("GMSH_HOME", path, 1); /* where it finds none of the user's preferences */
    const int mark = inputs_mark(scope);
    if (run_gmsh(scope, dim, made->script, script.path, mesh.path) &&
        (access(mesh.path, R_OK) != 0 ||
         (input_read(scope, mesh.path, &made->file) && !is_whole(made->file))))
        lack(scope,
             "Gmsh could not write its mesh; make room in the temporary folder, or set TMPDIR");
    inputs_forget_since(scope, mark);
    leftover_remove(&mesh);
    leftover_remove(&script);
    leftover_remove(&folder);
    return !failed(scope);
}

static bool make_script(Scope *scope, const MeshOrder *order, Bytes *script) {
    FILE *out = open_memstream(&script->data, &script->size);
    if (!out)
        return lack(scope, "out of memory for the script for Gmsh");
    write_gmsh_script(scope, out, order);
    check_written(scope, out, "the script for Gmsh");
    fclose(out);
    return scope_defer(scope, free, script->data) && !failed(scope);
}

static Bytes copy_of(Scope *scope, Bytes bytes) {
    const Bytes copy = {NEW(scope, char, bytes.size + 1), bytes.size};
    if (copy.data)
        memcpy(copy.data, bytes.data, bytes.size);
    return copy;
}

static void store_mesh(MeshStore *store, const MadeMesh *made) {
    const size_t bytes = store->bytes + made->script.size + made->file.size;
    MadeMesh *kept = bytes < MOST_STORED_BYTES ? NEW(store->scope, MadeMesh, 1) : NULL;
    if (!kept)
        return;
    *kept = (MadeMesh){copy_of(store->scope, made->script), copy_of(store->scope, made->file),
                       store->newest};
    store->newest = failed(store->scope) ? store->newest : kept;
    store->bytes = bytes;
}

/* The same script gives the same mesh. */
static bool mesh_file(Scope *work, const MeshOrder *order, Bytes *file) {
    MadeMesh made = {0};
    if (!make_script(work, order, &made.script))
        return false;
    for (const MadeMesh *m = order->store ? order->store->newest : NULL; m; m = m->next)
        if (strcmp(m->script.data, made.script.data) == 0)
            return (*file = copy_of(work, m->file)).data;
    if (mesh_in_folder(work, order->solid->dim, &made) && order->store)
        store_mesh(order->store, &made);
    *file = made.file;
    return !failed(work);
}

/* The faces of the bounding box get their coordinates to the last bit. */
static void restore_point(const Solid *solid, Gauge gauge, Point x) {
    for (int a = 0; a < solid->dim; a++) {
        x[a] = gauge.origin[a] + gauge.unit * x[a];
        x[a] = fabs(x[a] - solid->low[a]) < ROUNDING * gauge.unit ? solid->low[a] : x[a];
        x[a] = fabs(x[a] - solid->high[a]) < ROUNDING * gauge.unit ? solid->high[a] : x[a];
    }
}

static void restore_units(const Solid *solid, Mesh *mesh) {
    const Gauge gauge = gauge_for(solid);
    for (int v = 0; v < mesh->vertex_count; v++)
        restore_point(solid, gauge, mesh->point[v]);
    for (int cell = 0; cell < mesh->cells.count; cell++)
        for (int e = 0; cell_middles(mesh, cell) && e < edges_of_simplex(mesh->dim); e++)
            restore_point(solid, gauge, cell_middles(mesh, cell)[e]);
    find_bounds(mesh);
}

Mesh *make_mesh(Scope *scope, const MeshOrder *order) {
    WORK_SCOPE(work, scope);
    DataFile file = {.name = "Gmsh's mesh"};
    Mesh *mesh = mesh_file(&work, order, &file.bytes) ? parse_gmsh(scope, file) : NULL;
    scope_free(&work);
    if (mesh && mesh->dim != order->solid->dim)
        refuse(scope, "the geometry is empty: it has no %s",
               order->solid->dim == 2 ? "area" : "volume");
    if (!mesh || failed(scope))
        return NULL;
    restore_units(order->solid, mesh);
    return mesh;
}
