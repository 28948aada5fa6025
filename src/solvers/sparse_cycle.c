/* Multigrid on a sparse matrix, as a solver and as a preconditioner. */
#include "solvers/solver.h"

#include "base/numeric.h"
#include "linalg/compact.h"
#include "linalg/complex.h"
#include "linalg/vector.h"
#include "multigrid/sparse/complex_levels.h"
#include "solvers/survey.h"

/* Coarsening a smaller matrix costs more than its factors. */
enum { COARSEST_SIZE = 120, COARSEST_NESTED_SIZE = 2000 };

typedef struct {
    Multigrid *mg;
    bool is_first; /* of the iterations, which may be a full multigrid pass */
} SparseCycle;

static void apply_cycle(void *state, double *out, const double *in) {
    SparseCycle *c = state;
    (c->is_first ? multigrid_start : multigrid_apply)(c->mg, out, in);
    c->is_first = false;
}

static bool choose_smoother(const Solver *solver, SparseOptions *s) {
    const MultigridOptions *o = &solver->method.mg;
    s->smoother = o->smoother ? RELAX_GAUSS_SEIDEL : RELAX_BY_PIECES;
    s->omega = isnan(o->omega) ? 1 : o->omega;
    if (o->smoother == &smoothers[SMOOTH_JACOBI]) {
        s->smoother = RELAX_JACOBI;
        s->omega = isnan(o->omega) ? 2.0 / 3 : o->omega;
    } else if (o->smoother && o->smoother != &smoothers[SMOOTH_GS] &&
               o->smoother != &smoothers[SMOOTH_SOR]) {
        return refuse(solver->scope,
                      "--smoother %s needs a grid; on a sparse matrix use jacobi, gs or sor",
                      o->smoother->choice.name);
    }
    return true;
}

static bool choose_options(const Solver *solver, bool algebraic, SparseOptions *s) {
    const MultigridOptions *o = &solver->method.mg;
    const bool symmetric = solver->kind->traits & NEEDS_SYMMETRY;
    const int sweeps = symmetric && o->post != UNNAMED ? o->post : 1;
    const AmgKind usual = solver->system->nesting.near_null ? AMG_AGGREGATION : AMG_CLASSICAL;
    *s = (SparseOptions){.uses_nesting = !algebraic,
                         .amg = solver->method.amg == UNNAMED ? usual : (AmgKind)solver->method.amg,
                         .levels = o->cycle == CYCLE_TWO_GRID ? 2 : o->levels,
                         .coarsest_size =
                             o->smoother && !algebraic ? COARSEST_NESTED_SIZE : COARSEST_SIZE};
    if (solver->a->is_complex) {
        s->amg = AMG_CLASSICAL;
        s->coarsest_size = (size_t)fmax(COARSEST_SIZE, unknowns_to_resolve(solver->system));
    }
    s->shape.kind = o->cycle == UNNAMED ? CYCLE_V : (CycleKind)o->cycle;
    s->shape.pre = o->pre == UNNAMED ? sweeps : o->pre;
    s->shape.post = o->post == UNNAMED ? (symmetric ? s->shape.pre : 1) : o->post;
    s->shape.mirrored = symmetric || !o->smoother;
    const char *obstacle = shape_obstacle(solver, s->shape);
    return obstacle ? refuse(solver->scope, "%s", obstacle) : choose_smoother(solver, s);
}

