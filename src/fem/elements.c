#include "fem/elements.h"

const Discretization linear_elements = {{"p1", "linear elements on triangles or tetrahedra"},
                                        .order = 2,
                                        .max_dim = 2,
                                        .equation = element_equation,
                                        .box_element = &triangle_pair,
                                        .element = &linear_element};

/* For a flow these are the elements of Taylor and Hood. */
const Discretization quadratic_elements = {
    {"p2", "quadratic elements, with linear ones for a pressure"},
    .order = 3,
    .element = &quadratic_element,
    .multiplier_element = &linear_element};

const Discretization bilinear_elements = {{"q1", "bilinear elements, in 1D and 2D"},
                                          .order = 2,
                                          .max_dim = 2,
                                          .equation = element_equation,
                                          .box_element = &bilinear_element};

const Discretization streamline_upwind_elements = {
    {"supg", "bilinear elements with streamline upwinding"},
    .order = 2,
    .max_dim = 2,
    .equation = element_equation,
    .box_element = &bilinear_element,
    .takes_delta = true};
