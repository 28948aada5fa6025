/* Meshes a shape with the program Gmsh, in a temporary folder. */
#pragma once

#include "geometry/mesh/solid.h"

Mesh *make_mesh(Scope *scope, const MeshOrder *order);
