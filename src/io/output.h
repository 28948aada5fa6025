/* Files are written under a temporary name and then renamed, so that a failure or an interrupt
 * never damages the file that was there. */
#pragma once

#include "base/scope.h"

#include <stdio.h>

typedef struct {
    FILE *file;
    const char *path;
    char *temporary;    /* NULL for a device or a pipe, which is written in place */
    const char *target; /* the path, through any symbolic link */
} Output;

/* The path "-" is standard output. */
bool output_open(Scope *scope, const char *path, Output *output);
/* Puts the file in place, unless the run has an error by now. */
bool output_close(Scope *scope, Output *output);
/* Removes the temporary file that is being written; false if there is none. A signal handler may
 * call this. */
bool output_abandon(void);
/* Finds out, before any work, whether the path can be written. */
bool output_check(Scope *scope, const char *path);

/* The index of the path's extension in a list such as ".dat .csv"; -1 if it has none of them. */
int extension_index(const char *path, const char *extensions);
/* The same, with an error in that case. */
int output_kind(Scope *scope, const char *path, const char *extensions);
/* The same, but "-" has the kind `usual`. */
int output_kind_or(Scope *scope, const char *path, const char *extensions, int usual);
