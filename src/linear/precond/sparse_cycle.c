/* Multigrid on a sparse matrix, as a solver and as a preconditioner. */
#include "linalg/compact.h"
#include "linalg/complex.h"
#include "linalg/spread.h"
#include "linalg/structure.h"
#include "linalg/vector.h"
#include "linear/solver.h"
#include "linear/survey.h"
#include "multigrid/sparse/hierarchy.h"
#include "multigrid/sparse/on_grid.h"

/* Coarsening a smaller matrix costs more than its factors. */
enum { COARSEST_SIZE = 120, COARSEST_NESTED_SIZE = 2000 };

/* Up to this size the textbook's order of the rows costs no time that anyone would notice. */
enum { LEAST_COLOURED_SIZE = 4000 };

/* The shift of Erlangga, Oosterlee and Vuik (2006). */
static const double shifted_damping = 0.5;

typedef struct {
    Choice choice;
    SparseCoarsening *coarsening;
} AmgKind;

static const AmgKind amg_kinds[] = {
    [AMG_CLASSICAL] = {{"classical", "Ruge-Stueben, with extended+i interpolation; for diffusion"},
                       classical_coarsening},
    [AMG_AGGREGATION] = {{"aggregation", "smoothed aggregation; for systems"},
                         aggregation_coarsening},
    [AMG_AGGRESSIVE] = {{"aggressive", "aggregates first, then classical; for large diffusions"},
                        aggressive_coarsening},
    [AMG_PAIRWISE] = {{"pairwise", "plain aggregates of four; for the K-cycle"},
                      pairwise_coarsening}};
const Family amg_family = FAMILY_OF(amg_kinds);

bool suits_aggressive_level(const Scope *scope, const LinearSystem *system) {
    enum { LEAST_SIZE = 20000 }; /* below this the set-up takes no time anyway */
    return system->a.symmetric && !system->a.is_complex && !system->nesting.near_null &&
           apparent_size(scope, system->a.unknowns) > LEAST_SIZE;
}

/* A complex matrix takes the classical one alone. An aggressive level needs a Krylov method to make
 * up for the few modes that it misses. */
static int amg_of(const Solver *solver) {
    if (solver->a->is_complex)
        return AMG_CLASSICAL;
    if (solver->method.amg != UNNAMED)
        return solver->method.amg;
    if (solver->system->nesting.near_null)
        return AMG_AGGREGATION;
    const bool makes_first_level =
        !solver->system->nesting.count || method_traits(&solver->method) & USES_AMG;
    return solver->kind->iterate && makes_first_level && isnan(solver->method.strength) &&
                   suits_aggressive_level(solver->scope, solver->system)
               ? AMG_AGGRESSIVE
               : AMG_CLASSICAL;
}

static bool is_shifted(const Solver *solver) {
    return solver->method.precond == PRECOND_SHIFTED && solver->kind->traits & USES_PRECOND;
}

typedef struct {
    Multigrid *mg;
    bool is_first; /* of the iterations, which may be a full multigrid pass */
} SparseCycle;

static void apply_cycle(void *state, double *out, const double *in) {
    SparseCycle *c = state;
    (c->is_first ? multigrid_start : multigrid_apply)(c->mg, out, in);
    c->is_first = false;
}

