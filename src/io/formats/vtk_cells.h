/* From the arrays of one of VTK's unstructured grids to a function on a mesh. */
#pragma once

#include "io/formats/arrays.h"
#include "io/formats/gmsh_cells.h"

typedef struct {
    const double *number;
    size_t count;
} Numbers;

typedef struct {
    Numbers points; /* three coordinates for each */
    Numbers connectivity, types;
    Numbers ends;   /* of each cell's nodes in the connectivity */
    Numbers groups; /* of each cell, if the file has them */
    PhysicalName *names;
    int name_count;
    NamedArrays arrays;
} UnstructuredGrid;

bool unstructured_field(Scope *scope, DataFile file, const UnstructuredGrid *grid, Nodal *nodal);
