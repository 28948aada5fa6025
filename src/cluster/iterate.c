#include "cluster/iterate.h"

#include "backends/mpi.h"
#include "base/machine.h"
#include "base/numeric.h"
#include "linalg/vector.h"
#include "problem/equation.h"

enum { PATIENCE = 60 };

static bool is_symmetric(ClusterSolve *s) {
    const Part *part = s->part;
    if (!part->model)
        return csr_is_symmetric(part->matrix);
    if (is_self_adjoint(part->model->problem))
        return true;
    Scope work = scope_beside(s->scope);
    double **v = vectors_create(&work, 2, part->share.count);
    const bool symmetric = ranks_agree(s->scope) && hypre_is_symmetric(s->hypre, v[0], v[1]);
    scope_free(&work);
    return symmetric;
}

bool cluster_prepare(ClusterSolve *s) {
    HypreMethod *method = &s->plan.method;
    const double start = seconds_now();
    s->hypre_seconds += s->hypre ? hypre_seconds(s->hypre) : 0;
    scope_free(&s->own);
    if (!(s->hypre = part_to_hypre(&s->own, s->part, method)))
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
        sum += square(2 * fabs(s->part->diagonal[i] * s->u[i]) + fabs(s->part->b[i]));
    ranks_sum(&sum, 1);
    return DBL_EPSILON * sqrt(sum);
}

static void note_error(void *context, int step, const double *x) {
    const ClusterSolve *s = context;
    s->errors[step] = spread_error(&s->spread, x).l2;
}

/* One call of hypre. Its history is taken on trust, but its last residual is computed anew. */
static void run_leg(ClusterSolve *s, Monitor *m, History *history, bool wants_errors) {
    const int left = m->cap - m->iteration,
              most = s->plan.may_move_on ? min_int(left, PATIENCE) : min_int(left, 1000);
    const double before = monitor_residual(m), *norms = NULL;
    const double target = fmax(m->limits.exactly ? 0 : 0.9 * m->target, 1e-15 * before);
    for (int k = 0; k <= most; k++)
        s->errors[k] = MISSING;
    const int steps = before > 0 ? hypre_iterate(s->hypre, s->part->b, s->u, target, most,
                                                 wants_errors ? note_error : NULL, s, &norms)
                                 : 0;
    for (int k = 1; k < steps; k++) {
        history->given_error = s->errors[k];
        monitor_record(m, norms[k], s->u);
    }
    const double estimate = norms ? norms[steps] : MISSING,
                 residual = hypre_residual(s->hypre, s->part->b, s->u);
    history->given_error = wants_errors ? spread_error(&s->spread, s->u).l2 : MISSING;
    monitor_verify(m, steps < most && norms ? 0 : estimate, residual, s->u);
    if (norms && !m->limits.exactly &&
        (s->plan.may_move_on ? steps == PATIENCE : residual > (1 - 1e-4) * before))
        monitor_fail(m, s->plan.may_move_on ? STATUS_SLOW : STATUS_STAGNATED, NULL, s->u);
}

static bool move_on(ClusterSolve *s, Monitor *m) {
    HypreMethod *method = &s->plan.method;
    const Status status = m->status;
    s->plan.may_move_on = false;
    if (method->inner == INNER_AMG && status == STATUS_SLOW)
        return true;
    if (!(monitor_residual(m) < m->history[0]))
        vector_zero(s->u, s->part->share.count);
    method->inner = INNER_AMG;
    method->outer = OUTER_GMRES;
    s->plan.outer_named = true;
    s->plan.reason = "the first choice stalled";
    if (!cluster_prepare(s))
        return false;
    m->history[m->iteration] = hypre_residual(s->hypre, s->part->b, s->u);
    monitor_note(m, text_format(s->scope, "auto: %s after %d iterations; moving to %s",
                                status_name(status), m->iteration,
                                cluster_describe(s->scope, method)));
    return true;
}

bool cluster_iterate(ClusterSolve *s, Limits limits, History *history, Outcome *outcome) {
    const Part *part = s->part;
    const double start = seconds_now(), preparing = s->assembly_seconds + s->setup_seconds;
    double wants_errors = history->live && !history->live->quiet,
           squares = vector_dot(part->b, part->b, part->share.count);
    Monitor m = {s->scope,
                 .limits = limits,
                 .observer = history_observer(history),
                 .scale = 1,
                 .measure_noise = rounding_level,
                 .noise_context = s};
    s->errors = NEW(s->scope, double, HYPRE_MOST_STEPS + 1);
    ranks_max(&wants_errors, 1);
    ranks_sum(&squares, 1);
    double largest = vector_max(part->b, part->share.count);
    ranks_max(&largest, 1);
    if (largest > 1e140 || (largest > 0 && largest < 1e-140))
        refuse(s->scope,
               "the right-hand side, of size %g, is beyond the range of hypre's norms; change the "
               "units",
               largest);
    if (!ranks_agree(s->scope))
        return false;
    history->given_error = wants_errors > 0 ? spread_error(&s->spread, s->u).l2 : MISSING;
    monitor_start(&m, sqrt(squares), hypre_residual(s->hypre, part->b, s->u), s->u);
    while (ranks_agree(s->scope)) {
        monitor_resume(&m, s->plan.method.inner >= INNER_PFMG ? 2000 : 1000000, 100, 0);
        while (m.status == STATUS_RUNNING && ranks_agree(s->scope))
            run_leg(s, &m, history, wants_errors > 0);
        const bool failed_here = m.status > STATUS_MAX_ITERATIONS && m.iteration < m.cap;
        if (!ranks_agree(s->scope) || !failed_here || !s->plan.may_move_on || !move_on(s, &m))
            break;
    }
    if (failed(s->scope))
        return false;
    *outcome = monitor_outcome(&m, s->u, s->plan.method.outer == OUTER_CYCLE);
    outcome->setup_seconds = s->setup_seconds;
    outcome->solve_seconds =
        seconds_now() - start - (s->assembly_seconds + s->setup_seconds - preparing);
    s->hypre_seconds += hypre_seconds(s->hypre);
    return true;
}