static bool choose_smoother(Solver *solver, const Csr *a, SparseOptions *s) {
    Method *method = &solver->method;
    const MultigridOptions *o = &method->mg;
    const Smoother *usual = &smoothers[o->ordering == ORDER_ZEBRA ? SMOOTH_ALTLINE : SMOOTH_GS];
    const bool is_our_choice = !o->smoother && o->ordering == UNNAMED,
               is_jacobi = o->smoother && o->smoother->is_damped;
    s->sweeps = (SweepOptions){o->smoother ? o->smoother : usual,
                               .settings = sweep_settings(o, omega_or_one(method))};
    s->shape.mirrored = needs_symmetric_inverse(&solver->method) || is_our_choice;
    s->takes_places = !is_our_choice;
    s->smoother = &textbook_smoother;
    if (is_our_choice && solver->a->is_complex)
        s->smoother = &complex_smoother;
    else if (is_our_choice && apparent_size(solver->scope, (size_t)a->n) > LEAST_COLOURED_SIZE)
        s->smoother = &coloured_smoother;
    if (!o->smoother)
        solver->unheeded.why[SETTING_ORDERING] = NULL;
    if (method->omega_rule == OMEGA_BEST && (!is_jacobi || solver->a->is_complex))
        method->omega_rule = OMEGA_NOT_FOUND;
    /* 4 / (3 rho) damps the upper half of the spectrum of D^-1 A best; rho is 2 for a Laplacian. */
    if (is_jacobi && isnan(o->omega))
        s->sweeps.settings.omega =
            4 / (3 * (method->omega_rule == OMEGA_BEST ? jacobi_radius(solver->scope, a) : 2));
    return !failed(solver->scope);
}

/* Full multigrid must gain more than the factor of 4 between the errors of two levels. A point
 * smoother that is named on a box sweeps as often as it would on a grid. */
static int usual_sweeps(const Solver *solver) {
    const MultigridOptions *o = &solver->method.mg;
    return starts_full(o->cycle) || (o->smoother && o->smoother->reach == BY_POINTS &&
                                     solver->system->nesting.is_box)
               ? 2
               : 1;
}

/* For the settings that are new to sparse levels; the others draw a warning. */
static const char *sparse_obstacle(const MultigridOptions *o) {
    if (named_axes(o->coarsening))
        return "coarsening along named axes needs geometric multigrid, for one real unknown on a "
               "grid";
    if (o->interpolation == INTERPOLATE_CUBIC ||
        (o->fmg_interpolation == FMG_CUBIC && starts_full(o->cycle)))
        return "cubic interpolation needs geometric multigrid, for one real unknown on a grid";
    return NULL;
}

/* A shifted cycle is weak anyway, so it may factor more. A level with fewer than four points to a
 * wave triples the iterations, which costs more than factors of the level above, up to a size. */
static size_t coarsest_shifted_size(const LinearSystem *system) {
    const double least = 6000, most = 60000, radians_per_cell = PI / 2;
    return (size_t)clamp(pow(2 * system->pde.radians / radians_per_cell, system->pde.dim), least,
                         most);
}

static bool choose_options(Solver *solver, const Csr *a, bool algebraic, SparseOptions *s) {
    const MultigridOptions *o = &solver->method.mg;
    const bool symmetric = needs_symmetric_inverse(&solver->method);
    const int sweeps = symmetric && o->post != UNNAMED ? o->post : usual_sweeps(solver);
    *s = (SparseOptions){
        .nested_levels = algebraic ? 0 : solver->system->nesting.count,
        .nested = nested_coarsening,
        .algebraic = amg_kinds[amg_of(solver)].coarsening,
        .strength = solver->method.strength,
        .restriction = o->restriction == UNNAMED ? RESTRICT_FULL : (Restriction)o->restriction,
        .upwinds = !solver->a->symmetric && !solver->a->is_complex && o->coarse != COARSE_GALERKIN,
        .takes_all_nested = !solver->a->is_complex,
        .levels = o->cycle == CYCLE_TWO_GRID ? 2 : o->levels,
        .coarsest_size = o->smoother && !algebraic ? COARSEST_NESTED_SIZE : COARSEST_SIZE};
    /* A small matrix is coarsened only where a cycle is known to work. */
    s->coarsens_finest = (size_t)a->n <= 2 * s->coarsest_size &&
                         !(solver->system->pde.radians > 0) && looks_like_diffusion(a);
    if (solver->a->is_complex) {
        if (solver->method.amg > AMG_CLASSICAL)
            solver->unheeded.why[SETTING_AMG] =
                "a complex matrix is coarsened by the classical method";

        s->coarsest_size = (size_t)fmax(COARSEST_SIZE, unknowns_to_resolve(solver->system));
    }
    if (is_shifted(solver)) {
        s->coarsest_size = coarsest_shifted_size(solver->system);
        s->coarsens_finest = false;
    }
    if (o->coarsest_points) {
        s->coarsest_size = o->coarsest_points;
        s->coarsens_finest = s->takes_all_nested = false;
    }
    s->shape.kind = o->cycle == UNNAMED ? CYCLE_V : (CycleKind)o->cycle;
    s->shape.pre = o->pre == UNNAMED ? sweeps : o->pre;
    s->shape.post = o->post;
    s->shape.bounds_work = o->bounds_work;
    fill_unnamed(&s->shape.post, symmetric ? s->shape.pre : sweeps);
    const char *obstacle =
        sparse_obstacle(o) ? sparse_obstacle(o) : shape_obstacle(solver, s->shape);
    if (obstacle)
        return refuse(solver->scope, "%s", obstacle);
    if (!choose_smoother(solver, a, s))
        return false;
    const bool is_usual = s->algebraic == aggressive_coarsening &&
                          s->smoother == &coloured_smoother && solver->kind->iterate &&
                          s->sweeps.settings.omega == 1;
    s->starts_on_grid = is_usual && s->shape.pre && s->shape.post && suits_grid_level(solver->a);
    s->adds_sweeps = is_usual && o->pre == UNNAMED && o->post == UNNAMED && isnan(o->omega);
    return true;
}

