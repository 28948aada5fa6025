#include "multigrid/sparse/on_grid.h"

#include "multigrid/grid/smoother.h"

#include <limits.h>

bool suits_grid_level(const Operator *a) {
    const Stencil *s = operator_stencil(a);
    bool suits = s && s->layout.size < INT_MAX && s->layout.dim > 1 && !(s->shape & ~SHAPE_STAR);
    for (int axis = 0; suits && axis < 3; axis++)
        suits = !s->layout.periodic[axis];
    return suits;
}

/* The rows of the red unknowns. `place` gets where each stands in a vector. */
static Csr *red_rows(Scope *scope, const Operator *a, const Csr *p, int *place) {
    const Layout *layout = &operator_stencil(a)->layout;
    Csr *red = csr_create(scope, p->n, csr_count(p));
    int unknown = 0, count = 0;
    size_t end = 0;
    if (!red)
        return NULL;
    FOR_EACH_POINT (layout, i, j, k) {
        const ptrdiff_t at = layout_at(layout, i, j, k);
        if (a->active && !a->active[at])
            continue;
        if (layout_colour(layout, i % 2, j, k) == RED) {
            for (size_t e = p->start[unknown]; e < p->start[unknown + 1]; e++, end++) {
                red->column[end] = p->column[e];
                red->value[end] = p->value[e];
            }
            place[count] = (int)at;
            red->start[++count] = end;
        }
        unknown++;
    }
    red->n = count;
    red->columns = p->columns;
    return red;
}

bool keep_grid_transfers(Scope *scope, const Operator *a, const Csr *p, Sliced *kept_p,
                         Sliced *kept_r) {
    WORK_SCOPE(work, scope);
    int *place = NEW(&work, int, p->n);
    const Csr *red = place ? red_rows(&work, a, p, place) : NULL;
    Csr *r = red ? csr_transpose(&work, red) : NULL;
    if (!r || !sliced_create(scope, red, NULL, kept_p))
        return false;
    for (const SliceBlock *b = kept_p->block; b < kept_p->block + kept_p->blocks; b++)
        for (int k = 0; k < SLICE * b->count; k++)
            b->slice[k / SLICE].row[k % SLICE] = place[b->slice[k / SLICE].row[k % SLICE]];
    for (size_t e = 0; e < csr_count(r); e++)
        r->column[e] = place[r->column[e]];
    return sliced_create(scope, r, NULL, kept_r);
}

static void *create(Scope *scope, LevelMatrix m, SweepOptions o, double *operations) {
    Relaxation *own = NEW(scope, Relaxation, 1);
    *operations = 2.0 * m.a->n;
    const Operator a = stencil_operator(m.stencil, false);
    if (!own || !relaxation_create(scope, &smoothers[SMOOTH_RBGS], &a, NULL, o.settings, own))
        return NULL;
    own->has_plain_ends = true;
    return own;
}

typedef struct {
    SweepRun run;
    double *residual;
} GridSweeps;

static void clear_rows(const void *context, Span span) {
    const SweepRun *run = &((const GridSweeps *)context)->run;
    const Layout *layout = &run->relaxation->a->layout;
    for (int row = max_int(span.begin, 0); row < min_int(span.end, slab_rows(layout)); row++)
        memset(run->u +
                   layout_row(layout, slab_j(layout, span.slab, row), slab_k(layout, span.slab)),
               0, (size_t)layout->row * sizeof *run->u);
}

static void sweep_rows(const void *context, Span span) {
    relax_stages(&((const GridSweeps *)context)->run, span);
}

static void take_red_residual(const void *context, Span span) {
    const GridSweeps *s = context;
    const Stencil *a = s->run.relaxation->a;
    const Layout *layout = &a->layout;
    for (int row = max_int(span.begin, 0); row < min_int(span.end, slab_rows(layout)); row++) {
        const int j = slab_j(layout, span.slab, row), k = slab_k(layout, span.slab);
        stencil_residual_half(a, s->residual + layout_row(layout, j, k), s->run.u, s->run.f,
                              layout_colour(layout, 0, j, k) != RED, j, k);
    }
}

static bool run_pair(const void *context, const Front *fronts) {
    const GridSweeps *s = context;
    if (!are_paired(&s->run, fronts))
        return false;
    for (int k = 0; k < 2; k++)
        if (fronts[k].open.count)
            clear_rows(s, fronts[k].open);
    relax_star_pair(&s->run, fronts, (const Surroundings[2]){{0}});
    for (int k = 0; k < 2; k++)
        if (fronts[k].close.count)
            take_red_residual(s, fronts[k].close);
    return true;
}

/* The sweeps from zero are those before the restriction, so the residual joins their pass. */
static void smooth(const void *state, Sweeps s) {
    const Relaxation *own = state;
    const GridSweeps sweeps = {{own, s.u, s.f, s.count, .reversed = s.reversed}, s.spare};
    const Wavefront wavefront = {.open = s.from_zero ? clear_rows : NULL,
                                 .sweep = sweep_rows,
                                 .close = s.from_zero ? take_red_residual : NULL,
                                 .fuse = run_pair,
                                 .context = &sweeps,
                                 .sweep_stages = s.count * own->stages,
                                 .reversed = s.reversed,
                                 .tiled_arrays = tiled_arrays(own),
                                 .first_front = first_front(&sweeps.run)};
    wavefront_run(&own->a->layout, &wavefront);
}

const SparseSmoother grid_smoother = {.name = "rbgs", create, smooth};
