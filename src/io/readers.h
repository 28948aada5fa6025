/* One reader for each format of nodal data. They may change the bytes. */
#pragma once

#include "base/file.h"
#include "base/nodal.h"

typedef struct {
    const char *name; /* of the file */
    Bytes bytes;
    const char *field; /* the one that is wanted, or NULL for the file's only or first one */
} DataFile;

/* For values that are followed by as many imaginary parts. */
bool add_imaginary(Scope *scope, Nodal *nodal);

bool parse_columns(Scope *scope, DataFile file, bool csv, Nodal *nodal);
bool parse_npy(Scope *scope, DataFile file, Nodal *nodal);
bool parse_vtk(Scope *scope, DataFile file, Nodal *nodal);
/* From a .msh file, or else a .vtu or unstructured .vtk file. */
bool parse_mesh_field(Scope *scope, DataFile file, bool is_gmsh, Nodal *nodal);
