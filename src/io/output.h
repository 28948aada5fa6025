/* Files are written under a temporary name and then renamed, so that a failure or an interrupt
 * never damages the file that was there. */
#pragma once

#include "base/scope.h"

#include <stdio.h>

typedef struct Draft Draft;

typedef struct {
    FILE *file;
    const char *path;
    Draft *draft; /* NULL for a device or a pipe, which is written in place */
} Output;

/* The path "-" is standard output. */
bool output_open(Scope *scope, const char *path, Output *output);
/* Puts the file in place, unless the run has an error by now. An input of the run that was there is
 * kept as NAME~. */
bool output_close(Scope *scope, Output *output);
/* The same for a file that is written again and again: at once, and with no copy kept. */
bool output_replace(Scope *scope, Output *output);
/* The files that are closed between these two calls appear together, or none does. The scope must
 * last that long. */
void output_group_begin(Scope *scope);
bool output_group_end(Scope *scope);
bool output_is_in_group(void);

/* Flushes the stream, and records an error if a write has failed. */
bool check_written(Scope *scope, FILE *out, const char *name);

/* Is a file being written, outside a group? A signal handler may ask. */
bool output_is_busy(void);
/* Finds out, before any work, whether the path can be written. */
bool output_check(Scope *scope, const char *path);

/* The index of the path's extension in a list such as ".dat .csv"; -1 if it has none of them. */
int extension_index(const char *path, const char *extensions);
/* The same, with an error in that case. */
int output_kind(Scope *scope, const char *path, const char *extensions);
/* The same, but "-" has the kind `usual`. */
int output_kind_or(Scope *scope, const char *path, const char *extensions, int usual);
