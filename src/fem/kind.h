/* The Discrete of a problem on a mesh. */
#pragma once

#include "discrete/discrete.h"

Discrete *mesh_discrete(Scope *scope, const Model *model);
