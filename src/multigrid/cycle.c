#include "multigrid/cycle.h"

#include "base/machine.h"
#include "linalg/vector.h"

#include <math.h>

static const Choice cycles[] = {
    [CYCLE_V] = {"V", "one visit to each coarser grid"},
    [CYCLE_W] = {"W", "two visits"},
    [CYCLE_F] = {"F", "an F-cycle and then a V-cycle on the coarser grid"},
    [CYCLE_TWO_GRID] = {"two-grid", "an exact solve on the second grid"},
    [CYCLE_FMG] = {"FMG", "a full multigrid pass, and then V-cycles"},
    [CYCLE_NESTED] = {"nested", "that pass with relaxation only, and then V-cycles"},
    [CYCLE_K] = {"K", "two steps of a flexible Krylov method on each coarser grid"}};
const Family cycle_family = FAMILY_OF(cycles);

bool multigrid_finish(Scope *scope, Multigrid *mg) {
    Level *level = mg->finest;
    for (mg->level_count = 1; level->coarser; mg->level_count++) {
        level = level->coarser;
        level->u = NEW(scope, double, level->a.size);
        level->f = NEW(scope, double, level->a.size);
        level->krylov = mg->shape.kind == CYCLE_K ? vectors_create(scope, 3, level->a.size) : NULL;
    }
    for (Level *each = mg->finest; each; each = each->coarser)
        if (each->a.kind)
            each->residual_operations = operator_operations(&each->a);
    if (level == mg->finest) {
        mg->residual = NEW(scope, double, level->a.size);
        mg->change = NEW(scope, double, level->a.size);
    }
    return !failed(scope) &&
           (mg->coarsest.inverse.apply || direct_factor(scope, &level->a, &mg->coarsest));
}

/* One visit to a level, for A u = f. */
typedef struct {
    Level *level;
    double *u;
    const double *f;
    bool from_zero;      /* u is to be taken as 0 */
    bool is_restricted;  /* the last pass has left the restricted residual on the coarser level */
    bool ends_iteration; /* so the norm of the residual is wanted */
} Visit;

static Visit visit_coarser(const Level *level, bool from_zero) {
    Level *coarser = level->coarser;
    return (Visit){.level = coarser, .u = coarser->u, .f = coarser->f, .from_zero = from_zero};
}

static double run_pass(Visit v, Pass pass) {
    if (v.level->a.size > PARALLEL_MINIMUM)
        share_processors();
    const double start = seconds_now();
    pass.from_zero = v.from_zero;
    const double norm = v.level->pass(v.level, v.u, v.f, pass);
    v.level->seconds += seconds_now() - start;
    return norm;
}

/* The last pass of a visit. Without pre-sweeps, the one that ends an iteration restricts for the
 * next as well, so that a cycle is a single pass over the finest level. */
static double run_last_pass(const Multigrid *mg, Visit v, Pass pass) {
    pass.measures = v.ends_iteration;
    pass.restricts = v.ends_iteration && !mg->shape.pre;
    return run_pass(v, pass);
}

static double solve_coarsest(const Multigrid *mg, Visit v) {
    const double start = seconds_now();
    map_apply(&mg->coarsest.inverse, v.u, v.f);
    v.level->seconds += seconds_now() - start;
    return 0;
}

/* Local refinement makes many levels of nearly one size, and two visits to each would never end. */
static bool revisits_below(const Multigrid *mg, const Level *level, CycleKind kind) {
    enum { LEAST_SHRINKING = 3 };
    return kind != CYCLE_V && level->coarser->coarser &&
           !(mg->shape.bounds_work &&
             LEAST_SHRINKING * level->coarser->a.unknowns > level->a.unknowns);
}

static int post_sweeps(const Multigrid *mg, const Level *level) {
    return mg->shape.post + (level == mg->finest ? 0 : mg->shape.coarse_extra);
}

static double cycle(const Multigrid *mg, CycleKind kind, Visit v);

/* The K-cycle (Notay and Vassilevski, 2008): u becomes the best combination of c = B f and of d = B
 * r, for the residual r that c leaves. Best is in the energy if A is symmetric, and else by the
 * residual. */
