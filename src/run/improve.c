#include "fd/formulas.h"
#include "linalg/vector.h"
#include "linear/plan/singular.h"
#include "nonlinear/newton.h"
#include "run/guess.h"

#include <math.h>

static const Choice improvements[] = {
    [IMPROVE_RICHARDSON] = {"richardson", "extrapolate from a second solve with twice the cells"},
    [IMPROVE_DEFERRED] = {"deferred", "solve again, with the truncation error that fd4 shows"},
    [IMPROVE_ROMBERG] = {"romberg", "extrapolate twice, from three grids"}};
const Family improvement_family = FAMILY_OF(improvements);

bool improvement_check(Scope *scope, Improvement kind, const Model *model) {
    if (model->problem->region != NO_EXPR)
        return refuse(scope, "--improve needs an error that is smooth in h, and the cut cells of a "
                             "region spoil that");
    if (model->problem->is_on_mesh)
        return refuse(
            scope, "--improve needs one unknown on a grid; use --discretization p2, or --refine");
    if (kind == IMPROVE_DEFERRED && model->discretization != &finite_differences)
        return refuse(
            scope,
            "--improve deferred corrects --discretization fd only; try --improve richardson");
    if (!model->discretization->order)
        return refuse(scope,
                      "--improve %s needs an error that is a power of h, and that "
                      "of chebyshev is not",
                      improvements[kind].name);
    if (kind == IMPROVE_DEFERRED && model->neumann != NEUMANN_GHOST)
        return refuse(scope, "--improve deferred needs --neumann ghost; try --improve richardson");
    return true;
}

/* u += A^-1 defect */
static bool correct(Scope *work, const Request *request, LinearSystem *linear, double *u,
                    double *defect, Outcome *outcome) {
    double *correction = NEW(work, double, linear->a.size);
    if (!correction || !find_null_space(work, linear))
        return false;
    nullspace_project(&linear->null, defect);
    LinearSolve *solve = solve_prepare(work, linear, &request->method);
    if (!solve ||
        !solve_run(solve, correction, defect, true, request->limits, (Observer){0}, outcome))
        return false;
    vector_mix(u, 1, u, 1, correction, linear->a.size);
    return true;
}

static bool solve_from_guess(Scope *work, const Request *request, Discrete *d, double *u,
                             Outcome *outcome) {
    if (d->model.problem->nonlinear) {
        const NewtonOptions options = newton_options(request, GIVEN_NEIGHBOUR);
        NewtonResult result = {0};
        const bool ok = newton_solve(work, d, u, &options, request->limits, (Observer){0}, &result);
        *outcome = result.outcome;
        return ok;
    }
    /* The guess may pass the test of a solution already, so the unknown is its correction. */
    LinearSystem linear;
    double *b = NEW(work, double, d->size), *defect = NEW(work, double, d->size);
    if (!b || !defect || !discrete_assemble(work, d, NULL, &linear, b))
        return false;
    operator_residual(&linear.a, defect, u, b);
    return correct(work, request, &linear, u, defect, outcome);
}

/* Sets each level after the first to the solution with twice the cells of the one before, at the
 * nodes of the task. Sets the fluxes of each level. */
static bool solve_finer(Scope *work, const Request *request, const Task *task, double **level,
                        Fluxes *flux, int count, Outcome *outcome) {
    const Discrete *d = task->discrete;
    const double *u = level[0];
    Outcome last = {0};
    if (!d->readings->fluxes(work, d, u, &flux[0]))
        return false;
    for (int k = 1; k < count; k++) {
        Discrete *fine = discrete_finer(work, d);
        double *v = fine ? NEW(work, double, fine->size) : NULL;
        if (!v || !d->functions->interpolate(work, d, u, fine, v) ||
            !solve_from_guess(work, request, fine, v, outcome) ||
            !d->functions->interpolate(work, fine, v, task->discrete, level[k]) ||
            !d->readings->fluxes(work, fine, v, &flux[k]))
            return false;
        outcome->iterations += last.iterations;
        outcome->setup_seconds += last.setup_seconds;
        outcome->solve_seconds += last.solve_seconds;
        if (!status_is_success(outcome->status))
            break;
        last = *outcome;
        d = fine;
        u = v;
    }
    return true;
}

/* (2^p u_(h/2) - u_h) / (2^p - 1), and for Romberg the same again with the next power of h. */
static bool extrapolate(Scope *work, const Request *request, const Task *task, double *u,
                        Fluxes *fluxes, Outcome *outcome) {
    const Model *model = &task->discrete->model;
    const size_t size = task->discrete->size;
    const int count = request->improvement == IMPROVE_ROMBERG ? 3 : 2;
    double *level[] = {u, NEW(work, double, size), NEW(work, double, size)};
    Fluxes flux[3] = {0};
    if (failed(work) || !solve_finer(work, request, task, level, flux, count, outcome))
        return false;
    const bool first_order = is_first_order(model, task->linear.pde.peclet);
    const bool has_odd_powers = first_order || model->neumann == NEUMANN_ONE_SIDED;
    int power = first_order ? 1 : model->discretization->order;
    for (int left = count - 1; left > 0; left--, power += has_odd_powers ? 1 : 2) {
        const double gain = ldexp(1, power);
        for (int k = 0; k < left; k++) {
            vector_mix(level[k], gain / (gain - 1), level[k + 1], -1 / (gain - 1), level[k], size);
            for (int side = 0; side < SIDE_COUNT; side++)
                flux[k].side[side] =
                    (gain * flux[k + 1].side[side] - flux[k].side[side]) / (gain - 1);
        }
    }
    *fluxes = flux[0];
    return true;
}

/* u += A^-1 (the residual of u in the fourth-order equations) */
static bool defer(Scope *work, const Request *request, const Task *task, double *u,
                  Outcome *outcome) {
    const Discrete *d = task->discrete;
    const Model fourth = model_with(&d->model, &fourth_order_differences, SCHEME_CENTRAL);
    Discrete *wide = d->equations->create(work, &fourth);
    double **on_wide = wide ? vectors_create(work, 2, wide->size) : NULL,
           *defect = NEW(work, double, d->size);
    if (!on_wide || !defect || !d->functions->interpolate(work, d, u, wide, on_wide[0]))
        return false;
    if (!discrete_residual(wide, on_wide[0], on_wide[1]))
        return discrete_refuse(work, wide);
    LinearSystem linear = task->linear;
    return d->functions->interpolate(work, wide, on_wide[1], d, defect) &&
           correct(work, request, &linear, u, defect, outcome);
}

bool improve_solution(Scope *scope, const Request *request, const Task *task, double *u,
                      Fluxes *flux, Outcome *outcome) {
    WORK_SCOPE(work, scope);
    Request tight = *request;
    tight.limits = task_limits(request, task);
    return request->improvement != IMPROVE_DEFERRED
               ? extrapolate(&work, &tight, task, u, flux, outcome)
               : defer(&work, &tight, task, u, outcome) &&
                     task->discrete->readings->fluxes(&work, task->discrete, u, flux);
}
