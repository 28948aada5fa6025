#include "io/output.h"

#include "base/text.h"
#include "io/report.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool cannot_write(Scope *scope, const char *path) {
    return lack(scope, "cannot write %s: %s", path, strerror(errno));
}

static mode_t new_file_mode(void) {
    const mode_t mask = umask(0);
    umask(mask);
    return 0666 & ~mask;
}

bool output_open(Scope *scope, const char *path, Output *output) {
    struct stat status;
    const bool exists = stat(path, &status) == 0;
    *output = (Output){.path = path};
    if (exists && !S_ISREG(status.st_mode))
        return (output->file = fopen(path, "wb")) || cannot_write(scope, path);
    if (exists && access(path, W_OK) != 0)
        return cannot_write(scope, path);
    const size_t size = PATH_MAX + strlen(path) + 32;
    output->target = NEW(scope, char, size);
    output->temporary = NEW(scope, char, size);
    if (!output->target || !output->temporary)
        return false;
    if (!exists || !realpath(path, output->target))
        snprintf(output->target, size, "%s", path);
    const char *slash = strrchr(output->target, '/');
    snprintf(output->temporary, size, "%.*s.pdesolve-XXXXXX",
             slash ? (int)(slash + 1 - output->target) : 0, output->target);
    const int descriptor = mkstemp(output->temporary);
    if (descriptor < 0)
        return cannot_write(scope, path);
    fchmod(descriptor, exists ? status.st_mode & 0777 : new_file_mode());
    if ((output->file = fdopen(descriptor, "wb")))
        return true;
    cannot_write(scope, path);
    close(descriptor);
    unlink(output->temporary);
    return false;
}

bool output_close(Scope *scope, Output *output) {
    check_written(scope, output->file, output->path);
    if (fclose(output->file) != 0)
        cannot_write(scope, output->path);
    if (output->temporary && !failed(scope) && rename(output->temporary, output->target) != 0)
        cannot_write(scope, output->path);
    if (output->temporary && failed(scope))
        unlink(output->temporary);
    return !failed(scope);
}

bool output_check(Scope *scope, const char *path) {
    struct stat status;
    Output trial;
    if (stat(path, &status) == 0 && S_ISFIFO(status.st_mode))
        return true; /* opening it would end its reader */
    if (!output_open(scope, path, &trial))
        return false;
    fclose(trial.file);
    if (trial.temporary)
        unlink(trial.temporary);
    return true;
}

int output_kind(Scope *scope, const char *path, const char *extensions) {
    int index = 0;
    for (const char *at = extensions; *at; index++) {
        const size_t length = strcspn(at, " ");
        if (text_ends_with(path, text_trimmed(scope, at, length)))
            return failed(scope) ? -1 : index;
        at += length + (at[length] == ' ');
    }
    refuse(scope, "%s: the name must end in one of %s", path, extensions);
    return -1;
}
