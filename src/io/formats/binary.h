/* Numbers in binary files. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* `kind` is 'f', 'i', 'u' or 'b', as NumPy has them. */
typedef struct {
    char kind;
    size_t width;
    bool big_endian;
} NumberType;
double decode_number(const char *bytes, NumberType type);
