#include "cluster/engine.h"

#include "base/machine.h"
#include "linalg/vector.h"
#include "linear/plan/fallback.h"
#include "problem/model/equation.h"

#include <float.h>

enum { PATIENCE = 60 };

static bool is_symmetric(ClusterSolve *s) {
    const Part *part = s->part;
    if (!part->model)
        return csr_is_symmetric(part->matrix);
    if (is_self_adjoint(part->model->problem))
        return true;
    WORK_SCOPE(work, s->scope);
    double **v = vectors_create(&work, 2, part->share.count);
    return team_agrees(s->scope) && hypre_is_symmetric(s->hypre, v[0], v[1]);
}

static bool check_diagonal(const ClusterSolve *s) {
    const Share *share = &s->part->share;
    for (size_t i = 0; s->plan.method.inner != INNER_NONE && i < share->count; i++)
        if (s->part->diagonal[i] == 0)
            return refuse(
                s->scope,
                "the preconditioner divides by the diagonal, which is zero in row %zu; try "
                "--precond none, or --solver direct in the plain pdesolve",
                (size_t)share->first_row + i + 1);
    return true;
}

/* Builds the matrix and the solver of the plan. */
static bool set_up(ClusterSolve *s) {
    HypreMethod *method = &s->plan.method;
    const double start = seconds_now();
    s->hypre_seconds += s->hypre ? hypre_seconds(s->hypre) : 0;
    scope_free(&s->own);
    s->hypre = NULL;
    if (!check_diagonal(s) || !(s->hypre = part_to_hypre(&s->own, s->part, method)))
        return false;
    const bool symmetric = is_symmetric(s);
    if (!symmetric && method->outer == OUTER_CG)
        return refuse(s->scope,
                      "cg needs a symmetric matrix, and this one is not; use --solver gmres");
    if (!symmetric && s->part->singular)
        return refuse(s->scope, "pdesolve-mpi does not cover singular problems that are not "
                                "symmetric; the plain pdesolve does");
    if (!s->plan.outer_named && symmetric && !s->part->negative_reaction)
        method->outer = OUTER_CG;
    const double built = seconds_now();
    hypre_setup(s->hypre, method->outer);
    s->assembly_seconds += built - start;
    s->setup_seconds += seconds_now() - built;
    return !failed(s->scope);
}

/* As |A| |u| is about twice the diagonal's part of it. */
static double rounding_level(void *context) {
    const ClusterSolve *s = context;
    double sum = 0;
    for (size_t i = 0; i < s->part->share.count; i++)
        sum += square(2 * fabs(s->part->diagonal[i] * s->u[i]) + fabs(s->b[i]));
    return DBL_EPSILON * sqrt(team_total(s->scope, sum));
}

static void note_error(void *context, int step, const double *x) {
    const ClusterSolve *s = context;
    s->errors[step] = s->observer.error_of(s->observer.context, x);
}

/* One call of hypre. Its history is taken on trust, but its last residual is computed anew. */
static void run_leg(ClusterSolve *s, Monitor *m) {
    const double far = 1e3;          /* from the target: there is room for two calls */
    const double just_inside = 0.9;  /* hypre's residual drifts from the true one */
    const double attainable = 1e-15; /* a reduction near the machine's precision */
    const double least_gain = 1e-4;  /* less in a whole call is stagnation */
    const bool is_on_trial = s->plan.may_move_on && s->plan.method.inner != INNER_AMG;
    const int left = m->cap - m->iteration,
              most = min_int(left, s->plan.may_move_on ? PATIENCE : 1000);
    const double before = monitor_residual(m), *norms = NULL;
    /* The error shows in the change over a call, so the first one stops a little short. */
    const double margin =
        m->limits.error_share > 0 && isnan(m->settling.change) && before > far * m->target
            ? 100
            : just_inside;
    const double target = fmax(m->limits.exactly ? 0 : margin * m->target, attainable * before);
    for (int k = 0; k <= most; k++)
        s->errors[k] = MISSING;
    int steps = 0;
    if (before > 0)
        steps = hypre_iterate(s->hypre, s->b, s->u, target, most,
                              s->observer.error_of ? note_error : NULL, s, &norms);
    for (int k = 1; k < steps; k++)
        monitor_record_past(m, norms[k], s->errors[k]);
    const double estimate = norms ? norms[steps] : MISSING,
                 residual = hypre_residual(s->hypre, s->b, s->u);
    monitor_verify(m, steps < most && norms && margin < 1 ? 0 : estimate, residual, s->u);
    if (norms && !m->limits.exactly &&
        (is_on_trial ? steps == PATIENCE : residual > (1 - least_gain) * before))
        monitor_fail(m, is_on_trial ? STATUS_SLOW : STATUS_STAGNATED, NULL, s->u);
}

