#include "io/output.h"

#include "base/file.h"
#include "base/text.h"
#include "io/leftovers.h"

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

bool check_written(Scope *scope, FILE *out, const char *name) {
    return (fflush(out) == 0 && !ferror(out)) || cannot_write(scope, name);
}

static mode_t new_file_mode(void) {
    const mode_t mask = umask(0);
    umask(mask);
    return 0666 & ~mask;
}

/* A file under its temporary name. */
struct Draft {
    Leftover temporary;
    const char *path, *target; /* as it was given; through any symbolic link */
    bool has_copy;             /* of the file that it replaces */
    Draft *next;
};

static Scope *volatile group_scope;
static Draft *finished; /* and not yet in place */
static volatile sig_atomic_t is_writing;

bool output_is_busy(void) {
    return is_writing && !group_scope;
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

static bool open_draft(Scope *scope, const char *target, mode_t mode, Output *output) {
    Scope *owner = group_scope ? group_scope : scope;
    const size_t size = strlen(target) + 32;
    const char *slash = strrchr(target, '/');
    char *name = NEW(owner, char, size);
    Draft *draft = NEW(owner, Draft, 1);
    if (!name || !draft)
        return false;
    *draft = (Draft){.temporary.path = name,
                     .path = text_format(owner, "%s", output->path),
                     .target = text_format(owner, "%s", target)};
    snprintf(name, size, "%.*s.pdesolve-XXXXXX", slash ? (int)(slash + 1 - target) : 0, target);
    leftover_add(&draft->temporary); /* a signal may come as soon as the file is there */
    is_writing = true;
    const int descriptor = mkstemp(name);
    if (descriptor >= 0 && (output->file = fdopen(descriptor, "wb"))) {
        fchmod(descriptor, mode);
        output->draft = draft;
        return true;
    }
    cannot_write(scope, output->path);
    if (descriptor >= 0)
        close(descriptor);
    (descriptor >= 0 ? leftover_remove : leftover_forget)(&draft->temporary);
    is_writing = false;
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
    const char *target = follow_links(scope, path);
    if (exists && (!S_ISREG(status.st_mode) || is_descriptor(target)))
        return (output->file = fopen(path, "ab")) || cannot_write(scope, path);
    if (exists && access(path, W_OK) != 0)
        return cannot_write(scope, path);
    return !failed(scope) &&
           open_draft(scope, target, exists ? status.st_mode & 0777 : new_file_mode(), output);
}

static bool close_file(const Output *output) {
    return output->file == stdout || output->file == stderr || fclose(output->file) == 0;
}

/* Where the file system has no hard links, the input is moved. */
static void keep_input(Scope *scope, Draft *draft) {
    if (draft->has_copy || !file_is_input(scope, draft->target))
        return;
    draft->has_copy = true;
    const char *copy = text_format(scope, "%s~", draft->target);
    if (failed(scope))
        return;
    unlink(copy);
    if (link(draft->target, copy) == 0 || rename(draft->target, copy) == 0)
        warn(scope, "this run has already read or written %s; what it held is kept as %s",
             draft->path, copy);
    else
        cannot_write(scope, copy);
}

/* Once each draft has its target, a signal finishes the moves and does not undo them. */
static bool place_drafts(Scope *scope) {
    for (Draft *draft = finished; draft; draft = draft->next)
        keep_input(scope, draft);
    for (Draft *draft = finished; draft && !failed(scope); draft = draft->next)
        draft->temporary.target = draft->target;
    for (; finished; finished = finished->next) {
        keep_input(scope, finished); /* two outputs may have one name */
        if (!failed(scope) && rename(finished->temporary.path, finished->target) != 0)
            cannot_write(scope, finished->path);
        count_as_input(scope, finished->target);
        (failed(scope) ? leftover_remove : leftover_forget)(&finished->temporary);
    }
    return !failed(scope);
}

static void finish_writing(Scope *scope, const Output *output) {
    check_written(scope, output->file, output->path);
    /* Without this, a crash of the machine could leave the new name on an empty file. */
    if (output->draft && !failed(scope) && fsync(fileno(output->file)) != 0 && errno != EINVAL)
        cannot_write(scope, output->path);
    if (!close_file(output))
        cannot_write(scope, output->path);
}

bool output_replace(Scope *scope, Output *output) {
    Draft *draft = output->draft;
    finish_writing(scope, output);
    if (draft && !failed(scope) && rename(draft->temporary.path, draft->target) != 0)
        cannot_write(scope, draft->path);
    if (draft)
        (failed(scope) ? leftover_remove : leftover_forget)(&draft->temporary);
    is_writing = false;
    return !failed(scope);
}

bool output_close(Scope *scope, Output *output) {
    finish_writing(scope, output);
    if (output->draft) {
        output->draft->next = finished;
        finished = output->draft;
    }
    is_writing = false;
    return group_scope ? !failed(scope) : place_drafts(scope);
}

bool output_is_in_group(void) {
    return group_scope;
}

void output_group_begin(Scope *scope) {
    group_scope = scope;
}

bool output_group_end(Scope *scope) {
    group_scope = NULL;
    return place_drafts(scope);
}

bool output_check(Scope *scope, const char *path) {
    struct stat status;
    Output trial;
    if (stat(path, &status) == 0 && S_ISFIFO(status.st_mode))
        return true; /* opening it would end its reader */
    if (!output_open(scope, path, &trial))
        return false;
    close_file(&trial);
    if (trial.draft)
        leftover_remove(&trial.draft->temporary);
    is_writing = false;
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
