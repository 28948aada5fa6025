/* The one place that reads input files and decodes their text. */
#pragma once

#include "base/scope.h"

typedef struct {
    char *data; /* followed by a zero byte */
    size_t size;
} Bytes;

/* Reads a whole file, or standard input for "-", unless it has more than `limit` bytes. All
 * members of a team must call this; what is not a regular file, the leader reads for all. */
bool file_read(Scope *scope, const char *path, size_t limit, Bytes *bytes);

/* Has the run read this file, or counted it as if it had? */
bool file_is_input(const Scope *scope, const char *path);
void count_as_input(const Scope *scope, const char *path);
/* The files that are first read between these two calls do not count as inputs. */
int inputs_mark(const Scope *scope);
void inputs_forget_since(const Scope *scope, int mark);

/* The path, or "standard input". */
const char *shown_path(const char *path);

/* Turns UTF-8, UTF-16 or Windows-1252 into UTF-8 with LF line ends, plain spaces and no
 * byte-order mark. Refuses binary data. */
bool file_decode(Scope *scope, const char *path, Bytes *bytes);
