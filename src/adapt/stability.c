/* Would the steady state of a nonlinear system last in time? Its equations have no rates, so each
 * unknown that diffuses is given the natural one, and the mode that grows fastest is sought. */
#include "adapt/inspect.h"
#include "eigen/eigen.h"
#include "expr/calculus.h"
#include "linalg/complex.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

static const struct {
    double most_unknowns; /* of the first search, unasked; each pole costs a factorization */
    double tolerance;     /* only a sign is wanted */
    double neutral; /* of the modulus: a mode that grows less may be a shift along a symmetry */
} limit = {.most_unknowns = 15000, .tolerance = 1e-4, .neutral = 1e-3};

/* Along the first axis, in the equation of an unknown. */
static Expr wind_of(const Problem *problem, int field) {
    return expr_sub(problem->pool, form_coefficient(problem, field, 0, field, 1),
                    form_coefficient(problem, field, 1, field, 0));
}

/* The c of  c w . grad(u)  where a flow w carries the unknown; else 1. */
static Expr carried_capacity(const Problem *problem, int field) {
    Pool *pool = problem->pool;
    for (int other = 0; problem->form.has_multiplier && other < problem->unknown_count; other++) {
        const Expr c = expr_partial(pool, wind_of(problem, field), variable_of_field(VAR_U, other));
        if (c != ZERO && !expr_uses(pool, c, VARS_UNKNOWN))
            return expr_call(pool, "abs", expr_div(pool, c, problem->form.row[field].factor),
                             NO_EXPR);
    }
    return volume_metric(pool, problem->coordinates);
}

/* The rate of an unknown in the equation of a field, as `weights` are written. Its sign is that
 * with which the rate of the field itself is damped by its diffusion. */
static Expr damped_rate(const Problem *problem, int field, int unknown) {
    Pool *pool = problem->pool;
    const double diffusion =
        typical_value(problem, expr_mul(pool, problem->form.row[field].factor,
                                        form_coefficient(problem, field, 1, field, 1)));
    return expr_scale(pool, (diffusion < 0) == problem->negated ? 1 : -1,
                      expr_mul(pool, carried_capacity(problem, field),
                               expr_variable(pool, variable_of_field(VAR_U, unknown))));
}

/* The m of an equation  -a laplace(u) + b m + c u = f,  which defines a moment or a vorticity; or
 * -1. The equation of m must lead back to u, itself or by its conditions. */
static int defined_field(const Discrete *d, int u) {
    const Problem *problem = d->model.problem;
    int m = -1;
    for (int field = 0; field < problem->unknown_count; field++) {
        const Expr b = form_coefficient(problem, u, 0, field, 0);
        const bool is_other = b != ZERO && field != u;
        if ((is_other && m >= 0) || expr_uses(problem->pool, b, VARS_UNKNOWN))
            return -1;
        m = is_other ? field : m;
    }
    if (m < 0 || !problem->form.row[u].diffuses || !problem->form.row[m].diffuses)
        return -1;
    /* With a c that damps, it is the equation of a species that decays. */
    if (typical_value(problem, expr_mul(problem->pool, form_coefficient(problem, u, 0, u, 0),
                                        form_coefficient(problem, u, 1, u, 1))) > 0)
        return -1;
    bool leads_back = d->is_skew;
    for (int part = 0; part < 2; part++)
        for (int of_u = 0; of_u < 2; of_u++)
            leads_back |= form_coefficient(problem, m, part, u, of_u) != ZERO;
    return leads_back ? m : -1;
}

/* A definition has no rate. The equation of m is then one of fourth order for u, and takes the rate
 * of u, as that of a beam does; unless a wind carries m, as it does a vorticity. False if there are
 * no natural rates: a value and a slope are given, but the order is not four. */
static bool find_natural_rates(const Discrete *d, Expr *rates) {
    const Problem *problem = d->model.problem;
    Pool *pool = problem->pool;
    bool is_paired[MAX_UNKNOWNS] = {false}, has_pair = false;
    for (int field = 0; field < problem->unknown_count; field++)
        rates[field] =
            problem->form.row[field].diffuses ? damped_rate(problem, field, field) : ZERO;
    for (int u = 0; u < problem->unknown_count; u++) {
        const int m = defined_field(d, u);
        if (m < 0 || is_paired[u] || is_paired[m])
            continue;
        has_pair = is_paired[u] = is_paired[m] = true;
        rates[u] = ZERO;
        /* m = (a / b) laplace(u), so a wave has m = -(a / b) k^2 u. */
        const double ab =
            typical_value(problem, expr_mul(pool, form_coefficient(problem, u, 1, u, 1),
                                            form_coefficient(problem, u, 0, m, 0)));
        if (!expr_uses(pool, wind_of(problem, m), VARS_UNKNOWN))
            rates[m] = expr_scale(pool, ab > 0 ? -1 : 1, damped_rate(problem, m, u));
    }
    return has_pair || !d->is_skew;
}

/* Sets its eigenvalue, and looks only near that if it is set already. A search that fails shows
 * nothing. */
static bool has_growing_mode(Scope *scope, const Solution *s, double complex *value) {
    const Discrete *d = s->task->discrete;
    WORK_SCOPE(work, scope);
    Expr rates[MAX_UNKNOWNS];
    Operator mass;
    EigenPairs pairs;
    Trial trial;
    if (!find_natural_rates(d, rates))
        return false;
    const EigenRequest search = {.system = &s->task->linear,
                                 .mass = &mass,
                                 .sweeps = true,
                                 .has_left_end = true,
                                 .only_if_left = true,
                                 .near = *value != 0 ? value : NULL,
                                 .count = 1,
                                 .shift = MISSING,
                                 .limits = residual_limit(limit.tolerance),
                                 .seed = s->request->seed};
    trial_begin(&work, &trial);
    const bool is_found = d->equations->mass(&work, d, rates, &mass) &&
                          eigen_solve(&work, &search, &pairs) && pairs.converged[0];
    trial_end(&trial, EXCUSE_ALL);
    if (is_found)
        *value = complex_of(pairs.re[0], pairs.im[0]);
    return is_found && pairs.re[0] + pairs.residual[0] < -limit.neutral * fabs(pairs.im[0]);
}

/* Cells that are too large may make a mode grow, so the next finer ones must agree. */
bool system_is_unstable(Scope *scope, const Solution *own, const Solution *rungs, int count) {
    const Problem *problem = own->task->problem;
    if (!own->result || own->request->is_in_time || !task_is_nonlinear(own->task) ||
        !problem_is_system(problem) || problem->is_complex || own->result->answer->is_judged ||
        !newton_options(own->request, GIVEN_NOTHING).judges_stability)
        return false;
    double complex value = 0;
    const bool is_asked_for = own->request->estimate == ESTIMATE_ON;
    /* In one dimension the search costs little, and a pattern may be too short for a rung. */
    const bool is_cheap =
        problem->dim == 1 && (double)task_unknowns(own->task) <= limit.most_unknowns;
    const Solution *coarsest = is_asked_for || is_cheap ? own : &rungs[count - 1];
    return (is_asked_for || (double)task_unknowns(coarsest->task) <= limit.most_unknowns) &&
           has_growing_mode(scope, coarsest, &value) &&
           (coarsest->task == own->task || has_growing_mode(scope, &rungs[count - 2], &value));
}