static int nested_levels(const Solver *solver, const SparseOptions *s) {
    return min_int(s->nested_levels + 1, solver->mg->level_count);
}

static const char *describe_smoother(const Solver *solver, const SparseOptions *s) {
    Scope *scope = solver->scope;
    const Smoother *smoother = s->sweeps.smoother;
    const SweepSettings settings = s->sweeps.settings;
    const Ordering ordering = ordering_for(smoother, settings.ordering);
    const bool has_nodes = s->takes_places && solver->a->group && smoother->reach == BY_POINTS;
    const bool is_coloured = s->smoother == &coloured_smoother ||
                             (is_by_colours((int)ordering) && !solver->system->nesting.is_box &&
                              !solver->system->coarsener.grid);
    const char *order =
        smoother->takes_ordering
            ? text_format(scope, "%s ", family_row(&ordering_family, (int)ordering)->name)
            : "";
    const char *text = text_format(scope, "%s%s smoother", is_coloured ? "multicolour " : order,
                                   smoother->choice.name);
    if (smoother->is_polynomial)
        text = describe_sweeps(scope, smoother, settings, "smoother");
    else if (settings.omega != 1)
        text = text_format(scope, "%s with omega = %.4g", text, settings.omega);
    const bool turns = s->shape.mirrored && !is_symmetric_sweep(smoother, ordering);
    return text_format(scope, "%s%s%s", text, has_nodes ? ", by nodes" : "",
                       turns ? " (reversed after the correction)" : "");
}

static void describe(const Solver *solver, const SparseOptions *s) {
    Scope *scope = solver->scope;
    const int nested = nested_levels(solver, s);
    const char *origin = nested > 1 ? text_format(scope, ", %d of nested elements%s", nested,
                                                  s->upwinds ? ", upwinded where they need it" : "")
                                    : "";
    if (nested > 1 && s->restriction != RESTRICT_FULL)
        origin = text_format(scope, "%s, %s restriction", origin,
                             family_row(&restriction_family, (int)s->restriction)->name);
    if (nested < solver->mg->level_count)
        origin =
            text_format(scope, "%s, %s coarsening", origin, amg_kinds[amg_of(solver)].choice.name);
    if (nested < solver->mg->level_count && !isnan(s->strength))
        origin = text_format(scope, "%s of strength %g", origin, s->strength);
    if (nested + 1 < solver->mg->level_count &&
        (s->sweeps.smoother->line_axes || s->sweeps.smoother->reach == BY_PLANES))
        origin = text_format(scope, "%s, on whose levels gs smooths", origin);
    if (s->adds_sweeps)
        origin = text_format(scope, "%s, %d sweeps on small levels", origin, SWEEPS_IF_SMALL);
    if (s->adds_sweeps && s->starts_on_grid)
        origin =
            text_format(scope, "%s and %d over-relaxed ones on the grid", origin, SWEEPS_ON_GRID);
    multigrid_describe(scope, solver->mg, s->sweeps.smoother->choice.name,
                       describe_smoother(solver, s), origin);
}

