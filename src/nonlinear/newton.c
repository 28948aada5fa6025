/* The strategy: a table of attempts, each a start and a way to step, which are made in turn. */
#include "nonlinear/newton.h"

#include "backends/direct.h"
#include "base/machine.h"
#include "linalg/structure.h"
#include "linalg/vector.h"

enum { MOST_STEPS = 100, MOST_TIME_STEPS = 300, QUICK_STEPS = 8 };
/* Steps on a flow are dear, and continuation does better than a long search. */
enum { MOST_FLOW_STEPS = 15 };
/* On more unknowns than this, an attempt that seldom helps costs too much. */
enum { SMALL_GRID = 20000 };

/* A start needs no more digits than the coarser grid has right. */
static const Limits coarse_limits = {.tolerance = 1e-3, .iterations = -1, .error_share = 1e-4};
/* The test of stability: the tolerance of its solve, and the share of z that may be negative. */
static const double stability_tolerance = 1e-4, stability_slack = 0.05;
static const double most_for_inertia = 4e9; /* operations: under a second */
/* What the sources of a singular problem may miss their balance by, over the first residual. */
static const double most_imbalance = 1e-2;

typedef enum { FROM_GIVEN, FROM_COARSER, FROM_LIFTED, FROM_BALANCED, FROM_ZERO } Start;
typedef enum { BY_DAMPING, BY_LOADING, BY_PSEUDO_TIME } Globalisation;

static const char *const start_names[] = {
    [FROM_GIVEN] = "the first guess",
    [FROM_COARSER] = "the solution from coarser grids",
    [FROM_LIFTED] = "the smooth extension of the boundary values",
    [FROM_BALANCED] = "a bump that balances the equation on average",
    [FROM_ZERO] = "zero"};

typedef struct {
    Start start;
    Globalisation way;
    bool needs_small_grid;
} Attempt;

// clang-format off
static const Attempt attempts[] = {
    {FROM_GIVEN,    BY_DAMPING,     false},
    {FROM_GIVEN,    BY_PSEUDO_TIME, true},
    {FROM_COARSER,  BY_DAMPING,     false},
    {FROM_LIFTED,   BY_DAMPING,     false},
    {FROM_BALANCED, BY_DAMPING,     false},
    {FROM_ZERO,     BY_LOADING,     false},
    {FROM_LIFTED,   BY_PSEUDO_TIME, false},
    {FROM_BALANCED, BY_PSEUDO_TIME, true},
};
// clang-format on

typedef struct {
    Iterate *it;
    double *given, *start;
    bool has_wandered; /* the last attempt was not led straight to its solution */
    bool is_judged;    /* the stability of that solution is known */
    int made;          /* attempts */
    Start last_start;
    Status first_status;
    const char *first_cause, *fault;
    double *best, best_residual; /* of the iterates at which attempts have failed */
} Search;

/* Nested iteration. Above a cell Peclet number of 1 the coarse solution may be a spurious root, and
 * a grid that is too coarse for the problem is no reason to stop. A team cannot interpolate
 * between grids. */
static bool coarser_start(Iterate *it, double *start) {
    const NewtonOptions options = {
        .backtrack = true, .is_for_start = true, .inner = method_unnamed()};
    WORK_SCOPE(work, it->scope);
    NewtonResult result;
    Trial trial;
    trial_begin(&work, &trial);
    Discrete *coarse = it->discrete->halo ? NULL : discrete_coarser(&work, it->discrete);
    double *u = coarse ? NEW(&work, double, coarse->size) : NULL;
    bool is_found =
        u && newton_solve(&work, coarse, u, &options, coarse_limits, (Observer){0}, &result) &&
        status_is_success(result.outcome.status);
    if (is_found) {
        monitor_count(&it->monitor,
                      result.outcome.work_units * operator_operations(&result.jacobian.a));
        is_found = (result.jacobian.pde.peclet <= 1 || !has_wind(coarse->model.problem)) &&
                   coarse->functions->interpolate(&work, coarse, u, it->discrete, start);
    }
    trial_end(&trial, EXCUSE_INPUT);
    return is_found;
}

/* NULL if there is no such start. */
static double *find_start(Search *s, Start start) {
    Iterate *it = s->it;
    switch (start) {
    case FROM_GIVEN: return s->given;
    case FROM_COARSER: return coarser_start(it, s->start) ? s->start : NULL;
    case FROM_LIFTED: return lifted_start(it->scope, it->discrete, s->start) ? s->start : NULL;
    case FROM_BALANCED: return balanced_start(it->scope, it->discrete, s->start) ? s->start : NULL;
    default: vector_zero(s->start, it->discrete->size); return s->start;
    }
}

