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

/* The c of  c w . grad(u)  where a flow w carries the unknown; else 1. */
static Expr carried_capacity(const Problem *problem, int field) {
    Pool *pool = problem->pool;
    const Expr wind = expr_sub(pool, form_coefficient(problem, field, 0, field, 1),
                               form_coefficient(problem, field, 1, field, 0));
    for (int other = 0; problem->form.has_multiplier && other < problem->unknown_count; other++) {
        const Expr c = expr_partial(pool, wind, variable_of_field(VAR_U, other));
        if (c != ZERO && !expr_uses(pool, c, VARS_UNKNOWN))
            return expr_call(pool, "abs", expr_div(pool, c, problem->form.row[field].factor),
                             NO_EXPR);
    }
    return volume_metric(pool, problem->coordinates);
}

/* As `weights` are written, with the sign that makes the diffusion damp. */
static Expr natural_rate(const Problem *problem, int field) {
    Pool *pool = problem->pool;
    const FormRow *row = &problem->form.row[field];
    if (!row->diffuses)
        return ZERO;
    const double diffusion = typical_value(
        problem, expr_mul(pool, row->factor, form_coefficient(problem, field, 1, field, 1)));
    return expr_scale(pool, (diffusion < 0) == problem->negated ? 1 : -1,
                      expr_mul(pool, carried_capacity(problem, field),
                               expr_variable(pool, variable_of_field(VAR_U, field))));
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
    for (int field = 0; field < s->task->problem->unknown_count; field++)
        rates[field] = natural_rate(s->task->problem, field);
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

/* Cells that are too large may make a mode grow, so the next finer ones must agree. A skew system
 * is one of higher order in disguise, and its unknowns have no natural rates. */
bool system_is_unstable(Scope *scope, const Solution *own, const Solution *rungs, int count) {
    const Problem *problem = own->task->problem;
    if (!own->result || own->request->is_in_time || !task_is_nonlinear(own->task) ||
        !problem_is_system(problem) || problem->is_complex || own->result->answer->is_judged ||
        own->task->discrete->is_skew ||
        !newton_options(own->request, GIVEN_NOTHING).judges_stability)
        return false;
    double complex value = 0;
    const bool is_asked_for = own->request->estimate == ESTIMATE_ON;
    const Solution *coarsest = is_asked_for ? own : &rungs[count - 1];
    return (is_asked_for || (double)task_unknowns(coarsest->task) <= limit.most_unknowns) &&
           has_growing_mode(scope, coarsest, &value) &&
           (coarsest->task == own->task || has_growing_mode(scope, &rungs[count - 2], &value));
}
