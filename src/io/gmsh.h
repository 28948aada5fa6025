/* Gmsh's .msh files: versions 2.2 and 4.1, as text or binary. */
#pragma once

#include "io/readers.h"
#include "mesh/nodes.h"

/* These two may change the bytes. */
Mesh *parse_gmsh(Scope *scope, DataFile file);
/* A scalar field at the nodes, at its last time. */
bool parse_gmsh_field(Scope *scope, DataFile file, Nodal *nodal);

Mesh *load_mesh(Scope *scope, const char *path);
