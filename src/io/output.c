#include "io/output.h"

#include "base/text.h"
#include "io/report.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_LINKS = 40 };

static bool cannot_write(Scope *scope, const char *path) {
    return lack(scope, "cannot write %s: %s", path, strerror(errno));
}

static mode_t new_file_mode(void) {
    const mode_t mask = umask(0);
    umask(mask);
    return 0666 & ~mask;
}

/* The temporary file that is being written, for a signal handler to remove. */
static const char *volatile unfinished;

bool output_abandon(void) {
    const char *path = unfinished;
    return path && unlink(path) == 0;
}

static bool is_open_as(const struct stat *status, FILE *stream) {
    struct stat open;
    return fstat(fileno(stream), &open) == 0 && open.st_dev == status->st_dev &&
           open.st_ino == status->st_ino;
}

/* Such a path stands for a file that the caller holds open, and may have written to. */
static bool is_descriptor(const char *path) {
    return strncmp(path, "/dev/fd/", strlen("/dev/fd/")) == 0 ||
           strncmp(path, "/proc/", strlen("/proc/")) == 0;
}

/* Where symbolic links lead, even if no file is there yet. */
static const char *follow_links(Scope *scope, const char *path) {
    char link[PATH_MAX];
    for (int hops = 0; hops < MOST_LINKS && !is_descriptor(path); hops++) {
        const ssize_t length = readlink(path, link, sizeof link);
        if (length <= 0)
            break;
        const char *slash = link[0] == '/' ? NULL : strrchr(path, '/');
        path = text_format(scope, "%.*s%.*s", slash ? (int)(slash + 1 - path) : 0, path,
                           (int)length, link);
    }
    return path;
}

static bool open_temporary(Scope *scope, mode_t mode, Output *output) {
    const size_t size = strlen(output->target) + 32;
    const char *slash = strrchr(output->target, '/');
    if (!(output->temporary = NEW(scope, char, size)))
        return false;
    snprintf(output->temporary, size, "%.*s.pdesolve-XXXXXX",
             slash ? (int)(slash + 1 - output->target) : 0, output->target);
    const int descriptor = mkstemp(output->temporary);
    if (descriptor < 0)
        return cannot_write(scope, output->path);
    unfinished = output->temporary;
    fchmod(descriptor, mode);
    if ((output->file = fdopen(descriptor, "wb")))
        return true;
    cannot_write(scope, output->path);
    close(descriptor);
    output_abandon();
    unfinished = NULL;
    return false;
}

bool output_open(Scope *scope, const char *path, Output *output) {
    struct stat status;
    const bool is_dash = strcmp(path, "-") == 0, exists = !is_dash && stat(path, &status) == 0;
    if (!is_dash && !exists && errno != ENOENT)
        return cannot_write(scope, path);
    *output = (Output){.path = is_dash ? "standard output" : path};
    if (is_dash || (exists && is_open_as(&status, stdout)))
        return (output->file = stdout);
    if (exists && is_open_as(&status, stderr))
        return (output->file = stderr);
    output->target = follow_links(scope, path);
    if (exists && (!S_ISREG(status.st_mode) || is_descriptor(output->target)))
        return (output->file = fopen(path, "ab")) || cannot_write(scope, path);
    if (exists && access(path, W_OK) != 0)
        return cannot_write(scope, path);
    return !failed(scope) &&
           open_temporary(scope, exists ? status.st_mode & 0777 : new_file_mode(), output);
}

static bool close_file(const Output *output) {
    return output->file == stdout || output->file == stderr || fclose(output->file) == 0;
}

bool output_close(Scope *scope, Output *output) {
    check_written(scope, output->file, output->path);
    /* Without this, a crash of the machine could leave the new name on an empty file. */
    if (output->temporary && !failed(scope) && fsync(fileno(output->file)) != 0 && errno != EINVAL)
        cannot_write(scope, output->path);
    if (!close_file(output))
        cannot_write(scope, output->path);
    if (output->temporary && !failed(scope) && rename(output->temporary, output->target) != 0)
        cannot_write(scope, output->path);
    if (failed(scope))
        output_abandon();
    unfinished = NULL;
    return !failed(scope);
}

bool output_check(Scope *scope, const char *path) {
    struct stat status;
    Output trial;
    if (stat(path, &status) == 0 && S_ISFIFO(status.st_mode))
        return true; /* opening it would end its reader */
    if (!output_open(scope, path, &trial))
        return false;
    close_file(&trial);
    output_abandon();
    unfinished = NULL;
    return true;
}

int extension_index(const char *path, const char *extensions) {
    const char *own = strrchr(path, '.');
    int index = 0;
    for (const char *at = extensions; own && *at; index++) {
        const size_t length = strcspn(at, " ");
        if (strlen(own) == length && strncasecmp(own, at, length) == 0)
            return index;
        at += length + (at[length] == ' ');
    }
    return -1;
}

int output_kind(Scope *scope, const char *path, const char *extensions) {
    const int index = extension_index(path, extensions);
    if (index < 0)
        refuse(scope, "%s: the name must end in one of %s", path, extensions);
    return index;
}

int output_kind_or(Scope *scope, const char *path, const char *extensions, int usual) {
    return strcmp(path, "-") == 0 ? usual : output_kind(scope, path, extensions);
}