static void accelerate(const Multigrid *mg, Level *level) {
    const Operator *a = &level->a;
    double *d = level->u, *r = level->f, *c = level->krylov[0], *ac = level->krylov[1],
           *ad = level->krylov[2];
    const double *first = a->symmetric ? c : ac, *second = a->symmetric ? d : ad;
    cycle(mg, CYCLE_K, (Visit){.level = level, .u = c, .f = r, .from_zero = true});
    operator_apply(a, ac, c);
    const double energy = vector_dot(first, ac, a->size),
                 alpha = energy != 0 ? vector_dot(first, r, a->size) / energy : 0;
    vector_mix(r, 1, r, -alpha, ac, a->size);
    cycle(mg, CYCLE_K, (Visit){.level = level, .u = d, .f = r, .from_zero = true});
    operator_apply(a, ad, d);
    /* d - gamma c is orthogonal to c. */
    const double gamma = energy != 0 ? vector_dot(second, ac, a->size) / energy : 0;
    const double whole = vector_dot(second, ad, a->size), rest = whole - square(gamma) * energy;
    const double beta =
        fabs(rest) > ROUNDING * fabs(whole) ? vector_dot(second, r, a->size) / rest : 0;
    vector_mix(d, beta, d, alpha - beta * gamma, c, a->size);
}

static void solve_below(const Multigrid *mg, CycleKind kind, const Level *level) {
    const bool revisits = revisits_below(mg, level, kind);
    if (revisits && kind == CYCLE_K) {
        accelerate(mg, level->coarser);
        return;
    }
    cycle(mg, kind, visit_coarser(level, true));
    if (revisits)
        cycle(mg, kind == CYCLE_W ? CYCLE_W : CYCLE_V, visit_coarser(level, false));
}

/* Smooth and restrict; solve below; correct and smooth. Returns the squared norm of the residual,
 * if the visit ends an iteration. */
static double cycle(const Multigrid *mg, CycleKind kind, Visit v) {
    const CycleShape *shape = &mg->shape;
    if (!v.level->coarser)
        return solve_coarsest(mg, v);
    if (!v.is_restricted) {
        run_pass(v, (Pass){.sweeps = shape->pre, .restricts = true});
        v.from_zero &= !shape->pre;
    }
    solve_below(mg, kind, v.level);
    const Pass up = {.interpolate = ADD_CORRECTION,
                     .sweeps = post_sweeps(mg, v.level),
                     .reversed = shape->mirrored};
    return run_last_pass(mg, v, up);
}

/* Solves the residual equation on the coarser levels first. Its interpolant is then improved by a
 * V-cycle, or for nested iteration by the sweeps alone. */
static double full_multigrid(const Multigrid *mg, Visit v) {
    const CycleShape *shape = &mg->shape;
    if (!v.level->coarser)
        return solve_coarsest(mg, v);
    if (!v.is_restricted)
        run_pass(v, (Pass){.restricts = true, .is_data = v.from_zero});
    full_multigrid(mg, visit_coarser(v.level, true));
    if (shape->kind == CYCLE_NESTED)
        return run_last_pass(
            mg, v, (Pass){.interpolate = ADD_SOLUTION, .sweeps = shape->pre + shape->post});
    /* The interpolant is rough, so even a cycle with no pre-sweeps gets some. */
    const int sweeps = shape->pre ? shape->pre : shape->post;
    run_pass(v, (Pass){.interpolate = ADD_SOLUTION, .sweeps = sweeps, .restricts = true});
    v.from_zero = false;
    v.is_restricted = true;
    double norm = cycle(mg, CYCLE_V, v);
    v.is_restricted = false;
    for (int k = 0; k < v.level->extra_cycles; k++)
        norm = cycle(mg, CYCLE_V, v);
    return norm;
}

static CycleKind repeated_kind(const Multigrid *mg) {
    return starts_full((int)mg->shape.kind) || mg->shape.kind == CYCLE_TWO_GRID ? CYCLE_V
                                                                                : mg->shape.kind;
}

