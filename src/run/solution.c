#include "run/solution.h"

#include "run/evolve.h"

Solution solution_of_result(Scope *scope, const Result *given) {
    Result *result = given ? NEW(scope, Result, 1) : NULL;
    if (!result)
        return (Solution){0};
    *result = *given;
    const Problem *problem = result->task.problem;
    const Readings *r = &result->answer->readings;
    Solution s = {.request = result->request,
                  .task = &result->task,
                  .result = result,
                  .is_solved = status_is_success(result->answer->outcome.status)};
    if (!problem || !r->probes)
        return s;
    const int parts = parts_of_unknown(problem),
              measures = problem->measures ? problem->measures->count : 0;
    s.probe_values = s.request->probe_count * problem->unknown_count / parts;
    s.values = NEW(scope, double complex, s.probe_values + measures);
    for (int k = 0; s.values && k < s.probe_values * parts; k += parts)
        s.values[s.count++] = complex_of(r->probes[k], parts == 2 ? r->probes[k + 1] : 0);
    for (int k = 0; s.values && k < measures; k++)
        if (problem->measures->is_imaginary[k])
            s.values[s.count - 1] += complex_of(0, r->measures[k]);
        else
            s.values[s.count++] = r->measures[k];
    return s;
}

Solution solution_of_modes(Scope *scope, const Request *request, Modes *modes) {
    Solution s = {.request = request,
                  .task = &modes->task,
                  .modes = modes,
                  .is_solved = status_is_success(modes->pairs.status),
                  .values = NEW(scope, double complex, modes->count)};
    for (; s.values && s.count < modes->count; s.count++)
        s.values[s.count] = complex_of(modes->pairs.re[s.count], modes->pairs.im[s.count]);
    return s;
}

Solution find_solution(Scope *scope, const Request *request, const Model *model, Earlier earlier,
                       const Watcher *watcher) {
    static const Watcher nobody = {0};
    watcher = watcher ? watcher : &nobody;
    if (!request->wants_modes)
        return solution_of_result(scope, request->is_in_time
                                             ? run_in_time(scope, request, model, watcher)
                                             : run_model(scope, request, model, earlier, watcher));
    Modes *modes = NEW(scope, Modes, 1);
    return modes && run_modes(scope, request, model, (ModesWatcher){0}, modes)
               ? solution_of_modes(scope, request, modes)
               : (Solution){0};
}

Problem *copy_model(Scope *scope, const Task *task, Model *model) {
    Problem *problem = NEW(scope, Problem, 1);
    *model = task->discrete->model;
    if (problem)
        *problem = *task->problem;
    model->problem = problem;
    return problem;
}

/* Near a shift, or off the real axis, eigenvalues may change places. */
static double complex counterpart(const Solution *own, const Solution *other, int k) {
    int best = k;
    const bool may_move =
        own->modes && (!isnan(own->request->modes.shift) || cimag(own->values[k]) != 0);
    for (int j = 0; may_move && j < other->count; j++)
        best = cabs(other->values[j] - own->values[k]) < cabs(other->values[best] - own->values[k])
                   ? j
                   : best;
    return other->values[best];
}

static int group_of(const Problem *problem, int field) {
    return problem->is_on_mesh ? problem->form.row[field].group : 0;
}

bool find_gaps(Scope *scope, const Solution *own, const Solution *other, Gaps *gaps) {
    const Discrete *d = own->task->discrete;
    *gaps = (Gaps){.of_u = own->result ? 0 : MISSING,
                   .of_values = NEW(scope, double complex, own->count)};
    if (!gaps->of_values ||
        (own->result && !d->kind->distance(scope, d, own->result->answer->u, other->task->discrete,
                                           other->result->answer->u, gaps->field, NULL)))
        return false;
    for (int field = 0; own->result && field < own->task->problem->unknown_count; field++)
        gaps->of_u = hypot(gaps->of_u, gaps->field[field].gap);
    for (int k = 0; k < own->count; k++)
        gaps->of_values[k] = own->values[k] - counterpart(own, other, k);
    return true;
}

