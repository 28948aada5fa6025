/* Freezes a system at one node, for local Fourier analysis. */
#include "analysis/fourier.h"

#include "backends/lapack.h"
#include "base/nodal.h"
#include "base/numeric.h"
#include "solvers/cycle_defaults.h"

static void take_stencil(const Stencil *a, const int node[3], double *weights) {
    for (int code = 0; code < CODE_COUNT; code++)
        weights[code] = stencil_at(a, code, node[0] - a->layout.first[0],
                                   node[1] - a->layout.first[1], node[2] - a->layout.first[2]);
}

typedef struct {
    const double *weights;
    const Stencil *stencil;
} Frozen;

static RowOutcome frozen_row(void *context, int j, int k, unsigned known, double *record) {
    const Frozen *frozen = context;
    const Stencil *s = frozen->stencil;
    (void)j, (void)k, (void)known;
    for (int p = 0; p < s->count; p++)
        for (int i = 0; i < s->layout.n[0]; i++)
            stencil_slot(s, record, s->code[p])[layout_column(&s->layout, i)] =
                frozen->weights[s->code[p]];
    return ROW_WRITTEN;
}

/* Lets multigrid itself make the transfers, on a small periodic grid with the frozen stencil. */
static bool take_transfers(Scope *work, const LinearSystem *system, Fourier *f) {
    const bool along[] = {true, f->dim > 1, f->dim > 2};
    Grid ring = {.dim = f->dim};
    for (int a = 0; a < f->dim; a++)
        ring.axis[a] = (Axis){8, .uniform = true, .periodic = true, .last = 7};
    const Layout layout = layout_of_grid(&ring, false);
    Stencil frozen;
    Transfer t;
    if (!stencil_build(work, &frozen, &layout, operator_stencil(&system->a)->shape, false,
                       (RowSource){frozen_row, .context = &(Frozen){f->fine, &frozen}}) ||
        !transfer_create(work, &layout, along, &t))
        return false;
    if (f->options.interpolation == INTERPOLATE_OPERATOR)
        transfer_from_operator(work, &frozen, system->a.symmetric, &t);
    else if (weights_linear(work, &t, &ring, system->coarsener.triangles, true, &t.p))
        t.r = t.p;
    if (f->options.restriction != RESTRICT_FULL && !failed(work))
        weights_plain(work, &t, (Restriction)f->options.restriction, &t.r);
    for (int p = 0; p < t.count && !failed(work); p++) {
        f->p[t.code[p]] = *transfer_weights(&t, &t.p, t.code[p], 0, 0, 0, 0);
        f->r[t.code[p]] = *transfer_weights(&t, &t.r, t.code[p], 0, 0, 0, 0);
    }
    return !failed(work);
}

static bool take_coarse_stencil(Scope *work, const LinearSystem *system, Fourier *f) {
    Grid coarse;
    if (!system->coarsener.can_rediscretize)
        return refuse(work, "a Jacobian cannot be rediscretized; use --coarse galerkin");
    const Stencil *a =
        grid_coarsen(work, system->coarsener.grid, (bool[]){true, true, true}, &coarse)
            ? system->coarsener.discretize(work, system->coarsener.origin, &coarse, false)
            : NULL;
    if (a)
        take_stencil(a, (int[]){f->node[0] / 2, f->node[1] / 2, f->node[2] / 2}, f->coarse);
    return a;
}

static void complete_options(const LinearSystem *system, MultigridOptions *o) {
    const Stencil *a = operator_stencil(&system->a);
    const Traits traits = stencil_traits(a);
    const bool textbook = system->coarsener.can_rediscretize && is_resolved(system, a, &traits);
    o->smoother =
        o->smoother ? o->smoother : &smoothers[o->ordering == UNNAMED ? SMOOTH_RBGS : SMOOTH_GS];
    o->ordering = !o->smoother->takes_ordering ? (int)o->smoother->ordering
                  : o->ordering == UNNAMED     ? ORDER_LEX
                                               : o->ordering;
    o->pre = o->pre == UNNAMED ? 1 : o->pre;
    o->post = o->post == UNNAMED ? 1 : o->post;
    o->restriction = o->restriction == UNNAMED ? RESTRICT_FULL : o->restriction;
    if (o->interpolation == UNNAMED)
        o->interpolation =
            textbook || o->coarse == COARSE_REDISCRETIZE || system->coarsener.elements
                ? INTERPOLATE_LINEAR
                : INTERPOLATE_OPERATOR;
    if (o->coarse == UNNAMED)
        o->coarse = textbook && !system->coarsener.elements ? COARSE_REDISCRETIZE : COARSE_GALERKIN;
    if (isnan(o->omega))
        o->omega = default_smoother_omega(o, system->coarsener.grid->dim, system->a.symmetric);
}

static bool check_options(Scope *scope, const Fourier *f) {
    const Smoother *smoother = f->options.smoother;
    if (smoother->reach != BY_POINTS && smoother->reach != BY_LINES)
        return refuse(
            scope,
            "lfa covers the point and line smoothers; for %s, use pdesolve analyze --solver mg",
            smoother->choice.name);
    if (smoother->line_axes && !(smoother->line_axes & ((1U << f->dim) - 1)))
        return refuse(scope, "the %s smoother needs a direction that this %dD problem lacks",
                      smoother->choice.name, f->dim);
    return f->options.pre + f->options.post > 0 ||
           refuse(scope, "a cycle needs a sweep: --pre and --post cannot both be 0");
}

bool fourier_create(Scope *scope, const LinearSystem *system, const double point[3],
                    MultigridOptions options, Fourier *f) {
    if (!operator_stencil(&system->a))
        return refuse(scope, "lfa needs a narrow stencil: use fd, compact or finite elements");
    complete_options(system, &options);
    *f = (Fourier){scope, system->coarsener.grid->dim, .options = options};
    for (int a = 0; a < f->dim; a++) {
        const Axis *axis = &system->coarsener.grid->axis[a];
        if (axis->cells < 8)
            return refuse(scope,
                          "lfa needs n of at least 8, for a stencil that is clear of the sides");
        const int nearest = (find_interval(axis->node, axis->cells + 1, point[a]) + 1) / 2 * 2;
        f->node[a] = max_int(4, min_int(nearest, (axis->cells - 4) / 2 * 2));
    }
    take_stencil(operator_stencil(&system->a), f->node, f->fine);
    for (int a = 0; a < f->dim; a++) {
        const double low = f->fine[CENTRE - code_stride(a)],
                     high = f->fine[CENTRE + code_stride(a)];
        if (low == 0 && high == 0 && system->a.active)
            return refuse(scope, "that point is outside the region; choose another with --at");
        f->direction[a] = options.ordering == ORDER_REVERSE ||
                                  (options.ordering == ORDER_DOWNSTREAM && fabs(high) > fabs(low))
                              ? -1
                              : 1;
    }
    Scope work = scope_beside(scope);
    const bool ok = check_options(scope, f) && lapack_require(scope) &&
                    take_transfers(&work, system, f) &&
                    (options.coarse == COARSE_GALERKIN || take_coarse_stencil(&work, system, f));
    scope_free(&work);
    return ok;
}
