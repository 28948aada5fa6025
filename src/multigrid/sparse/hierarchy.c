#include "multigrid/sparse/hierarchy.h"

#include "base/numeric.h"
#include "linalg/products.h"
#include "linalg/vector.h"
#include "multigrid/sparse/coarsenings.h"

enum { MOST_LEVELS = 40 };

static const Choice amg_kinds[] = {
    [AMG_CLASSICAL] = {"classical", "Ruge-Stueben, with extended+i interpolation; for diffusion"},
    [AMG_AGGREGATION] = {"aggregation", "smoothed aggregation; for systems"}};
const Family amg_family = FAMILY_OF(amg_kinds);

typedef struct {
    Relaxer relaxer;
    const Sweep *ordered; /* takes over the sweeps, for an order other than that of the rows */
    double omega;
    const Csr *p, *r;
    double *spare;
} SparseLevel;

/* Sweeps go from one array to the other, so they start in that which makes them end in u. */
static void smooth(const SparseLevel *s, double *u, const double *f, const double *coarse,
                   Pass pass) {
    const size_t size = (size_t)s->relaxer.n;
    const int sweeps = pass.sweeps;
    double *from = sweeps % 2 ? s->spare : u, *to = sweeps % 2 ? u : s->spare;
    const bool starts_at_zero = pass.from_zero && !pass.interpolate;
    if (pass.interpolate)
        csr_multiply_add(s->p, from, pass.from_zero ? NULL : u, coarse);
    else if (!starts_at_zero && from != u)
        vector_copy(from, u, size);
    for (int k = 0; k < sweeps; k++) {
        if (!k && starts_at_zero)
            relax_from_zero(&s->relaxer, to, f);
        else if (pass.reversed)
            relax_backward(&s->relaxer, to, from, f);
        else
            relax_forward(&s->relaxer, to, from, f);
        double *done = to;
        to = from;
        from = done;
    }
}

static void smooth_in_order(const SparseLevel *s, double *u, const double *f, const double *coarse,
                            Pass pass) {
    if (pass.from_zero)
        vector_zero(u, (size_t)s->relaxer.n);
    if (pass.interpolate)
        csr_multiply_add(s->p, u, u, coarse);
    for (int k = 0; k < pass.sweeps; k++)
        sweep_run(s->ordered, u, f, s->omega, pass.reversed);
}

static double run_pass(Level *level, double *u, const double *f, Pass pass) {
    const SparseLevel *s = level->state;
    const bool starts_at_zero = pass.from_zero && !pass.interpolate && !s->ordered;
    (s->ordered ? smooth_in_order : smooth)(s, u, f, level->coarser->u, pass);
    if (!pass.restricts)
        return 0;
    const double *residual = starts_at_zero && !pass.sweeps ? f : s->spare;
    if (starts_at_zero && pass.sweeps == 1)
        residual_after_first_sweep(&s->relaxer, s->spare, u);
    else if (residual != f)
        relaxer_residual(&s->relaxer, s->spare, u, f);
    csr_multiply_add(s->r, level->coarser->f, NULL, residual);
    return 0;
}

typedef struct {
    Scope *scope;
    const LinearSystem *system;
    const SparseOptions *options;
    int depth, nested; /* levels so far, and how many of them come from nested spaces */
    NearNull near_null;
    bool is_singular;
} Builder;

static bool is_coarsest(const Builder *b, const Csr *a) {
    const SparseOptions *o = b->options;
    if (b->depth + 1 >= (o->levels ? o->levels : MOST_LEVELS))
        return true;
    return b->depth >= b->nested && is_too_small(o, b->depth, a->n);
}

static const Csr *find_prolongation(Builder *b, const Csr *a) {
    const Nesting *nesting = &b->system->nesting;
    if (b->depth < b->nested)
        return nesting->prolongation(b->scope, nesting->origin, b->depth);
    if (b->options->amg == AMG_CLASSICAL)
        return classical_prolongation(b->scope, a, b->system->a.symmetric);
    if (b->depth == b->nested && nesting->near_null &&
        !nesting->near_null(b->scope, nesting->origin, b->depth, &b->near_null))
        return NULL;
    return aggregation_prolongation(b->scope, a, b->depth - b->nested, &b->near_null);
}