void multigrid_apply(Multigrid *mg, double *z, const double *r) {
    cycle(mg, repeated_kind(mg), (Visit){.level = mg->finest, .u = z, .f = r, .from_zero = true});
}

void multigrid_start(Multigrid *mg, double *z, const double *r) {
    if (starts_full((int)mg->shape.kind))
        full_multigrid(mg, (Visit){.level = mg->finest, .u = z, .f = r, .from_zero = true});
    else
        multigrid_apply(mg, z, r);
}

double multigrid_take_data(Multigrid *mg, const double *f) {
    mg->restricted = f;
    return sqrt(run_pass((Visit){.level = mg->finest, .f = f, .from_zero = true},
                         (Pass){.restricts = true, .is_data = true, .measures = true}));
}

double multigrid_iterate(Multigrid *mg, double *u, const double *f, StepStart start) {
    const Operator *a = &mg->finest->a;
    if (mg->level_count == 1) {
        operator_residual(a, mg->residual, u, f);
        multigrid_apply(mg, mg->change, mg->residual);
        vector_mix(u, 1, u, 1, mg->change, a->size);
        return operator_residual(a, NULL, u, f);
    }
    const bool has_data = start == STEP_FROM_ZERO && mg->restricted == f;
    mg->restricted = NULL;
    const Visit v = {.level = mg->finest,
                     .u = u,
                     .f = f,
                     .from_zero = start == STEP_FROM_ZERO || start == STEP_AFRESH_FROM_ZERO,
                     .is_restricted = has_data || (start == STEP_CONTINUED && !mg->shape.pre),
                     .ends_iteration = true};
    if (is_first_step(start) && starts_full((int)mg->shape.kind))
        return sqrt(full_multigrid(mg, v));
    return sqrt(cycle(mg, repeated_kind(mg), v));
}

static double cycle_operations(const Multigrid *mg, const Level *level, CycleKind kind) {
    if (!level->coarser)
        return mg->coarsest.inverse.operations;
    double below = cycle_operations(mg, level->coarser, kind);
    if (revisits_below(mg, level, kind))
        below += kind == CYCLE_F ? cycle_operations(mg, level->coarser, CYCLE_V) : below;
    if (revisits_below(mg, level, kind) && kind == CYCLE_K)
        below += 2 * level->coarser->residual_operations + 15 * (double)level->coarser->a.unknowns;
    return below + (mg->shape.pre + post_sweeps(mg, level)) * level->sweep_operations +
           level->residual_operations + level->transfer_operations;
}

double multigrid_operations(const Multigrid *mg) {
    return cycle_operations(mg, mg->finest, repeated_kind(mg));
}

double multigrid_first_operations(const Multigrid *mg) {
    const CycleShape *shape = &mg->shape;
    if (!starts_full((int)mg->shape.kind))
        return multigrid_operations(mg);
    double sum = mg->coarsest.inverse.operations;
    for (const Level *level = mg->finest; level->coarser; level = level->coarser) {
        sum += level->transfer_operations;
        if (shape->kind == CYCLE_NESTED || !shape->pre)
            sum += (shape->pre + shape->post) * level->sweep_operations;
        if (shape->kind == CYCLE_FMG)
            sum += (1 + level->extra_cycles) * cycle_operations(mg, level, CYCLE_V);
    }
    return sum;
}

void multigrid_describe(Scope *scope, Multigrid *mg, const char *smoother_name,
                        const char *smoother, const char *details) {
    const char *kind = cycles[mg->shape.kind].name;
    const int pre = mg->shape.pre, post = mg->shape.post;
    if (mg->level_count == 1) {
        mg->description = text_format(scope, "one level, solved by %s", mg->coarsest.name);
        mg->label = "one-level";
        return;
    }
    mg->description =
        text_format(scope, "%s(%d,%d), %s, %d levels%s%s", kind, pre, post, smoother,
                    mg->level_count, mg->semicoarsens ? " with semicoarsening" : "", details);
    mg->label = text_format(scope, "%s(%d+%d):%s%s", kind, pre, post, smoother_name,
                            mg->semicoarsens ? ":semi" : "");
}
