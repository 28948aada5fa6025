/* Finds the null space of a matrix on a mesh, among the motions of each piece of the domain. */
#pragma once

#include "discrete/system.h"
#include "fem/workspace.h"

bool find_mesh_null_space(Scope *scope, MeshSystem *system, LinearSystem *linear);
