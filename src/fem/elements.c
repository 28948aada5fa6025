#include "fem/elements.h"

const Discretization linear_elements = {{"p1", "linear elements on triangles or tetrahedra"},
                                        .order = 2,
                                        .max_dim = 2,
                                        .equation = element_equation,
                                        .box_element = &triangle_pair,
                                        .element = LINEAR_ELEMENT};

/* For a flow these are the elements of Taylor and Hood. */
const Discretization quadratic_elements = {
    {"p2", "quadratic elements, with linear ones for a pressure"},
    .order = 3,
    .element = QUADRATIC_ELEMENT,
    .multiplier_element = LINEAR_ELEMENT};

#define OF_DEGREE(degree, summary)                                                                 \
    {                                                                                              \
        {"p" #degree, summary}, .order = (degree) + 1, .element = &lagrange_elements[degree],      \
                                .multiplier_element = &lagrange_elements[(degree)-1]               \
    }

const Discretization cubic_elements =
    OF_DEGREE(3, "cubic elements, with quadratic ones for a pressure");
const Discretization quartic_elements =
    OF_DEGREE(4, "quartic elements, with cubic ones for a pressure");

const Discretization *elements_of_degree(int degree) {
    /* Only an accuracy leads to these. */
    static const Discretization higher[] = {OF_DEGREE(5, ""),  OF_DEGREE(6, ""), OF_DEGREE(7, ""),
                                            OF_DEGREE(8, ""),  OF_DEGREE(9, ""), OF_DEGREE(10, ""),
                                            OF_DEGREE(11, ""), OF_DEGREE(12, "")};
    enum { NAMED = 4 };
    static const Discretization *const named[NAMED] = {&linear_elements, &quadratic_elements,
                                                       &cubic_elements, &quartic_elements};
    return degree <= NAMED ? named[degree - 1] : &higher[degree - 1 - NAMED];
}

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