static Level *create_level(Scope *scope, const Csr *a) {
    Level *level = NEW(scope, Level, 1);
    if (level)
        *level = (Level){.a = {.size = (size_t)a->n, .unknowns = (size_t)a->n},
                         .residual_operations = 2 * (double)csr_count(a)};
    return level;
}

static const Sweep *ordered_sweep(Scope *scope, const Csr *a, SweepOrder order) {
    Csr *own = csr_copy(scope, a);
    if (!own)
        return NULL;
    csr_sort_rows(own);
    const Operator op = csr_operator(own, false);
    return sweep_create(scope, &op, order);
}

static bool equip_level(const Builder *b, Level *level, const Csr *a, const Csr *p) {
    const SparseOptions *o = b->options;
    SparseLevel *s = level->state = NEW(b->scope, SparseLevel, 1);
    if (!s)
        return false;
    *s = (SparseLevel){
        .p = p, .r = csr_transpose(b->scope, p), .spare = NEW(b->scope, double, a->n)};
    s->omega = o->omega;
    s->ordered = o->order == SWEEP_FORWARD ? NULL : ordered_sweep(b->scope, a, o->order);
    level->pass = run_pass;
    level->smoother = o->smoother == RELAX_JACOBI ? "jacobi" : "gs";
    level->sweep_operations = level->residual_operations + 2.0 * a->n;
    level->transfer_operations = 4 * (double)csr_count(p);
    return !failed(b->scope) && relaxer_create(b->scope, a, o->smoother, o->omega, &s->relaxer);
}

static bool rows_sum_to_zero(const Csr *a) {
    for (int i = 0; i < a->n; i++) {
        double sum = 0, size = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
            sum += a->value[e];
            size += fabs(a->value[e]);
        }
        if (fabs(sum) > 1e-14 * size)
            return false;
    }
    return true;
}

/* A singular matrix is shifted a little, which serves for a null space of any dimension. With no
 * unknowns left, the coarsest level is the number 1. */
static bool set_coarsest(const Builder *b, Level *level, const Csr *a) {
    Csr *own = a->n ? csr_copy(b->scope, a) : csr_from_entries(b->scope, 1, &(Entry){0, 0, 1}, 1);
    if (!own)
        return false;
    csr_sort_rows(own);
    /* Single precision keeps a constant null vector exactly, but no rotation. */
    const double shift = b->system->nesting.dim ? 1e-6 : 1e-9;
    const double largest = vector_max(own->value, csr_count(own));
    for (int i = 0; b->is_singular && i < own->n; i++) {
        double *diagonal = &own->value[csr_find(own, i, i)];
        *diagonal += own->n > 1 ? shift * *diagonal + 1e-30 * largest : 1e300;
    }
    level->a = csr_operator(own, b->system->a.symmetric);
    return true;
}

Multigrid *sparse_multigrid(Scope *scope, const LinearSystem *system, const Csr *a,
                            const SparseOptions *options) {
    Builder b = {.scope = scope,
                 .system = system,
                 .options = options,
                 .nested = options->uses_nesting ? system->nesting.count : 0};
    b.is_singular = system->a.singular || rows_sum_to_zero(a);
    Multigrid *mg = NEW(scope, Multigrid, 1);
    Level *level = mg ? create_level(scope, a) : NULL;
    if (!level)
        return NULL;
    *mg = (Multigrid){.shape = options->shape, .finest = level};
    /* Only the matrices of two levels are kept at a time. */
    Scope matrices[] = {scope_beside(scope), scope_beside(scope)};
    for (; !failed(scope) && a->n && !is_coarsest(&b, a); b.depth++) {
        const Csr *p = find_prolongation(&b, a);
        if (!p || p->columns >= a->n || !equip_level(&b, level, a, p))
            break;
        scope_free(&matrices[b.depth % 2]);
        const Csr *coarse =
            csr_triple_product(&matrices[b.depth % 2], ((SparseLevel *)level->state)->r, a, p);
        if (coarse && (level->coarser = create_level(scope, coarse))) {
            level = level->coarser;
            a = coarse;
        }
    }
    const bool ok = !failed(scope) && set_coarsest(&b, level, a) && multigrid_finish(scope, mg);
    scope_free(&matrices[0]);
    scope_free(&matrices[1]);
    return ok ? mg : NULL;
}
