/* Finite elements: what other folders use. */
#pragma once

#include "discrete/discrete.h"
#include "fd/site.h"

/* elements.c: the discretizations by elements. */
extern const Discretization linear_elements, quadratic_elements, cubic_elements, quartic_elements,
    bilinear_elements, streamline_upwind_elements;
/* Up to highest_degree. */
const Discretization *elements_of_degree(int degree);

/* box.c: elements on a grid. For the box element of the site's discretization. */
Expr element_equation(const Site *site);

/* kind.c: the Discrete of a problem on a mesh. */
Discrete *mesh_discrete(Scope *scope, const Model *model);
const Mesh *mesh_of_box(Scope *scope, const Problem *problem, const Resolution *resolution);
