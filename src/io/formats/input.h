/* Files of data, which may be compressed. */
#pragma once

#include "base/file.h"

#define MAX_DATA_FILE ((size_t)1 << 36)

#include "base/file.h"

/* Reads a file, or standard input for "-", and unpacks it if gzip has packed it. */
bool input_read(Scope *scope, const char *path, Bytes *bytes);
/* The path without a final .gz */
const char *unpacked_name(Scope *scope, const char *path);