static void weigh(ErrorEstimate *estimate, double error, double size, const char *what) {
    if (error > estimate->relative * size) {
        estimate->relative = error / size;
        estimate->worst = what;
    }
}

/* The size of a group's variation, as a root mean square. What has died away is not held to its
 * own size, nor is a group that is next to nothing beside the others. */
static double spread_of(const Solution *s, const Gaps *gaps, int group, double *gap) {
    const Problem *problem = s->task->problem;
    const double unit = problem->is_on_mesh ? problem->form.row[group].scale : 1,
                 root = sqrt(gaps->field[0].volume);
    double variation = 0, size = 0, largest = 0;
    *gap = 0;
    for (int field = 0; field < problem->unknown_count; field++) {
        const Distance *own = &gaps->field[field];
        largest =
            fmax(largest, own->size / (problem->is_on_mesh ? problem->form.row[field].scale : 1));
        if (group_of(problem, field) != group)
            continue;
        *gap = hypot(*gap, own->gap / root);
        variation = hypot(variation, own->variation);
        size = hypot(size, own->size);
    }
    const double spread = variation > 1e-7 * size ? variation : size;
    return fmax(fmax(spread, 1e-6 * largest * unit * (size < 1e-6 * largest * unit)) / root,
                0.03 * unit * s->result->clock.swing[group]);
}

static const char *value_name(Scope *scope, const Solution *s, int k) {
    const Measures *m = s->task->problem->measures;
    if (s->modes || k < s->probe_values)
        return text_format(scope, s->modes ? "eigenvalue %d" : "probe %d",
                           s->modes ? k + 1 : k * s->request->probe_count / s->probe_values + 1);
    int index = 0;
    for (int named = s->probe_values; named < k || m->is_imaginary[index]; index++)
        named += !m->is_imaginary[index];
    return m->name[index];
}

/* What a value that may be 0 is measured against. */
static double gross_value(Scope *scope, const Solution *s, int k) {
    const Measures *m = s->task->problem->measures;
    double largest = 0;
    for (int j = 0; s->modes && j < s->count; j++)
        largest = fmax(largest, cabs(s->values[j]));
    if (s->modes || !s->result)
        return s->count > 1
                   ? largest
                   : 1 / square(s->task->discrete->spacing * s->task->discrete->cells_across);
    const double *gross = gross_measures(scope, s->task->discrete, s->result->answer->u);
    for (int index = 0, named = s->probe_values - 1; gross && index < m->count; index++) {
        named += !m->is_imaginary[index];
        largest = named == k ? fmax(largest, fabs(gross[index])) : largest;
    }
    return largest;
}

bool rate_estimate(Scope *scope, const Solution *s, const Gaps *gaps, double factor,
                   bool for_accuracy, ErrorEstimate *estimate) {
    const Problem *problem = s->task->problem;
    double spread[MAX_UNKNOWNS] = {0};
    estimate->is_known = true;
    estimate->relative = 0;
    for (int group = 0; s->result && group < problem->unknown_count; group++) {
        double gap;
        spread[group] = spread_of(s, gaps, group, &gap);
        /* A pressure is singular at many a corner, and is judged by its probes and measures. */
        if (!(for_accuracy && s->count) && !problem->form.row[group].is_multiplier)
            weigh(estimate, factor * gap, spread[group], problem->unknown[group]);
    }
    for (int k = 0; k < s->count; k++) {
        const double error = estimate->of_values[k], size = cabs(s->values[k]);
        const bool is_probe = k < s->probe_values, may_be_zero = size < 3 * error;
        const double range = is_probe ? 4 * spread[group_of(problem, k * parts_of_unknown(problem) %
                                                                         problem->unknown_count)]
                                      : 0;
        const double gross = is_probe ? range : may_be_zero ? gross_value(scope, s, k) : 0;
        const double own = may_be_zero ? fmax(size, 0.01 * gross) : size;
        /* A peak, as at a point source, may stand far above the spread. An offset is no peak. */
        const double peak = fmin(size, 100 * range);
        weigh(estimate, error,
              is_probe && !for_accuracy ? fmax(range, size > peak ? 0 : peak) : own,
              value_name(scope, s, k));
    }
    return !failed(scope);
}
