#include "geometry/grid/grid.h"

Box grid_unknowns(const Grid *grid) {
    Box box;
    for (int a = 0; a < 3; a++) {
        box.low[a] = grid->axis[a].first;
        box.high[a] = grid->axis[a].last + 1;
    }
    return box;
}

double grid_cell_volume(const Grid *grid) {
    return grid->axis[0].h * grid->axis[1].h * grid->axis[2].h;
}

double axis_width(const Axis *axis, int i) {
    const double *x = axis->node;
    if (!axis->cells)
        return 1;
    return ((i > 0 ? x[i] - x[i - 1] : 0) + (i < axis->cells ? x[i + 1] - x[i] : 0)) / 2;
}

double axis_cell(const Axis *axis, int i) {
    return axis_width(axis, i) + (axis->periodic && i == 0 ? axis_width(axis, axis->cells) : 0);
}

int axis_wrap(const Axis *axis, int i) {
    return axis->periodic ? (i + axis->cells) % axis->cells : i;
}

/* With an odd count, a Dirichlet end gets a short last cell. Any other end takes the place of
 * the last even node, so that the unknowns are still those at the even nodes. */
static bool coarsen_axis(Scope *scope, Axis *axis) {
    const int n = axis->cells, last = axis->last / 2;
    const int cells = axis->last < n || !last ? last + 1 : last;
    double *node = NEW(scope, double, cells + 1);
    if (!node)
        return false;
    for (int i = 0; i < cells; i++)
        node[i] = axis->node[2 * (size_t)i];
    node[cells] = axis->node[n];
    const bool uniform = axis->uniform && n % 2 == 0;
    axis->odd_end |= axis->uniform && !uniform;
    axis->uniform = uniform;
    axis->cells = cells;
    axis->node = node;
    axis->h *= 2;
    axis->last = last;
    return true;
}

bool grid_coarsen(Scope *scope, const Grid *fine, const bool along[3], Grid *coarse) {
    *coarse = *fine;
    for (int a = 0; a < fine->dim; a++)
        if (along[a] && !coarsen_axis(scope, &coarse->axis[a]))
            return false;
    return true;
}
