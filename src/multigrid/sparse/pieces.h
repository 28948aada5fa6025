/* Work that runs in order is cut into pieces of rows, which threads take. Their number
 * depends on the matrix alone, so the results do not depend on the threads. */
#pragma once

#include "linalg/csr.h"

/* A power of two, with at least `grain` entries in each piece. A matrix whose numbering scatters
 * its couplings is left in one. */
int count_pieces(const Csr *a, size_t grain);