static void note_unheeded(Solver *solver, const SparseOptions *s) {
    const MultigridOptions *o = &solver->method.mg;
    const char **why = solver->unheeded.why;
    const bool is_nested = nested_levels(solver, s) > 1;
    why[SETTING_RESTRICTION] =
        o->restriction == RESTRICT_FULL || is_nested
            ? NULL
            : "with no nested spaces, the restriction is the transpose of the interpolation";
    why[SETTING_COARSE] = o->coarse == COARSE_GALERKIN || (o->coarse == COARSE_UPWINDED &&
                                                           is_nested && !solver->a->is_complex)
                              ? NULL
                              : "with no grid, the coarse operators are Galerkin's";
    why[SETTING_INTERPOLATION] = is_nested
                                     ? "nested elements interpolate as they are embedded"
                                     : "algebraic multigrid takes its weights from the operator";
    if (o->interpolation == (is_nested ? INTERPOLATE_LINEAR : INTERPOLATE_OPERATOR))
        why[SETTING_INTERPOLATION] = NULL;
    why[SETTING_COARSENING] = "a sparse matrix has no axes to coarsen along";
    if (nested_levels(solver, s) == solver->mg->level_count)
        why[SETTING_AMG] =
            "all the levels come from nested elements; --precond amg coarsens algebraically";
    else if (!solver->a->is_complex)
        why[SETTING_AMG] = NULL;
    why[SETTING_STRENGTH] =
        nested_levels(solver, s) == solver->mg->level_count ? why[SETTING_AMG] : NULL;
    if (!is_nested)
        why[SETTING_FMG_INTERPOLATION] = "algebraic multigrid takes its weights from the operator";
    note_idle_cycle(
        solver,
        o->levels ? "the matrix has just one level, which is solved directly"
                  : "so small a matrix is solved directly, as one level; --levels 2 makes a cycle");
}

/* A + i beta k^2 M, with the sign that adds to the damping of A . */
static const Csr *shifted_matrix(Scope *scope, const LinearSystem *system, const Csr *a) {

    const Csr *inertia = system->waves.inertia(scope, system->waves.origin);
    double complex diagonal = 0, all = 0;
    for (int i = 0; i < a->n; i += 2) {
        diagonal += complex_of(csr_at(a, i, i), -csr_at(a, i, i + 1));
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            all += a->column[e] % 2 ? complex_of(0, -a->value[e]) : a->value[e];
    }
    const double complex phase = diagonal / cabs(diagonal);
    return inertia
               ? real_form_add(scope, a,
                               phase * complex_of(0, copysign(shifted_damping, cimag(all / phase))),
                               inertia)
               : NULL;
}

static Multigrid *create_cycle(const Solver *solver, Scope *work, const Csr *a,
                               SparseOptions options) {
    options.of_finest = work;
    if (is_shifted(solver))
        a = shifted_matrix(work, solver->system, a);
    return a ? sparse_multigrid(solver->scope, solver->system, a, &options) : NULL;
}

bool shifted_setup(Solver *solver) {
    if (!solver->system->waves.origin)
        return refuse(solver->scope, "--precond shifted needs a steady complex equation");
    return sparse_cycle_setup(solver, false);
}

