/* Faults of a mesh that no single cell shows. */
#pragma once

#include "geometry/mesh/mesh.h"

/* Refuses cells that fold over their neighbours, and warns of parts that touch or overlap without
 * being joined. */
bool check_mesh(Scope *scope, const char *file, Mesh *mesh);
