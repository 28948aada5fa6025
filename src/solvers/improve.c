#include "solvers/improve.h"

#include "discretize/field.h"
#include "linalg/vector.h"
#include "solvers/singular.h"

#include <math.h>

static const Choice improvements[] = {
    [IMPROVE_RICHARDSON] = {"richardson", "extrapolate from a second solve with twice the cells"},
    [IMPROVE_DEFERRED] = {"deferred", "solve again, with the truncation error that fd4 shows"}};
const Family improvement_family = FAMILY_OF(improvements);

bool improvement_check(Scope *scope, Improvement kind, const Model *model) {
    if (model->problem->region != NO_EXPR)
        return refuse(scope, "--improve needs an error that is smooth in h, and the cut cells of a "
                             "region spoil that");
    if (kind == IMPROVE_DEFERRED && model->discretization != finite_differences)
        return refuse(
            scope,
            "--improve deferred corrects --discretization fd only; try --improve richardson");
    if (!model->discretization->order)
        return refuse(scope, "--improve richardson needs an error that is a power of h, and that "
                             "of chebyshev is not");
    return true;
}

static bool solve_linear(Scope *work, const System *system, const Method *method, Limits limits,
                         double *u, double *b, bool zero, Outcome *outcome) {
    NullSpace null = {0};
    if (system->linear.a.singular && !nullspace_create(work, system, &null))
        return false;
    if (null.size)
        nullspace_project(&null, b);
    LinearSolve *solve = solve_prepare(work, &system->linear, method);
    if (!solve || !solve_run(solve, u, b, zero, limits, (Observer){0}, outcome))
        return false;
    if (null.size)
        nullspace_centre(&null, u);
    return true;
}

/* (2^p u_(h/2) - u_h) / (2^p - 1) */
static bool extrapolate(Scope *work, const System *system, double *u, const NewtonOptions *options,
                        Limits limits, Outcome *outcome) {
    const Axis *axis = system->space->grid.axis;
    const Model *model = &system->model;
    System *fine = system_create(work, model,
                                 (int[]){2 * axis[0].cells, 2 * axis[1].cells, 2 * axis[2].cells});
    double *v = fine ? NEW(work, double, fine->space->layout.size) : NULL,
           *back = NEW(work, double, system->linear.a.size);
    if (!v || !back || !field_refine(work, system->space, u, fine->space, v))
        return false;
    NewtonOptions from_guess = *options;
    const char *inner;
    from_guess.has_guess = true;
    if (model->problem->nonlinear
            ? !newton_solve(work, fine, v, &from_guess, limits, (Observer){0}, outcome, &inner)
            : !(system_assemble(work, fine, NULL) || system_refuse(work, fine)) ||
                  !solve_linear(work, fine, &options->inner, limits, v, fine->rhs, false, outcome))
        return false;
    if (!field_refine(work, fine->space, v, system->space, back))
        return false;
    const bool first_order = model->discretization->takes_scheme &&
                             model->scheme == SCHEME_UPWIND && system->linear.peclet > 0;
    const double gain = ldexp(1, first_order ? 1 : model->discretization->order);
    vector_mix(u, gain / (gain - 1), back, -1 / (gain - 1), u, system->linear.a.size);
    return true;
}

/* u += A^-1 (the residual of u in the fourth-order equations) */
static bool defer(Scope *work, const System *system, double *u, const Method *method, Limits limits,
                  Outcome *outcome) {
    const Layout *layout = &system->space->layout;
    const Model fourth = {system->model.problem, .discretization = fourth_order_differences};
    System *wide = system_create(work, &fourth, system->model.problem->cells);
    double *packed = NEW(work, double, layout_points(layout)),
           **v = vectors_create(work, 2, layout->size);
    if (!wide || !packed || !v)
        return false;
    layout_pack(layout, u, packed);
    if (!system_residual(wide, packed, wide->rhs))
        return system_refuse(work, wide);
    layout_unpack(layout, v[0], wide->rhs);
    if (!solve_linear(work, system, method, limits, v[1], v[0], true, outcome))
        return false;
    vector_mix(u, 1, u, 1, v[1], layout->size);
    return true;
}

bool improve_solution(Scope *scope, Improvement kind, System *system, double *u,
                      const NewtonOptions *options, Limits limits, Outcome *outcome) {
    Scope work = scope_beside(scope);
    const bool ok = kind == IMPROVE_RICHARDSON
                        ? extrapolate(&work, system, u, options, limits, outcome)
                        : defer(&work, system, u, &options->inner, limits, outcome);
    scope_free(&work);
    return ok;
}
