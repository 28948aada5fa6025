/* What a picture of a problem can show. Columns are numbered by its unknowns, and then by the parts
 * of its derived fields. */
#pragma once

#include "io/plot/scene.h"
#include "problem/model/problem.h"

typedef struct {
    Quantity *quantity;
    int count;
} Quantities;

/* Those that --draw names, or else the usual ones; for modes these are fewer. */
bool choose_quantities(Scope *scope, const Problem *problem, const Controls *controls,
                       bool for_modes, Quantities *chosen);

/* Refuses a name or a window that the problem does not have. */
bool check_controls(Scope *scope, const Problem *problem, const Controls *controls);

/* "(u,v)" */
const char *vector_name(Scope *scope, const Problem *problem, const int component[3]);
