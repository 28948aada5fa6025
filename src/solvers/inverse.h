/* A^-1 as a map, for the methods that apply it many times. The system must outlive the map. */
#pragma once

#include "linalg/linear_system.h"

/* To working accuracy: by elimination where that is cheap or `direct` asks for it, and otherwise by
 * multigrid solves. */
bool accurate_inverse(Scope *scope, const LinearSystem *system, bool direct, LinearMap *inverse);

/* For a definite system: one symmetric cycle where multigrid suits, and otherwise the above. */
bool rough_inverse(Scope *scope, const LinearSystem *system, LinearMap *inverse);
