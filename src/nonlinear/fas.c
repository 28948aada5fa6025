/* The full approximation scheme (Brandt, 1977) for N(u) = 0. A coarse level gets the fine u as its
 * base v, and solves
 *
 *     N(v + e) - N(v) = f
 *
 * for the correction e, where f is the restricted defect. In that form the cycles are those of
 * linear multigrid. A sweep linearises once and relaxes the result, so that each point takes one
 * Newton step. */
#include "base/machine.h"
#include "base/text.h"
#include "linalg/products.h"
#include "linalg/vector.h"
#include "multigrid/sparse/hierarchy.h"
#include "nonlinear/newton.h"

/* A grid with fewer cells than this often has no solution where the problem has one. */
enum { FEWEST_CELLS_ACROSS = 8 };

enum { MOST_CYCLES = 500, CYCLES_TO_JUDGE = 20, MOST_COARSEST_STEPS = 30, MOST_CUTS = 10 };

/* The coarsest solve ends at this share of its first defect. */
static const double coarsest_tolerance = 1e-8;

typedef struct {
    Discrete *discrete;
    const MultigridOptions *options;
    double *base, *base_residual; /* v and -N(v) */
    double *u, *defect, *change;
    const Csr *p, *r; /* from and to the next level */
} FasLevel;

/* defect = f + N(v) - N(v + e), with the Jacobian unless `linear` is NULL. False if it is not
 * finite. */
static bool find_defect(Scope *scope, const FasLevel *s, const double *e, const double *f,
                        LinearSystem *linear) {
    Discrete *d = s->discrete;
    vector_mix(s->u, 1, s->base, 1, e, d->size);
    if (linear ? !discrete_linearise(scope, d, s->u, linear, s->defect)
               : !discrete_residual(d, s->u, s->defect))
        return false;
    if (f == s->base_residual)
        return true;
    vector_mix(s->defect, 1, s->defect, -1, s->base_residual, d->size);
    vector_mix(s->defect, 1, s->defect, 1, f, d->size);
    return true;
}

static bool prepare_sweep(Scope *work, const FasLevel *s, const LinearSystem *linear,
                          Relaxation *relaxation) {
    Places places = {0};
    return (operator_stencil(&linear->a) || system_places(work, linear, &places)) &&
           relaxation_create(work, s->options->smoother, &linear->a, &places,
                             sweep_settings(s->options, s->options->omega), relaxation);
}

static bool sweep(const FasLevel *s, double *e, const double *f, bool reversed) {
    const size_t size = s->discrete->size;
    WORK_SCOPE(work, s->discrete->scope);
    LinearSystem linear;
    Relaxation relaxation;
    if (!find_defect(&work, s, e, f, &linear) || !prepare_sweep(&work, s, &linear, &relaxation))
        return false;
    vector_zero(s->change, size);
    relaxation.sweep(&relaxation, s->change, s->defect, reversed);
    vector_mix(e, 1, e, 1, s->change, size);
    return true;
}

/* Full multigrid solves the coarse problem itself, and so needs no defect. */
static bool restrict_state(const FasLevel *s, const Level *coarser, const double *e,
                           const double *f, bool is_data) {
    const FasLevel *below = coarser->state;
    Discrete *d = s->discrete;
    if (!find_defect(d->scope, s, e, f, NULL) ||
        !d->functions->interpolate(d->scope, d, s->u, below->discrete, below->base) ||
        !discrete_residual(below->discrete, below->base, below->base_residual))
        return false;
    if (is_data)
        vector_copy(coarser->f, below->base_residual, below->discrete->size);
    else
        csr_multiply_add(s->r, coarser->f, NULL, s->defect);
    return true;
}

static bool take_solution(const FasLevel *s, const Level *coarser, double *e) {
    const FasLevel *below = coarser->state;
    const Discrete *d = s->discrete;
    vector_mix(below->u, 1, below->base, 1, coarser->u, below->discrete->size);
    if (!d->functions->interpolate(d->scope, below->discrete, below->u, d, s->u))
        return false;
    vector_mix(e, 1, s->u, -1, s->base, d->size);
    return true;
}

