/* A^-1 as a map, for the methods that apply it many times. */
#pragma once

#include "linear/plan/costs.h"

/* For MANY_SOLVES it is good to working accuracy. A ROUGH_INVERSE may be one cycle, and then
 * *is_cycle is set, unless that is NULL. The system must outlive the map. */
bool linear_inverse(Scope *scope, const LinearSystem *system, Purpose purpose, LinearMap *inverse,
                    bool *is_cycle);
/* By factors, whatever they cost. */
bool exact_inverse(Scope *scope, const Operator *a, LinearMap *inverse);