bool sparse_cycle_setup(Solver *solver, bool algebraic) {
    Scope *scope = solver->scope;
    SparseCycle *c = NEW(scope, SparseCycle, 1);
    SparseOptions options = {0};
    Compact compact;
    if (solver->system->constraint.schur)
        return refuse(scope, "multigrid alone cannot treat a constraint; use %s--precond block",
                      solver->method.solver == SOLVER_GMRES ? "" : "--solver gmres ");
    if (!c)
        return false;
    WORK_SCOPE(work, scope);
    if (!operator_compact_within(scope, &work, solver->a, &compact) ||
        !choose_options(solver, compact.matrix, algebraic, &options))
        return false;
    c->mg = solver->mg = create_cycle(solver, &work, compact.matrix, options);
    scope_free(&work);
    if (!c->mg)
        return false;
    /* From linear elements to those of a higher degree, the error falls by the count of cells
     * across, and a cycle gains about 4. */
    if (options.nested_levels && solver->system->nesting.degree > 1 && c->mg->level_count > 1)
        c->mg->finest->extra_cycles =
            (int)ceil(log(fmax(solver->system->pde.cells_across, 1)) / log(4));
    solver->inverse = (LinearMap){apply_cycle, c, multigrid_operations(c->mg)};
    describe(solver, &options);
    note_unheeded(solver, &options);
    solver->details = text_format(scope, ", %s", c->mg->description);
    if (!(options.starts_on_grid && c->mg->level_count > 1) &&
        !compact_lift(scope, &compact, &solver->inverse))
        return false;
    if (!solver->kind->step || solver->kind->traits & USES_PRECOND)
        return true;
    solver->state = c;
    return correction_setup(solver);
}

bool amg_setup(Solver *solver) {
    return operator_spread(solver->a) ? team_cycle_setup(solver, false)
                                      : sparse_cycle_setup(solver, true);
}

/* The boundary values are in b, where coarse levels cannot tell them from a load on the first layer
 * of nodes. So full multigrid starts from their extension. A correction has none, and its residual
 * shows that. */
static StepStart start_from_boundary(const Solver *solver, double *u, const double *b) {
    const Nesting *nesting = &solver->system->nesting;
    if (nesting->extend_boundary(solver->scope, nesting->origin, u) &&
        operator_residual(solver->a, solver->work[0], u, b) < vector_norm(b, solver->a->size))
        return STEP_FROM_GUESS;
    vector_zero(u, solver->a->size);
    return STEP_FROM_ZERO;
}

/* The cycle is in single precision, so it works on the true residual. */
double sparse_cycle_step(Solver *solver, double *u, const double *b, StepStart start) {
    SparseCycle *c = solver->state;
    if (start == STEP_FROM_ZERO && starts_full(solver->method.mg.cycle) &&
        solver->system->nesting.count)
        start = start_from_boundary(solver, u, b);
    c->is_first = is_first_step(start);
    solver->operations =
        operator_operations(solver->a) +
        (c->is_first ? multigrid_first_operations(c->mg) : solver->inverse.operations);
    return correction_step(solver, u, b, start);
}

const char *shape_obstacle(const Solver *solver, CycleShape shape) {
    if (!(solver->kind->traits & USES_PRECOND))
        return NULL;
    if (shape.pre + shape.post == 0)
        return "a cycle needs a sweep to precondition: --pre and --post can both be 0 with "
               "--solver mg only";
    if (starts_full((int)shape.kind))
        return "an FMG or nested pass starts a solve, and cannot precondition; use --solver mg, or "
               "--cycle V";
    const bool is_lopsided = shape.pre != shape.post || shape.kind == CYCLE_F ||
                             solver->method.mg.restriction > RESTRICT_FULL ||
                             solver->method.mg.interpolation == INTERPOLATE_CUBIC;
    if (needs_symmetric_inverse(&solver->method) && is_lopsided)
        return "this solver needs a symmetric cycle: V, W, K or two-grid, with --pre equal to "
               "--post, full restriction and no cubic interpolation; or use --solver gmres";
    return NULL;
}
