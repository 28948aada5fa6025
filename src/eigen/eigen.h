/* Eigenvalues and eigenvectors of A x = lambda B x. */
#pragma once

#include "base/family.h"
#include "eigen/pencil.h"

extern const Family eigen_family;

bool eigen_solve(Scope *scope, const EigenRequest *request, EigenPairs *pairs);

MassSign mass_sign(Scope *scope, const Operator *mass);
