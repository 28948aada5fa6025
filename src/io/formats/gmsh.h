/* Gmsh's .msh files: versions 2.2 and 4.1, as text or binary. */
#pragma once

#include "io/formats/format.h"

/* It may change the bytes. */
Mesh *parse_gmsh(Scope *scope, DataFile file);

Mesh *load_mesh(Scope *scope, const char *path);
