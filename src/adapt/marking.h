/* Chooses the next cells and degree of elements (Gui and Babuska, 1986): a higher degree where the
 * solution is smooth, and cells that shrink geometrically into corners and layers. */
#pragma once

#include "adapt/indicators.h"

/* `excess` is the estimated error over the one that is allowed. With no indicators, all cells are
 * halved. False, with no error, if those that matter are as small as double precision allows. */
bool adapt_elements(Scope *scope, const Indicators *indicators, double excess, Model *model);

/* The same for some marked cells of a mesh. */
const Mesh *refine_marked(Scope *scope, const Problem *problem, const Mesh *mesh,
                          const bool *marked);
