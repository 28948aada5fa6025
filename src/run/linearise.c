#include "run/linearise.h"

#include "linear/plan/singular.h"
#include "nonlinear/newton.h"
#include "run/discretizations.h"
#include "run/evolve.h"
#include "time/spectrum.h"

double implicit_step(const Request *request, const Task *task) {
    const MarchOptions *o = &request->march;
    if (!request->is_in_time || !task->problem || stepper_is_explicit(o->stepper))
        return 0;
    const double span = task->problem->evolution.end - task->problem->evolution.start;
    return o->steps ? span / o->steps : fmin(o->dt, span);
}

static Stages *stages_of(Scope *scope, const Request *request, Task *task, const double **y) {
    *y = first_state(scope, request, task);
    return *y ? stages_create(scope, task->discrete, &task->linear, task->rhs, &request->method)
              : NULL;
}

static bool linearise_at_start(Scope *scope, const Request *request, Task *task) {
    const double k = implicit_step(request, task) * implicit_share(request->march.stepper);
    const double *y = NULL;
    if (task_is_nonlinear(task) &&
        !((y = first_state(scope, request, task)) &&
          (task->rhs = NEW(scope, double, task->linear.a.size)) &&
          discrete_assemble(scope, task->discrete, y, &task->linear, task->rhs)))
        return false;
    if (k == 0)
        return true;
    Stages *stages = stages_of(scope, request, task, &y);
    const LinearSystem *system =
        stages ? stage_system(stages, task->problem->evolution.start, k, y) : NULL;
    if (system)
        task->linear = *system;
    return system;
}

double *solve_for_linearising(Scope *scope, const Request *request, Earlier earlier,
                              const Task *task, NewtonResult *found) {
    const NewtonOptions options = {
        .backtrack = true, .given = what_is_given(request, earlier), .inner = method_unnamed()};
    const double tolerance = 1e-10; /* below the digits of any report */
    double *u = NEW(scope, double, task->linear.a.size);
    return u && make_guess(scope, request, task, earlier, u) &&
                   newton_solve(scope, task->discrete, u, &options, residual_limit(tolerance),
                                (Observer){0}, found)
               ? u
               : NULL;
}

static bool linearise_at_solution(Scope *scope, const Request *request, Task *task) {
    NewtonResult found;
    const double *u = solve_for_linearising(scope, request, (Earlier){0}, task, &found);
    if (!u)
        return false;
    if (!status_is_success(found.outcome.status))
        return refuse(scope, "a nonlinear problem is analysed at its solution, and Newton's method "
                             "found none; try --initial");
    task->rhs = found.rhs;
    return discrete_assemble(scope, task->discrete, u, &task->linear, task->rhs);
}

bool linearised_task(Scope *scope, const Request *request, Task *task) {
    if (!task_create(scope, request, NULL, discretize_whole, task))
        return false;
    if (request->is_in_time
            ? !linearise_at_start(scope, request, task)
            : task_is_nonlinear(task) && !linearise_at_solution(scope, request, task))
        return false;
    return find_null_space(scope, &task->linear);
}

double explicit_limit(Scope *scope, const Request *request, const Task *linearised) {
    const Stepper *named = request->march.stepper;
    WORK_SCOPE(work, scope);
    const double *y = NULL;
    Task task;
    Stages *stages =
        linearised->problem->evolution.order &&
                task_create(&work, request, &linearised->discrete->model, discretize_whole, &task)
            ? stages_of(&work, request, &task, &y)
            : NULL;
    if (!stages || stages->has_constraints)
        return MISSING;
    return stability_limit(stages, stepper_is_explicit(named) ? named : plainest_stepper,
                           task.problem->evolution.start, y);
}