/* A state at which the equation is not finite spoils e, and the monitor sees that. */
static double run_pass(Level *level, double *e, const double *f, Pass pass) {
    const FasLevel *s = level->state;
    bool is_finite = true;
    if (pass.from_zero)
        vector_zero(e, level->a.size);
    if (pass.interpolate == ADD_CORRECTION)
        csr_multiply_add(s->p, e, e, level->coarser->u);
    if (pass.interpolate == ADD_SOLUTION)
        is_finite = take_solution(s, level->coarser, e);
    for (int k = 0; k < pass.sweeps && is_finite; k++)
        is_finite = sweep(s, e, f, pass.reversed);
    if (!is_finite || (pass.restricts && !restrict_state(s, level->coarser, e, f, pass.is_data)))
        vector_scale(e, MISSING, e, level->a.size);
    return 0;
}

/* One damped Newton step. Returns the norm of the new defect, or NaN if it is no smaller. */
static double newton_step(const FasLevel *s, double *e, const double *f) {
    const size_t size = s->discrete->size;
    WORK_SCOPE(work, s->discrete->scope);
    LinearSystem linear;
    Factors factors;
    if (!find_defect(&work, s, e, f, &linear) || !direct_factor(&work, &linear.a, &factors))
        return MISSING;
    const double before = vector_norm(s->defect, size);
    map_apply(&factors.inverse, s->change, s->defect);
    vector_mix(e, 1, e, 1, s->change, size);
    for (int cut = 1; cut <= MOST_CUTS; cut++) {
        if (find_defect(&work, s, e, f, NULL) && vector_norm(s->defect, size) < before)
            return vector_norm(s->defect, size);
        vector_mix(e, 1, e, -ldexp(1, -min_int(cut, MOST_CUTS - 1)), s->change, size);
    }
    return MISSING;
}

static void solve_coarsest(void *state, double *e, const double *f) {
    const FasLevel *s = state;
    const double target = coarsest_tolerance * vector_norm(f, s->discrete->size);
    vector_zero(e, s->discrete->size);
    for (int step = 0; step < MOST_COARSEST_STEPS && newton_step(s, e, f) > target; step++)
        continue;
}

static Level *create_level(Scope *scope, Discrete *d, const MultigridOptions *o) {
    Level *level = NEW(scope, Level, 1);
    FasLevel *s = NEW(scope, FasLevel, 1);
    double **v = vectors_create(scope, 5, d->size);
    if (failed(scope))
        return NULL;
    *s = (FasLevel){d, o, v[0], v[1], v[2], v[3], .change = v[4]};
    *level = (Level){.a = {.size = d->size, .unknowns = d->unknowns},
                     .pass = run_pass,
                     .state = s,
                     .smoother = o->smoother->choice.name};
    return level;
}

/* A row is an integral over the volume of a cell, which differs between the levels. */
static bool add_transfers(Scope *scope, Level *level, const Discrete *coarse) {
    FasLevel *s = level->state;
    const Discrete *d = s->discrete;
    Csr *r =
        (s->p = d->functions->prolongation(scope, coarse, d)) ? csr_transpose(scope, s->p) : NULL;
    if (!r)
        return false;
    if (s->options->restriction != RESTRICT_FULL)
        narrow_restriction(r, (Restriction)s->options->restriction);
    vector_scale(r->value, d->row_volume / coarse->row_volume, r->value, csr_count(r));
    s->r = r;
    level->transfer_operations = 4 * (double)csr_count(r);
    return true;
}

static bool is_coarsest(const MultigridOptions *o, const Discrete *d, int count) {
    if (count == o->levels || d->unknowns <= o->coarsest_points)
        return true;
    return !o->levels && !o->coarsest_points && d->cells_across < 2 * FEWEST_CELLS_ACROSS;
}