static void run_method(void *context, Monitor *m, double *u, bool zero) {
    ClusterSolve *s = context;
    (void)u, (void)zero;
    monitor_resume(m, s->plan.method.inner >= INNER_PFMG ? 2000 : 1000000, 100, 0);
    while (team_agrees(s->scope) && m->status == STATUS_RUNNING)
        run_leg(s, m);
}

static bool has_next(const void *context) {
    const ClusterSolve *s = context;
    return s->plan.may_move_on;
}

static const char *move_on(void *context) {
    ClusterSolve *s = context;
    s->plan.method.inner = INNER_AMG;
    s->plan.method.outer = OUTER_GMRES;
    s->plan.may_move_on = false;
    s->plan.outer_named = true;
    s->plan.reason = "the first choice stalled";
    return set_up(s) ? cluster_describe(s->scope, &s->plan.method) : NULL;
}

static bool check_range(const ClusterSolve *s) {
    const double largest = vector_max(s->b, s->part->share.count);
    if (largest > 0 && !squares_are_safe(largest))
        refuse(s->scope,
               "the right-hand side, of size %g, is beyond the range of hypre's norms; change the "
               "units",
               largest);
    return !failed(s->scope);
}

static bool solve(void *state, double *u, const double *b, bool zero, Limits limits,
                  Observer observer, Outcome *outcome) {
    ClusterSolve *s = state;
    const size_t count = s->part->share.count;
    const double start = seconds_now(), preparing = s->assembly_seconds + s->setup_seconds;
    const Attempts attempts = {
        .context = s, .run = run_method, .has_next = has_next, .move_on = move_on};
    Monitor m = {.scope = s->scope,
                 .limits = limits,
                 .observer = observer,

                 .measure_noise = rounding_level,
                 .noise_context = s};
    s->u = u;
    /* hypre takes b without const. */
    s->b = b == s->task->rhs ? s->task->rhs : NEW(s->scope, double, count);
    if (s->b && s->b != b)
        vector_copy(s->b, b, count);
    s->observer = observer;
    s->errors = NEW(s->scope, double, HYPRE_MOST_STEPS + 1);
    const double norm = sqrt(vector_dot(b, b, count));
    if (failed(s->scope) || !check_range(s) || !settling_create(s->scope, NULL, count, &m.settling))
        return false;
    monitor_start(&m, norm, hypre_residual(s->hypre, s->b, u), u);
    run_attempts(&attempts, &m, u, count, zero);
    if (!team_agrees(s->scope))
        return false;
    *outcome = monitor_outcome(&m, u, s->plan.method.outer == OUTER_CYCLE);
    outcome->setup_seconds = s->setup_seconds;
    outcome->solve_seconds =
        seconds_now() - start - (s->assembly_seconds + s->setup_seconds - preparing);
    s->task->assembly_seconds += s->assembly_seconds;
    s->assembly_seconds = s->setup_seconds = 0;
    nullspace_centre(&s->task->linear.null, u);
    return true;
}

static bool take_own_rows(ClusterSolve *s, Task *task) {
    s->part = &s->matrix_part;
    if (task_is_complex(task))
        return leave_to_plain(s->scope, "complex matrices");
    if (task->columns > 1)
        return refuse(s->scope,
                      "pdesolve-mpi takes one right-hand side; the plain pdesolve takes several");
    if (!part_of_matrix(s->scope, operator_csr(&task->linear.a), s->part))
        return false;
    task->rhs += s->part->share.first_row;
    task->linear.a.size = s->part->share.count;
    return true;
}

static void free_own(void *object) {
    scope_free(&((ClusterSolve *)object)->own);
}

static void *prepare(void *context, Scope *scope, const Request *request, Task *task) {
    ClusterSolve *s = context;
    *s = (ClusterSolve){.scope = scope, .task = task, .own = scope_beside(scope)};
    if (task->discrete)
        s->part = part_of_discrete(task->discrete);
    else if (!take_own_rows(s, task))
        return NULL;
    return scope_defer(scope, free_own, s) &&
                   cluster_plan(scope, &request->method, s->part, &s->plan) && set_up(s)
               ? s
               : NULL;
}

static MethodUsed describe(void *state) {
    const ClusterSolve *s = state;
    return (MethodUsed){.method = cluster_describe(s->scope, &s->plan.method),
                        .reason = s->plan.reason,
                        .label = "hypre"};
}

Engine cluster_engine(ClusterSolve *state) {
    return (Engine){.context = state,
                    .discretize = discretize_over_ranks,
                    .prepare = prepare,
                    .solve = solve,
                    .describe = describe};
}
