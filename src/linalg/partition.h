/* Cuts the graph of a matrix into parts of equal size, and widens them. */
#pragma once

#include "linalg/csr.h"

/* The part of each row. A set is halved along the levels of a breadth-first search from its far
 * end, again and again (Simon, 1991). */
int *partition_graph(Scope *scope, const Csr *a, int parts);

/* Row b lists the rows of part b, and all that lie within so many couplings of them. */
Csr *widened_parts(Scope *scope, const Csr *a, const int *part, int parts, int overlap);
