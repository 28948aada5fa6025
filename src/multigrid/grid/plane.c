/* Zebra plane relaxation. Without its couplings along z, the operator falls apart into planes,
 * so one multigrid cycle that never coarsens z treats all of them at once. */
#include "linalg/vector.h"
#include "multigrid/grid/hierarchy.h"

#include <string.h>

typedef struct {
    Stencil flat;
    LinearSystem system;
    Multigrid *cycle;
    double *residual, *change;
} Planes;

static void plane_sweep(const Relaxation *r, double *u, const double *f, bool reversed) {
    const Planes *planes = r->state;
    const Layout *layout = &r->a->layout;
    for (int colour = 0; colour < 2; colour++) {
        stencil_residual(r->a, planes->residual, u, f);
        for (int k = (colour + reversed + layout->first[2] + 1) % 2; k < layout->n[2]; k += 2)
            memset(planes->residual + layout_row(layout, 0, k), 0,
                   (size_t)(layout->row * layout->n[1]) * sizeof(double));
        multigrid_apply(planes->cycle, planes->change, planes->residual);
        vector_mix(u, 1, u, r->omega, planes->change, layout->size);
    }
}

bool plane_setup(Scope *scope, Relaxation *r) {
    const Layout *layout = &r->a->layout;
    Planes *planes = NEW(scope, Planes, 1);
    if (!planes)
        return false;
    *planes = (Planes){.residual = NEW(scope, double, layout->size),
                       .change = NEW(scope, double, layout->size)};
    if (failed(scope) ||
        !stencil_combine(scope, 1, r->a, 0, NULL, SHAPE_PLANE, r->a->halved, &planes->flat))
        return false;
    planes->system.a = operator_of_stencil(&planes->flat);
    const MultigridOptions options = {.cycle = CYCLE_V,
                                      .smoother = &smoothers[SMOOTH_ALTLINE],
                                      .ordering = ORDER_ZEBRA,
                                      .pre = 1,
                                      .post = 1,
                                      .omega = 1,
                                      .interpolation = INTERPOLATE_OPERATOR,
                                      .coarse = COARSE_GALERKIN,
                                      .fmg_interpolation = UNNAMED,
                                      .coarsening = COARSEN_IN_PLANES,
                                      .mirrored = true};
    if (!(planes->cycle = grid_multigrid(scope, &planes->system, &options)))
        return false;
    r->state = planes;
    r->sweep = plane_sweep;
    r->operations = 2 * (r->operations + multigrid_operations(planes->cycle));
    return true;
}
