/* Reads nodal values in the formats that save.h writes. */
#pragma once

#include "base/file.h"
#include "io/readers.h"
#include "io/save.h"

/* A field NAME_imag is the imaginary part of NAME. */
Nodal *load_field(Scope *scope, const char *path);

/* May change the bytes. */
bool parse_field(Scope *scope, DataFile file, FieldFormat format, Nodal *nodal);
