/* The eigenpairs of a complex problem, or those of a real one near a complex shift. The real form
 * would give each eigenvalue with its conjugate, and so lose the sign of a gain or a loss. */
#pragma once

#include "eigen/eigen.h"

/* `method` is the name that the user gave. The arrays of `pairs` must be there. */
bool complex_eigen_solve(Scope *scope, const EigenRequest *request, const char *method,
                         EigenPairs *pairs);
