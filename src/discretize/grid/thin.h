/* Looks for what falls between the nodes of a box. */
#pragma once

#include "discretize/discrete.h"

bool grid_find_thin(Scope *scope, const Discrete *d, ThinFeature *thin);
/* The same for any problem on a box, before it is discretized. */
bool find_thin_in_box(Scope *scope, const Problem *problem, const int cells[3], ThinFeature *thin);
