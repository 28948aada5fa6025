/* Eigenvalues and eigenvectors of A x = lambda B x. */
#pragma once

#include "base/family.h"
#include "eigen/pencil.h"

extern const Family eigen_family;

bool eigen_solve(Scope *scope, const EigenRequest *request, EigenPairs *pairs);

/* As far as its diagonal and its pairs of rows tell. */
typedef enum { MASS_DEFINITE, MASS_SINGULAR, MASS_NEGATIVE, MASS_INDEFINITE } MassSign;
MassSign mass_sign(Scope *scope, const Operator *mass);
