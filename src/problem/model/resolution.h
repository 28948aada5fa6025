/* The cells on which a problem is solved: those of a box, or a mesh. */
#pragma once

#include "problem/model/problem.h"

typedef struct {
    int cells[3];
    /* The nodes of so many cells, from 0 to 1, in place of the problem's map; or NULL. */
    const double *grading[3];
    int graded_cells[3];
    const Mesh *mesh; /* NULL for a box */
} Resolution;

/* The one that the problem's text asks for. */
Resolution typed_resolution(const Problem *problem);
/* About half the cells along each axis that has enough. False if there is no coarser one. */
bool coarsen_resolution(Resolution *resolution);
/* The same, down to so few cells. */
bool halve_resolution(Resolution *resolution, int fewest);
/* Halves every edge. */
bool refine_resolution(Scope *scope, Resolution *resolution);

static inline bool is_uniform_along(const Problem *problem, const Resolution *resolution,
                                    int axis) {
    return problem->map[axis] == NO_EXPR && !resolution->grading[axis];
}
/* The coordinates of the nodes of a box along one axis. */
const double *box_nodes(Scope *scope, const Problem *problem, const Resolution *resolution,
                        int axis);