static bool is_there_already(Iterate *it, const double *start) {
    vector_mix(it->step, 1, start, -1, it->u, it->discrete->size);
    return it->has_history && !it->stale && vector_max(it->step, it->discrete->size) == 0;
}

static bool go_to_start(Search *s, Attempt attempt) {
    Iterate *it = s->it;
    double *start = find_start(s, attempt.start);
    if (!start || failed(it->scope) || (start != s->given && !iterate_admit(it, start)))
        return false;
    const bool stays = is_there_already(it, start);
    if (!stays && !iterate_restart(it, start)) {
        s->fault = it->discrete->equations->fault(it->scope, it->discrete);
        return false;
    }
    const char *how = attempt.way == BY_PSEUDO_TIME ? ", and steps in pseudo-time follow" : "";
    if (it->monitor.iteration && (!stays || *how))
        monitor_note(&it->monitor,
                     text_format(it->scope, "iteration %d is %s%s", it->monitor.iteration,
                                 start_names[attempt.start], how));
    iterate_stop(it, STATUS_RUNNING, NULL);
    return true;
}

static void allow_steps(Iterate *it, int count) {
    Monitor *m = &it->monitor;
    m->cap = m->limits.iterations >= 0 ? m->limits.iterations : m->iteration + count;
}

/* A root at which the diffusion is negative somewhere is none of the problem's. */
static void check_sign(Iterate *it) {
    const Discrete *d = it->discrete;
    const bool is_root =
        it->monitor.status == STATUS_CONVERGED || it->monitor.status == STATUS_ROUNDOFF;
    const char *fault = is_root ? d->equations->sign_change(it->scope, d, it->u) : NULL;
    if (fault)
        iterate_stop(it, STATUS_BREAKDOWN,
                     text_format(it->scope,
                                 "the equation is not elliptic at the solution that was found: %s",
                                 fault));
}

/* False if it could not start. */
static bool make_attempt(Search *s, Attempt attempt) {
    Iterate *it = s->it;
    const bool is_small = apparent_size(it->scope, it->discrete->unknowns) <= SMALL_GRID;
    if ((attempt.needs_small_grid && !is_small) || !go_to_start(s, attempt))
        return false;
    const int first = it->monitor.iteration;
    double load = 0;
    if (attempt.way == BY_PSEUDO_TIME) {
        allow_steps(it, is_small ? MOST_TIME_STEPS : MOST_STEPS / 2);
        take_pseudo_time_steps(it);
    }
    if (attempt.way == BY_LOADING && it->options->backtrack && !it->monitor.limits.exactly) {
        allow_steps(it, MOST_TIME_STEPS);
        load = raise_load(it);
    }
    allow_steps(it,
                it->discrete->model.problem->form.has_multiplier ? MOST_FLOW_STEPS : MOST_STEPS);
    const int cuts = take_newton_steps(it, it->options->backtrack);
    check_sign(it);
    s->has_wandered = cuts || it->monitor.iteration - first > QUICK_STEPS;
    s->last_start = attempt.start;
    if (!status_is_success(it->monitor.status) && it->residual < s->best_residual) {
        s->best_residual = it->residual;
        vector_copy(s->best, it->u, it->discrete->size);
    }
    /* Of all failures, the first that got under way says the most; for a system, the load reached.
     */
    const bool says_more =
        attempt.way == BY_LOADING
            ? load > 0 && problem_is_system(it->discrete->model.problem)
            : s->first_status == STATUS_BREAKDOWN && it->monitor.status == STATUS_STAGNATED;
    if (!s->made++ || says_more) {
        s->first_status = it->monitor.status;
        s->first_cause = it->monitor.cause;
    }
    return true;
}

static bool has_one_attempt(const Iterate *it) {
    return !it->options->backtrack || it->options->given == GIVEN_NEIGHBOUR ||
           it->monitor.limits.exactly;
}

static bool is_over(const Search *s) {
    const Iterate *it = s->it;
    const Monitor *m = &it->monitor;
    const bool is_out_of_steps = m->limits.iterations >= 0 && m->iteration >= m->limits.iterations;
    return failed(it->scope) || interrupted(it->scope) ||
           (s->made && (status_is_success(m->status) || has_one_attempt(it) || is_out_of_steps));
}

/* A wind makes z grow exponentially along it, so its largest value is no measure of the rest. */
static double geometric_mean(Scope *scope, const double *z, size_t size) {
    double logs = 0, count = 0;
    for (size_t i = 0; i < size; i++) {
        logs += z[i] != 0 ? log(fabs(z[i])) : 0;
        count += z[i] != 0;
    }
    return exp(team_total(scope, logs) / fmax(team_total(scope, count), 1));
}

