/* The Discrete of a problem on a mesh. */
#pragma once

#include "discretize/discrete.h"

Discrete *mesh_discrete(Scope *scope, const Model *model);