/* An evaluation of the equation or of its Jacobian counts as one product with that. */
static bool build_levels(Scope *scope, Discrete *d, const MultigridOptions *o,
                         const LinearSystem *jacobian, Multigrid *mg) {
    Level *level = create_level(scope, d, o);
    WORK_SCOPE(work, scope);
    Relaxation finest;
    *mg = (Multigrid){.shape = {.kind = (CycleKind)o->cycle, .pre = o->pre, .post = o->post},
                      .finest = level};
    if (!level || !prepare_sweep(&work, level->state, jacobian, &finest))
        return false;
    for (int count = 1; level; level = level->coarser, count++) {
        const double share = (double)d->unknowns / (double)jacobian->a.unknowns,
                     product = share * operator_operations(&jacobian->a);
        level->residual_operations = product;
        level->sweep_operations = 2 * product + share * finest.operations;
        mg->coarsest =
            (Factors){{solve_coarsest, level->state, 4 * product}, .name = "Newton's method"};
        Model model = d->model;
        d = !is_coarsest(o, d, count) && halve_resolution(&model.resolution, 2)
                ? d->equations->create(scope, &model)
                : NULL;
        if (!d || !add_transfers(scope, level, d))
            break;
        level->coarser = create_level(scope, d, o);
    }
    return !failed(scope) && multigrid_finish(scope, mg);
}

static const char *fas_obstacle(const MultigridOptions *o, const LinearSystem *jacobian) {
    if (jacobian->constraint.schur)
        return "cannot treat a constraint; leave the solver to auto";
    if (o->cycle == CYCLE_K)
        return "has no K-cycle, which needs a linear coarse problem";
    if (o->coarse > COARSE_REDISCRETIZE)
        return "takes the equation itself on each grid, so --coarse must be rediscretize";
    if (o->coarsening > COARSEN_FULL)
        return "coarsens along all axes";
    if (o->interpolation > INTERPOLATE_LINEAR || o->fmg_interpolation == FMG_LINEAR)
        return "interpolates corrections linearly, and solutions by cubics";
    return NULL;
}

/* The defaults are those of a cycle on Poisson's equation. */
static MultigridOptions completed(const Method *method, int dim) {
    MultigridOptions o = method->mg;
    if (!o.smoother)
        o.smoother = &smoothers[o.ordering == UNNAMED ? SMOOTH_RBGS : SMOOTH_GS];
    fill_unnamed(&o.cycle, CYCLE_V);
    fill_unnamed(&o.pre, o.smoother->reach == BY_POINTS ? 2 : 1);
    fill_unnamed(&o.post, o.smoother->reach == BY_POINTS ? 2 : 1);
    fill_unnamed(&o.restriction, RESTRICT_FULL);
    o.levels = o.cycle == CYCLE_TWO_GRID ? 2 : o.levels;
    o.omega = isnan(o.omega) ? default_smoother_omega(&o, dim, true) : o.omega;
    return o;
}

static Account account_of(Scope *scope, const Method *method, const MultigridOptions *o,
                          Multigrid *mg) {
    Method used = *method;
    used.mg = *o;
    multigrid_describe(scope, mg, o->smoother->choice.name,
                       describe_sweeps(scope, o->smoother, sweep_settings(o, o->omega), "smoother"),
                       text_format(scope, ", %s restriction",
                                   family_row(&restriction_family, o->restriction)->name));
    Account account = {text_format(scope, "fas, %s", mg->description),
                       text_format(scope, "fas:%s", mg->label), "fas", unheeded_by_traits(&used)};
    if (method->omega_rule == OMEGA_BEST)
        account.unheeded.why[SETTING_OMEGA] =
            "no analysis finds the best omega for a nonlinear sweep";
    if (mg->level_count < o->levels)
        account.unheeded.why[SETTING_LEVELS] =
            "there cannot be so many, and the method says how many there are";
    if (mg->level_count == 1 && o->levels != 1)
        account.unheeded.why[SETTING_SOLVER] =
            "there are too few cells for a coarser level, so Newton's method solves the one; raise "
            "n, or use --refine or --levels 2";
    return account;
}

struct Fas {
    Multigrid mg;
    MultigridOptions options;
    LinearSystem jacobian;
    double setup_seconds;
};

Fas *fas_create(Scope *scope, Discrete *d, const double *u, const Method *method,
                Account *account) {
    const double start = seconds_now();
    Fas *fas = NEW(scope, Fas, 1);
    double *rhs = NEW(scope, double, d->size);
    if (!fas || !rhs)
        return NULL;
    if (!discrete_linearise(scope, d, u, &fas->jacobian, rhs)) {
        refuse_at(scope, d->model.problem->source, NULL,
                  "at the first guess, %s; give another with --initial",
                  d->equations->fault(scope, d));
        return NULL;
    }
    const char *obstacle = fas_obstacle(&method->mg, &fas->jacobian);
    fas->options = completed(method, fas->jacobian.pde.dim);
    if (obstacle)
        refuse(scope, "fas %s", obstacle);
    if (obstacle || !build_levels(scope, d, &fas->options, &fas->jacobian, &fas->mg))
        return NULL;
    *account = account_of(scope, method, &fas->options, &fas->mg);
    fas->setup_seconds = seconds_now() - start;
    return fas;
}

