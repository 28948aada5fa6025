/* The cycles, and what they cost. */
#include "multigrid/multigrid.h"

#include "base/machine.h"
#include "linalg/vector.h"
#include "multigrid/pass.h"

#include <math.h>

/* One visit to a level, for A u = f. */
typedef struct {
    Level *level;
    double *u;
    const double *f;
    bool zero;       /* u is to be taken as 0 */
    bool restricted; /* the last pass has left the restricted residual on the coarser level */
    bool last;       /* the visit ends an iteration, which needs the norm of the residual */
} Visit;

static Visit visit_coarser(const Level *level, bool zero) {
    return (Visit){level->coarser, level->coarser->u, level->coarser->f, .zero = zero};
}

static void solve_coarsest(const Multigrid *mg, Visit v) {
    const double start = seconds_now();
    map_apply(&mg->coarsest.inverse, v.u, v.f);
    v.level->seconds += seconds_now() - start;
}

static double cycle(const Multigrid *mg, CycleKind kind, Visit v);

/* The part of a cycle after the residual has gone down. Without pre-sweeps, the pass that ends an
 * iteration restricts for the next one as well, so a cycle is one pass over the finest grid. */
static double correct(const Multigrid *mg, CycleKind kind, Visit v) {
    const MultigridOptions *o = &mg->options;
    cycle(mg, kind, visit_coarser(v.level, true));
    if (kind != CYCLE_V && v.level->coarser->coarser)
        cycle(mg, kind == CYCLE_W ? CYCLE_W : CYCLE_V, visit_coarser(v.level, false));
    return pass_run(
        v.level, v.u, v.f,
        (Pass){v.zero, BRING_CORRECTION, o->post, o->mirrored, v.last && !o->pre, v.last});
}

static double cycle(const Multigrid *mg, CycleKind kind, Visit v) {
    if (!v.level->coarser) {
        solve_coarsest(mg, v);
        return 0;
    }
    if (!v.restricted)
        pass_run(v.level, v.u, v.f, (Pass){v.zero, .sweeps = mg->options.pre, .restricts = true});
    v.zero &= !mg->options.pre;
    return correct(mg, kind, v);
}

/* The smallest grids have no room for cubics, and without them the error at the sides is large. */
static int extra_cycles(const Multigrid *mg, const Level *level) {
    return level != mg->finest && !transfer_has_cubics(&level->transfer) &&
                   layout_points(&level->a->layout) <= 512
               ? 2
               : 0;
}

/* Solves the residual equation on the coarser grids first. Its interpolant is then improved by a
 * V-cycle, or for nested iteration by the sweeps alone. */
static double full_multigrid(const Multigrid *mg, Visit v) {
    const MultigridOptions *o = &mg->options;
    if (!v.level->coarser) {
        solve_coarsest(mg, v);
        return 0;
    }
    pass_run(v.level, v.u, v.f, (Pass){v.zero, .restricts = true});
    const Transfer *t = &v.level->transfer;
    const Bring bring = !o->rough && transfer_has_cubics(t) ? BRING_CUBIC : BRING_CORRECTION;
    if (v.zero && bring == BRING_CUBIC && o->restriction == RESTRICT_FULL &&
        v.level->interpolation == INTERPOLATE_LINEAR && !(v.level->coarser->a->shape & ~SHAPE_STAR))
        transfer_keep_boundary_values(t, &v.level->grid, v.f, v.level->coarser->f);
    full_multigrid(mg, visit_coarser(v.level, true));
    if (o->cycle == CYCLE_NESTED)
        return pass_run(v.level, v.u, v.f,
                        (Pass){v.zero, bring, o->pre + o->post, false, v.last && !o->pre, v.last});
    pass_run(v.level, v.u, v.f,
             (Pass){v.zero, bring, o->pre ? o->pre : o->post, .restricts = true});
    v.zero = false;
    const double norm = correct(mg, CYCLE_V, v);
    for (int k = 0; k < extra_cycles(mg, v.level); k++)
        cycle(mg, CYCLE_V, v);
    return norm;
}

static bool starts_full(const Multigrid *mg) {
    return mg->options.cycle == CYCLE_FMG || mg->options.cycle == CYCLE_NESTED;
}

static CycleKind repeated_kind(const Multigrid *mg) {
    return mg->options.cycle == CYCLE_W || mg->options.cycle == CYCLE_F
               ? (CycleKind)mg->options.cycle
               : CYCLE_V;
}

void multigrid_apply(Multigrid *mg, double *z, const double *r) {
    cycle(mg, repeated_kind(mg), (Visit){mg->finest, z, r, .zero = true});
}

double multigrid_iterate(Multigrid *mg, double *u, const double *f, int iteration, bool zero) {
    const Stencil *a = mg->finest->a;
    const Visit v = {mg->finest, u, f, zero, iteration > 1 && !mg->options.pre, true};
    if (mg->level_count > 1)
        return sqrt(iteration == 1 && starts_full(mg) ? full_multigrid(mg, v)
                                                      : cycle(mg, repeated_kind(mg), v));
    stencil_residual(a, mg->residual, u, f);
    multigrid_apply(mg, mg->change, mg->residual);
    vector_mix(u, 1, u, 1, mg->change, a->layout.size);
    return sqrt(stencil_residual(a, NULL, u, f));
}

static double residual_operations(const Level *level) {
    return 2.0 * level->a->count * (double)layout_points(&level->a->layout);
}

/* Of a restriction and an interpolation. */
static double transfer_operations(const Level *level) {
    return 4.0 * level->transfer.count * (double)layout_points(&level->transfer.coarse);
}

static double cycle_operations(const Multigrid *mg, const Level *level, CycleKind kind) {
    if (!level->coarser)
        return mg->coarsest.inverse.operations;
    double below = cycle_operations(mg, level->coarser, kind);
    if (kind != CYCLE_V && level->coarser->coarser)
        below += kind == CYCLE_W ? below : cycle_operations(mg, level->coarser, CYCLE_V);
    return below + (mg->options.pre + mg->options.post) * level->relaxation.operations +
           residual_operations(level) + transfer_operations(level);
}

double multigrid_operations(const Multigrid *mg) {
    return cycle_operations(mg, mg->finest, repeated_kind(mg));
}

double multigrid_first_operations(const Multigrid *mg) {
    const MultigridOptions *o = &mg->options;
    double sum = mg->coarsest.inverse.operations;
    for (const Level *level = mg->finest; level->coarser; level = level->coarser) {
        const double sweep = level->relaxation.operations;
        sum += transfer_operations(level) +
               (o->cycle == CYCLE_NESTED
                    ? (o->pre + o->post) * sweep
                    : (1 + extra_cycles(mg, level)) * cycle_operations(mg, level, CYCLE_V) +
                          (o->pre ? 0 : o->post) * sweep);
    }
    return starts_full(mg) ? sum : multigrid_operations(mg);
}