/* J z = 1 has a positive solution just if all modes of a diffusion decay. */
static bool is_stable(Iterate *it) {
    if (!iterate_linearise(it) || it->linear.a.singular)
        return true;
    operator_ones(&it->linear.a, it->spare);
    if (!iterate_solve_jacobian(it, it->step, it->spare, stability_tolerance))
        return true;
    const double slack =
        stability_slack * (has_wind(it->discrete->model.problem)
                               ? geometric_mean(it->scope, it->step, it->discrete->size)
                               : vector_max(it->step, it->discrete->size));
    bool is_positive = true;
    for (size_t i = 0; i < it->discrete->size; i++)
        is_positive &= !(it->step[i] < -slack);
    return team_all(it->scope, is_positive);
}

static bool resolves_wind(Iterate *it) {
    return it->linear.pde.peclet <= 1;
}

/* Makes other attempts, and goes back to the present solution unless one finds a better. */
static void look_further(Search *s, const Attempt *others, int count,
                         bool (*is_better)(Iterate *)) {
    Iterate *it = s->it;
    const Start origin = s->last_start;
    double *found = NEW(it->scope, double, it->discrete->size);
    if (!found)
        return;
    vector_copy(found, it->u, it->discrete->size);
    for (int a = 0; a < count && !interrupted(it->scope); a++)
        if (make_attempt(s, others[a]) && status_is_success(it->monitor.status) && is_better(it))
            return;
    s->last_start = origin;
    if (!interrupted(it->scope) && !is_there_already(it, found) && iterate_restart(it, found)) {
        monitor_note(&it->monitor, "nothing better was found, so it is that solution again");
        allow_steps(it, MOST_STEPS);
        take_newton_steps(it, true);
    }
}

/* A search may end at a root that only the grid has, or at a linearly unstable steady state. A
 * guess of the user's may aim at the second kind. */
static void doubt_solution(Search *s) {
    static const Attempt direct[] = {{FROM_COARSER, BY_DAMPING, false},
                                     {FROM_LIFTED, BY_DAMPING, false}};
    static const Attempt natural[] = {{FROM_LIFTED, BY_PSEUDO_TIME, true}};
    Iterate *it = s->it;
    const Discrete *d = it->discrete;
    if (s->last_start == FROM_GIVEN) {
        if (s->has_wandered && !resolves_wind(it))
            look_further(s, direct, COUNT_OF(direct), resolves_wind);
        return;
    }
    const bool is_trivial = it->accuracy.size == 0;
    const bool was_checked = s->last_start == FROM_COARSER && !s->has_wandered && !is_trivial;
    if (was_checked || apparent_size(it->scope, d->unknowns) > SMALL_GRID ||
        problem_is_system(d->model.problem) || is_stable(it))
        return;
    if (is_trivial) {
        warn(it->scope, "u = 0 is a solution, but an unstable one; --initial may find others");
        s->is_judged = true;
        return;
    }
    monitor_note(&it->monitor, "that solution is unstable");
    look_further(s, natural, COUNT_OF(natural), is_stable);
}

void warn_of_instability(const Scope *scope) {
    warn(scope, "this solution is linearly unstable, so it would not last in time; another "
                "--initial may find a stable one, and pdesolve stability the modes that grow");
}

/* A symmetric Jacobian with a positive diagonal is that of an energy, and a negative eigenvalue is
 * a way down from it. False if the question is still open. */
static bool judge_stability(Iterate *it) {
    const Problem *problem = it->discrete->model.problem;
    if (!it->options->judges_stability || problem->form.has_multiplier || problem->is_complex ||
        (it->accuracy.size == 0 && !iterate_linearise(it)) || it->linear.a.singular)
        return false;
    const Csr *a = it->discrete->mesh ? operator_csr(&it->linear.a) : NULL;
    int growing = a && it->linear.a.symmetric && csr_row_facts(a).positive_diagonal
                      ? count_negative(it->scope, a, most_for_inertia)
                      : -1;
    if (growing < 0 && !problem_is_system(problem) && (!has_wind(problem) || resolves_wind(it)))
        growing = !is_stable(it);
    if (growing > 0)
        warn_of_instability(it->scope);
    return growing >= 0;
}

static void give_up(Search *s) {
    Iterate *it = s->it;
    const bool may_add_row = it->monitor.limits.iterations < 0 && !interrupted(it->scope);
    if (may_add_row && s->best_residual < it->residual && iterate_restart(it, s->best))
        monitor_note(&it->monitor,
                     text_format(it->scope, "iteration %d is the best that was reached",
                                 it->monitor.iteration));
    iterate_stop(it, s->first_status, s->first_cause);
}