static double take_base(const FasLevel *s, const double *u) {
    vector_copy(s->base, u, s->discrete->size);
    return discrete_residual(s->discrete, u, s->base_residual)
               ? vector_norm(s->base_residual, s->discrete->size)
               : HUGE_VAL;
}

/* A far guess, an offset or a few large rows can use up the tolerance of the residual. So the error
 * that the changes show, which is about change / (1 - rate), must be small too. */
static bool has_settled(const Discrete *d, const double *u, double change, double last_change,
                        Limits limits) {
    const double least_share = 1e-5, per_tolerance = 100, slowest_rate = 0.99, rounding = 1e-11;
    const FieldRange range = discrete_range(d, u);
    const double share = fmax(least_share, per_tolerance * limits.tolerance);
    return change / (1 - fmin(change / last_change, slowest_rate)) <=
           fmax(share * (range.max - range.min), rounding * fmax(range.max, -range.min));
}

bool fas_solve(Scope *scope, Fas *fas, double *u, Limits limits, Observer observer,
               NewtonResult *result) {
    const double start = seconds_now();
    const FasLevel *s = fas->mg.finest->state;
    Discrete *d = s->discrete;
    double *e = NEW(scope, double, d->size);
    Monitor m = {.scope = scope,
                 .a = &fas->jacobian.a,
                 .b = s->base_residual,
                 .limits = limits,
                 .observer = observer};
    if (!e)
        return false;
    monitor_start(&m, 0, take_base(s, u), u);
    for (monitor_resume(&m, MOST_CYCLES, CYCLES_TO_JUDGE, 0);
         m.status == STATUS_RUNNING && !failed(scope);) {
        (m.iteration ? multigrid_apply : multigrid_start)(&fas->mg, e, s->base_residual);
        monitor_count(&m,
                      (m.iteration ? multigrid_operations : multigrid_first_operations)(&fas->mg));
        vector_mix(u, 1, u, 1, e, d->size);
        const double last_change = m.step_max;
        m.step_max = vector_max(e, d->size);
        monitor_check(&m, take_base(s, u), u);
        const bool is_claimed = m.status == STATUS_CONVERGED || m.status == STATUS_ROUNDOFF;
        if (is_claimed && monitor_residual(&m) > 0 &&
            !has_settled(d, u, m.step_max, last_change, limits))
            m.status = m.iteration < m.cap ? STATUS_RUNNING : STATUS_MAX_ITERATIONS;
    }
    if (failed(scope))
        return false;
    *result = (NewtonResult){monitor_outcome(&m, u, true), .inner = result->inner,
                             .jacobian = fas->jacobian, .rhs = s->base_residual};
    Outcome *outcome = &result->outcome;
    const bool is_root = outcome->status == STATUS_CONVERGED || outcome->status == STATUS_ROUNDOFF;
    const bool has_jacobian =
        is_root && discrete_linearise(scope, d, u, &result->jacobian, result->rhs);
    const char *fault = has_jacobian ? d->equations->sign_change(scope, d, u) : NULL;
    if (fault) {
        outcome->status = STATUS_BREAKDOWN;
        outcome->cause = text_format(
            scope, "the equation is not elliptic at the solution that was found: %s", fault);
    } else if (!status_is_success(outcome->status) && outcome->status != STATUS_MAX_ITERATIONS) {
        outcome->cause = "a coarse grid may have no solution, or the guess is too far from one; "
                         "try fewer --levels, --cycle FMG, or Newton's method";
    }
    const FieldRange range = discrete_range(d, u);
    outcome->accuracy =
        (Accuracy){.variation = range.max - range.min, .size = fmax(range.max, -range.min)};
    outcome->has_rhs = outcome->accuracy.size > 0;
    outcome->setup_seconds = fas->setup_seconds;
    outcome->solve_seconds = seconds_now() - start - m.observer_seconds;
    return !failed(scope);
}
