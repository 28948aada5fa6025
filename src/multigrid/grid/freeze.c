/* Takes the stencil of one node, for Fourier analysis. */
#include <stdlib.h>

#include "base/nodal.h"
#include "multigrid/grid/fourier.h"

void take_stencil(const Stencil *a, const int node[3], FrozenStencil *frozen) {
    frozen->count = 0;
    for (int p = 0; p < a->count; p++) {
        const int code = a->code[p];
        add_tap(frozen, (int[]){code_offset(code, 0), code_offset(code, 1), code_offset(code, 2)},
                stencil_at(a, code, node[0] - a->layout.first[0], node[1] - a->layout.first[1],
                           node[2] - a->layout.first[2]));
    }
}

static bool take_row(Scope *scope, const Grid *grid, const Csr *a, const int node[3],
                     FrozenStencil *frozen) {
    const Layout layout = layout_of_grid(grid, true);
    const ptrdiff_t row = layout_at(&layout, node[0] - layout.first[0], node[1] - layout.first[1],
                                    node[2] - layout.first[2]);
    for (size_t e = a->start[row]; e < a->start[row + 1]; e++) {
        int offset[3];
        for (int axis = 0, rest = (int)(a->column[e] - layout.origin); axis < 3;
             rest /= layout.n[axis++])
            if (abs(offset[axis] = rest % layout.n[axis] + layout.first[axis] - node[axis]) > 2)
                return refuse(scope, "lfa needs a stencil that reaches two nodes at most, and this "
                                     "one spans the grid");
        add_tap(frozen, offset, a->value[e]);
    }
    return true;
}

/* A multiple of `step`. From 4 such steps on, it is two of them from each side. */
static int coarse_node_near(const Axis *axis, double x, int step) {
    const int nearest = (find_interval(axis->node, axis->cells + 1, x) + step / 2) / step * step;
    return axis->cells < 4 * step
               ? axis->cells / 2
               : max_int(2 * step, min_int(nearest, (axis->cells - 2 * step) / step * step));
}

void fourier_prepare_level(const Fourier *f, int level) {
    FourierLevel *own = &f->level[level];
    own->interval =
        f->options.interval.high > 0 ? f->options.interval : frozen_interval(&own->a, f->dim);
    if (f->options.smoother->reach == BY_FACTORS)
        freeze_factors(&own->a, f->dim, &own->factors);
}

bool fourier_freeze(Scope *scope, const Grid *grid, const Operator *a, const double point[3],
                    const MultigridOptions *options, Fourier *f) {
    bool is_coupled = false;
    *f = (Fourier){scope, grid->dim, *options, NEW(scope, FourierLevel, FOURIER_LEVELS),
                   .coarsened = (1U << grid->dim) - 1};
    if (!f->level)
        return false;
    f->options.ordering = (int)ordering_for(options->smoother, options->ordering);
    f->options.degree = options->degree ? options->degree : USUAL_DEGREE;
    for (int axis = 0; axis < f->dim; axis++)
        f->node[axis] = coarse_node_near(&grid->axis[axis], point[axis],
                                         options->levels == FOURIER_LEVELS ? 4 : 2);
    if (operator_stencil(a))
        take_stencil(operator_stencil(a), f->node, &f->level->a);
    else if (!take_row(scope, grid, operator_csr(a), f->node, &f->level->a))
        return false;
    for (int axis = 0; axis < f->dim; axis++) {
        const double low =
                         weight_at(&f->level->a, (int[]){-(axis == 0), -(axis == 1), -(axis == 2)}),
                     high = weight_at(&f->level->a, (int[]){axis == 0, axis == 1, axis == 2});
        f->direction[axis] =
            f->options.ordering == ORDER_DOWNSTREAM && fabs(high) > fabs(low) ? -1 : 1;
        is_coupled |= low != 0 || high != 0;
    }
    if (is_coupled)
        fourier_prepare_level(f, 0);
    return is_coupled;
}
