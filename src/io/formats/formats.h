/* Reads and writes solutions, in the format that a file's extension names. */
#pragma once

#include "io/formats/format.h"

/* ".dat .csv ..." */
const char *field_extensions(Scope *scope);
/* NULL after an error. Standard output takes the first. */
const FieldFormat *output_format(Scope *scope, const char *path);

/* PATH or PATH:FIELD. A field NAME_imag is the imaginary part of NAME. */
Nodal *load_field(Scope *scope, const char *path, const char *const *unknowns, int unknown_count);
/* May change the bytes. */
bool parse_field(Scope *scope, DataFile file, const FieldFormat *format, Nodal *nodal);

/* The format must have that writer. */
bool save_box(Scope *scope, const char *path, const FieldFormat *format, BoxOutput output);
bool save_cells(Scope *scope, const char *path, const FieldFormat *format,
                const MeshOutput *output);
