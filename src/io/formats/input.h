/* Files of data, which may be compressed. */
#pragma once

#include "base/file.h"

#define MAX_DATA_FILE ((size_t)1 << 36)

/* Reads a file, or standard input for "-", and unpacks it if gzip has packed it. */
bool input_read(Scope *scope, const char *path, Bytes *bytes);
/* The path without a final .gz */
const char *unpacked_name(Scope *scope, const char *path);

/* binary.c: numbers in binary files. */
/* `kind` is 'f', 'i', 'u' or 'b', as NumPy has them. */
typedef struct {
    char kind;
    size_t width;
    bool big_endian;
} NumberType;
double decode_number(const char *bytes, NumberType type);
