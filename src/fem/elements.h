/* The discretizations by elements. */
#pragma once

#include "discrete/model.h"

extern const Discretization linear_elements, quadratic_elements, bilinear_elements,
    streamline_upwind_elements;
