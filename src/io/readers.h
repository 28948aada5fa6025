/* One reader for each format of nodal data. They may change the bytes. */
#pragma once

#include "base/file.h"
#include "base/nodal.h"

typedef struct {
    const char *name; /* of the file */
    Bytes bytes;
    const char
        *field; /* the one that is wanted, or NULL for the file's only, active or first one */
} DataFile;

/* In a format with no names, a field is asked for as "2", or "2 of 3". Gives its number from 0, out
 * of the `count` that the file has. */
bool field_position(Scope *scope, DataFile file, int count, int *position);

/* For values that are followed by as many imaginary parts. */
bool add_imaginary(Scope *scope, Nodal *nodal);

bool parse_columns(Scope *scope, DataFile file, bool csv, Nodal *nodal);
bool parse_npy(Scope *scope, DataFile file, Nodal *nodal);
bool parse_vtk(Scope *scope, DataFile file, Nodal *nodal);
bool parse_vtu(Scope *scope, DataFile file, Nodal *nodal);
