/* Exact solves: the band LU for narrow bands, and otherwise SuiteSparse. */
#pragma once

#include "backends/suitesparse.h"

/* For a singular operator, the last unknown is held at zero. */
bool direct_factor(Scope *scope, const Operator *a, Factors *factors);
