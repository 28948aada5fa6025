#include "course/course.h"

#include "adapt/accuracy.h"
#include "nonlinear/newton.h"
#include "problem/parse/create.h"

typedef struct {
    Scope *scope;
    const Request *request;
    const Watcher *watcher;
    Model model; /* it has no problem until the first solve */
    /* The last solution and the solve after it. */
    Scope scopes[2];
    int free_scope;
    const Result *good, *latest;
} Follower;

static void free_steps(void *object) {
    Follower *f = object;
    scope_free(&f->scopes[0]);
    scope_free(&f->scopes[1]);
}

/* The problem is parsed once, unless the parameter shapes its box or turns its sign. */
static bool set_parameter(Follower *f, double value) {
    if (f->model.problem && problem_set_parameter(f->model.problem, value))
        return true;
    Request at_value = *f->request;
    at_value.problem.parameter = at_value.course.name;
    at_value.problem.parameter_value = value;
    return pose_model(f->scope, &at_value, &f->model);
}

static Solution solve_once(Scope *scope, const Request *request, const Model *model,
                           Earlier earlier, const Watcher *watcher) {
    return (request->accuracy > 0 ? refine_to_accuracy : find_solution)(scope, request, model,
                                                                        earlier, watcher);
}

static bool solve_at(void *context, double value) {
    Follower *f = context;
    Scope *scope = &f->scopes[f->free_scope];
    scope_free(scope);
    const Earlier earlier =
        f->good ? (Earlier){f->good->task.discrete, .u = f->good->answer->u} : (Earlier){0};
    f->latest = set_parameter(f, value)
                    ? solve_once(scope, f->request, &f->model, earlier, f->watcher).result
                    : NULL;
    if (!f->latest || !status_is_success(f->latest->answer->outcome.status))
        return false;
    f->good = f->latest;
    f->free_scope = !f->free_scope;
    return true;
}

static const Result *run_values(Scope *scope, const Request *request, const Watcher *watcher) {
    const Course *course = &request->course;
    Follower *f = NEW(scope, Follower, 1);
    if (!f)
        return NULL;
    *f = (Follower){.scope = scope,
                    .request = request,
                    .watcher = watcher,
                    .scopes = {scope_beside(scope), scope_beside(scope)}};
    if (!scope_defer(scope, free_steps, f))
        return NULL;
    Continuation path = {.scope = scope, .solve_at = solve_at, .context = f};
    bool solved = true;
    for (int v = 0; v < course->count && solved; v++) {
        solved = continue_to(&path, course->values[v]);
        if (failed(scope))
            return NULL;
        if (!solved && path.has_solution && !interrupted(scope))
            warn(scope, "no solution was found beyond %s = %.7g, on the way to %.7g", course->name,
                 path.reached, course->values[v]);
        if (watcher->arrive)
            watcher->arrive(watcher->context, course->values[v], f->latest);
    }
    return failed(scope) ? NULL : f->latest;
}

const Result *run_course(Scope *scope, const Request *request, const Watcher *watcher) {
    const Course *course = &request->course;
    const Solution s =
        !course->name || request->is_in_time
            ? solve_once(scope, request, NULL, (Earlier){0}, watcher)
            : solution_of_result(
                  scope, (course->is_branch ? run_branch : run_values)(scope, request, watcher));
    return !failed(scope) && estimate_error(scope, &s) ? s.result : NULL;
}

const Modes *run_eigenproblem(Scope *scope, const Request *request, ModesWatcher watcher,
                              const Watcher *of_rounds) {
    if (request->accuracy > 0)
        return refine_to_accuracy(scope, request, NULL, (Earlier){0}, of_rounds).modes;
    Modes *modes = NEW(scope, Modes, 1);
    if (!modes || !run_modes(scope, request, NULL, (Earlier){0}, watcher, modes))
        return NULL;
    const Solution s = solution_of_modes(scope, request, modes);
    return estimate_error(scope, &s) ? modes : NULL;
}
