/* The discretizations by differences. Each is defined beside its formula. */
#pragma once

#include "discrete/model.h"

extern const Discretization finite_differences, compact_differences, fourth_order_differences,
    spectral_collocation;
