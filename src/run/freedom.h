/* With an accuracy and no discretization named, the choice is ours: elements of a degree that suits
 * the digits, on few cells to start from. */
#pragma once

#include "run/request.h"

/* The problem as elements take it; or as typed, where a grid does better. NULL after an error. */
Problem *create_for_accuracy(Scope *scope, const Request *request);
/* Sets the degree and the cells of the first round, if the problem is one for elements. */
void start_for_accuracy(const Request *request, Model *model);

static inline bool leaves_discretization_free(const Request *r) {
    return r->accuracy > 0 && !r->discretization && !r->keeps_grid && r->scheme == UNNAMED &&
           r->neumann == NEUMANN_GHOST && r->improvement == UNNAMED && r->coefficients == UNNAMED &&
           !method_is_named(&r->method) && !r->modes.method;
}