static bool search(Search *s) {
    Iterate *it = s->it;
    const Discrete *d = it->discrete;
    const Monitor *m = &it->monitor;
    /* Without a guess, u = 0 only gives the first row, which is not worth a large Jacobian. */
    const bool only_notes =
        !s->given && m->limits.iterations < 0 && apparent_size(it->scope, d->unknowns) > SMALL_GRID;
    if (!(only_notes ? iterate_note_start(it) : iterate_restart(it, it->u)) && s->given &&
        !failed(it->scope))
        return refuse_at(it->scope, d->model.problem->source, NULL, "at the first guess, %s",
                         d->equations->fault(it->scope, d));
    /* With no step to take, the guess is the answer. */
    if (it->has_history && (m->limits.iterations == 0 || (it->residual == 0 && s->given)))
        make_attempt(s, (Attempt){s->given ? FROM_GIVEN : FROM_ZERO, BY_DAMPING, false});
    for (int a = 0; a < COUNT_OF(attempts) && !is_over(s); a++)
        make_attempt(s, attempts[a]);
    if (!s->made && !failed(it->scope) && !(interrupted(it->scope) && it->has_history))
        return refuse_at(it->scope, d->model.problem->source, NULL,
                         "%s, for each first guess that was tried; give one with --initial",
                         s->fault);
    if (status_is_success(m->status) && !has_one_attempt(it) && m->limits.iterations < 0)
        doubt_solution(s);
    else if (!status_is_success(m->status))
        give_up(s);
    if (interrupted(it->scope) && !status_is_success(m->status))
        iterate_stop(it, STATUS_INTERRUPTED, NULL);
    s->is_judged = status_is_success(m->status) && (s->is_judged || judge_stability(it));
    if (status_is_success(m->status) && s->given && s->last_start != FROM_GIVEN)
        warn(it->scope, "the first guess led to no sound solution; this one was found from %s",
             start_names[s->last_start]);
    return !failed(it->scope);
}

static bool check_balance(const Iterate *it) {
    const NullSpace *null = &it->linear.null;
    if (!null->dimension || null->names || !status_is_success(it->monitor.status) ||
        fabs(it->imbalance) * vector_norm(null->weights[0], null->size) <=
            most_imbalance * it->monitor.reference + operator_noise(&it->linear.a, it->u, it->rhs))
        return true;
    return refuse(it->scope,
                  "there is no solution: no side fixes u, and the source exceeds the flux through "
                  "the sides by %.6g per unit volume",
                  it->imbalance);
}

bool newton_solve(Scope *scope, Discrete *discrete, double *u, const NewtonOptions *options,
                  Limits limits, Observer observer, NewtonResult *result) {
    const double start = seconds_now();
    Search s = {.it = iterate_create(scope, discrete, u, options, limits, observer),
                .start = NEW(scope, double, discrete->size),
                .best = NEW(scope, double, discrete->size),
                .best_residual = HUGE_VAL};
    /* Interpolation may have carried a neighbour past a barrier. */
    if (s.it && options->given == GIVEN_NEIGHBOUR)
        iterate_admit(s.it, u);
    if (options->given != GIVEN_NOTHING && (s.given = NEW(scope, double, discrete->size)))
        vector_copy(s.given, u, discrete->size);
    if (!s.it || failed(scope) || !search(&s) || !check_balance(s.it))
        return false;
    Iterate *it = s.it;
    nullspace_centre(&it->linear.null, u);
    *result = (NewtonResult){.outcome = monitor_outcome(&it->monitor, u, false),
                             .inner = it->inner,
                             .has_left_guess = s.given && s.last_start != FROM_GIVEN,
                             .is_judged = s.is_judged,
                             .jacobian = it->linear,
                             .rhs = it->rhs};
    result->jacobian.a.product = (LinearMap){0};
    Outcome *outcome = &result->outcome;
    /* The search cannot tell a linear solver that does not suit from a problem with no solution. */
    if (!status_is_success(outcome->status) && !interrupted(scope) && it->inner.failures &&
        method_is_named(&options->inner) && options->inner.solver != SOLVER_DIRECT)
        outcome->cause = text_format(scope,
                                     "%d of the %d linear solves failed, the last as %s; try "
                                     "another method or --omega, or name none",
                                     it->inner.failures, it->inner.solves_made,
                                     status_name(it->inner.last_failure));
    outcome->accuracy = it->accuracy;
    outcome->has_rhs = it->accuracy.size > 0;
    outcome->setup_seconds = it->setup_seconds;
    outcome->solve_seconds =
        seconds_now() - start - it->monitor.observer_seconds - it->setup_seconds;
    return true;
}