static const char *describe(const Solver *solver, const SparseOptions *s) {
    Scope *scope = solver->scope;
    const Multigrid *mg = solver->mg;
    const Smoother *named = solver->method.mg.smoother;
    const int nested =
        s->uses_nesting ? min_int(solver->system->nesting.count + 1, mg->level_count) : 1;
    if (mg->level_count == 1)
        return text_format(scope, "one level, solved by %s", mg->coarsest.name);
    const char *omega = s->omega != 1 ? text_format(scope, " with omega = %.4g", s->omega) : "";
    const char *origin = nested > 1 ? text_format(scope, ", %d of nested elements", nested) : "";
    if (nested < mg->level_count)
        origin = text_format(scope, "%s, %s coarsening", origin,
                             family_row(&amg_family, (int)s->amg)->name);
    return text_format(scope, "%s(%d,%d), %s smoother%s, %d levels%s",
                       family_row(&cycle_family, (int)s->shape.kind)->name, s->shape.pre,
                       s->shape.post, named ? named->choice.name : "gs", omega, mg->level_count,
                       origin);
}

/* A + i beta k^2 M, with the sign that adds to the damping of A (Erlangga, Oosterlee and Vuik). */
static const Csr *shifted_matrix(Scope *scope, const LinearSystem *system, const Csr *a) {
    const double beta = 0.5;
    const Csr *inertia = system->waves.inertia(scope, system->waves.origin);
    double complex diagonal = 0, all = 0;
    for (int i = 0; i < a->n; i += 2) {
        diagonal += complex_of(csr_at(a, i, i), -csr_at(a, i, i + 1));
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            all += a->column[e] % 2 ? complex_of(0, -a->value[e]) : a->value[e];
    }
    const double complex phase = diagonal / cabs(diagonal);
    return inertia
               ? real_form_add(scope, a, phase * complex_of(0, copysign(beta, cimag(all / phase))),
                               inertia)
               : NULL;
}

static Multigrid *create_cycle(Solver *solver, Scope *work, const Csr *a, SparseOptions *options) {
    enum { COARSEST_SHIFTED_SIZE = 6000 };
    if (solver->method.precond == PRECOND_SHIFTED && solver->kind->traits & USES_PRECOND) {
        options->coarsest_size = COARSEST_SHIFTED_SIZE;
        a = shifted_matrix(work, solver->system, a);
    }
    return a ? (solver->a->is_complex ? complex_multigrid
                                      : sparse_multigrid)(solver->scope, solver->system, a, options)
             : NULL;
}

bool shifted_setup(Solver *solver) {
    if (!solver->system->waves.inertia)
        return refuse(solver->scope, "--precond shifted needs a steady complex equation");
    return sparse_cycle_setup(solver, false);
}

bool sparse_cycle_setup(Solver *solver, bool algebraic) {
    Scope *scope = solver->scope;
    SparseCycle *c = NEW(scope, SparseCycle, 1);
    SparseOptions options;
    Compact compact;
    if (solver->system->constraint.schur)
        return refuse(
            scope, "multigrid alone cannot treat a constraint; use --solver gmres --precond block");
    if (!c || !choose_options(solver, algebraic, &options))
        return false;
    Scope work = scope_beside(scope);
    if (operator_compact_within(scope, &work, solver->a, &compact))
        c->mg = solver->mg = create_cycle(solver, &work, compact.matrix, &options);
    scope_free(&work);
    if (!c->mg)
        return false;
    solver->inverse = (LinearMap){apply_cycle, c, multigrid_operations(c->mg)};
    solver->details = text_format(scope, ", %s", c->mg->description = describe(solver, &options));
    if (!compact_lift(scope, &compact, &solver->inverse))
        return false;
    if (!solver->kind->step || solver->kind->traits & USES_PRECOND)
        return true;
    solver->state = c;
    return correction_setup(solver);
}

bool amg_setup(Solver *solver) {
    return sparse_cycle_setup(solver, true);
}

/* The cycle is in single precision, so it works on the true residual. */
double sparse_cycle_step(Solver *solver, double *u, const double *b, int iteration, bool zero) {
    SparseCycle *c = solver->state;
    c->is_first = iteration == 1;
    solver->operations =
        operator_operations(solver->a) +
        (c->is_first ? multigrid_first_operations(c->mg) : solver->inverse.operations);
    return correction_step(solver, u, b, iteration, zero);
}
