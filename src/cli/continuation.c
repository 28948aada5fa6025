/* --continue: steps a parameter, and starts each solve from the last solution. */
#include "cli/solution.h"

#include "base/numeric.h"

enum { MOST_HALVINGS = 10 };

/* A solve with all that it points to. */
typedef struct {
    Scope scope;
    Settings settings;
    Solution solution;
} Step;

typedef struct {
    Scope *scope;
    const Settings *settings;
    RunOptions how;
    Source name;
    Step steps[2], *good, *latest;
    double reached;
} Path;

static void free_steps(void *object) {
    Path *path = object;
    scope_free(&path->steps[0].scope);
    scope_free(&path->steps[1].scope);
}

static bool solve_at(Path *path, double value) {
    Step *step = path->latest = &path->steps[path->good == &path->steps[0]];
    Source assignment = path->name;
    scope_free(&step->scope);
    step->settings = *path->settings;
    assignment.text = text_format(&step->scope, "%s=%.17g", path->name.text, value);
    const RunOptions how = {NULL, path->how.keeps_history || path->how.live,
                            path->good ? &path->good->solution : NULL};
    if (!settings_put(&step->scope, &step->settings, OPT_SET, assignment) ||
        !solution_run(&step->scope, &step->settings, how, &step->solution))
        return false;
    if (!status_is_success(step->solution.outcome.status))
        return false;
    path->good = step;
    path->reached = value;
    return true;
}

/* Halves a step that fails, and doubles it again after one that works. */
static bool advance_to(Path *path, double target) {
    const double whole = target - path->reached;
    for (int halvings = 0; halvings <= MOST_HALVINGS && !failed(path->scope);) {
        const double step = ldexp(whole, -halvings);
        const bool arrives = !path->good || fabs(target - path->reached) <= fabs(step) * (1 + 1e-9);
        const bool solved = solve_at(path, arrives ? target : path->reached + step);
        if ((solved && arrives) || !path->good || interrupted(path->scope))
            return solved && arrives;
        halvings = solved ? max_int(halvings - 1, 1) : halvings + 1;
    }
    return false;
}

static void print_row(const Path *path, double value, bool first) {
    static const char *const keys[] = {"status", "iterations", "residual", "u_min",
                                       "u_max",  "u_mean",     "error_l2"};
    Report *report = path->how.live;
    const Solution *s = &path->latest->solution;
    const Field *probes = record_find(&s->summary, "probes");
    Record row = LOCAL_RECORD;
    if (first) {
        task_header(report, path->settings, &s->task);
        report_note(report, "method:    %s", s->method);
    }
    record_number(&row, path->name.text, value);
    for (int k = 0; k < COUNT_OF(keys); k++)
        record_take(&row, &s->summary, keys[k]);
    for (size_t p = 0; p < probes->length; p++)
        record_number(&row, text_format(path->scope, "probe_%zu", p + 1), probes->list[p]);
    report_row(report, "continuation", &row);
}

bool solution_continue(Scope *scope, const Settings *settings, RunOptions how, Solution *solution) {
    if (!is_given(settings, OPT_CONTINUE))
        return solution_run(scope, settings, how, solution);
    Path *path = NEW(scope, Path, 1);
    Source list;
    int count = 0;
    if (!path)
        return false;
    *path = (Path){scope, settings, how,
                   .steps = {{.scope = scope_beside(scope)}, {.scope = scope_beside(scope)}}};
    const Source *values =
        split_assignment(scope, settings->value[OPT_CONTINUE], &path->name, &list)
            ? list_of(scope, list, &count)
            : NULL;
    for (int v = 0; values && v < count; v++)
        number_of(scope, values[v]);
    if (!values || failed(scope) || !scope_defer(scope, free_steps, path))
        return false;
    bool solved = true;
    for (int v = 0; v < count && solved; v++) {
        const double value = number_of(scope, values[v]);
        solved = advance_to(path, value);
        if (failed(scope))
            return false;
        if (!solved && path->good && !interrupted(scope))
            warn(scope, "no solution was found beyond %s = %.7g, on the way to %.7g",
                 path->name.text, path->reached, value);
        if (how.live && !how.live->quiet)
            print_row(path, value, v == 0);
    }
    *solution = path->latest->solution;
    for (size_t r = 0; how.live && how.live->format == FORMAT_JSON && !how.live->quiet &&
                       r < solution->history.count;
         r++) {
        Record row = LOCAL_RECORD;
        history_record(&solution->history, solution->history.rows[r], &row);
        report_row(how.live, "history", &row);
    }
    return !failed(scope);
}
