/* The eigenpairs of a complex problem, or those of a real one near a complex shift. The real form
 * would give each eigenvalue with its conjugate, and so lose the sign of a gain or a loss. */
#pragma once

#include "eigen/pencil.h"

/* The arrays of `pairs` must be there. */
typedef bool ComplexSearch(Scope *scope, const EigenRequest *request, EigenPairs *pairs);

/* The two Davidson methods take a rough inverse where factors cost too much. */
ComplexSearch complex_arnoldi, complex_davidson, complex_jacobi_davidson, complex_dense;
