/* Reads nodal values in the formats that save.h writes. */
#pragma once

#include "base/file.h"
#include "io/save.h"

Nodal *load_field(Scope *scope, const char *path);

/* One reader for each format. They may change the bytes. */
bool parse_field(Scope *scope, const char *name, FieldFormat format, Bytes bytes, Nodal *nodal);
bool parse_columns(Scope *scope, const char *name, Bytes bytes, bool csv, Nodal *nodal);
bool parse_npy(Scope *scope, const char *name, Bytes bytes, Nodal *nodal);
bool parse_vtk(Scope *scope, const char *name, Bytes bytes, Nodal *nodal);

/* A number of a binary file. `kind` is 'f', 'i', 'u' or 'b', as NumPy has them. */
typedef struct {
    char kind;
    size_t width;
    bool big_endian;
} NumberType;
double decode_number(const char *bytes, NumberType type);
