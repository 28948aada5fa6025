/* The eigenpairs in the subspace that a method has found, by Rayleigh and Ritz. */
#pragma once

#include "eigen/search.h"

bool extract_pairs(Scope *work, Search *s, EigenPairs *pairs);
