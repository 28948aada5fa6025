#include "adapt/solution.h"

#include "linalg/complex.h"
#include "run/evolve.h"

int pack_values(const Request *request, const Problem *problem, const Readings *r,
                double complex *values) {
    const int parts = parts_of_unknown(problem);
    int count = 0;
    for (int k = 0; k < request->probe_count * problem->unknown_count; k += parts)
        values[count++] = complex_of(r->probes[k], parts == 2 ? r->probes[k + 1] : 0);
    for (int k = 0; problem->measures && k < problem->measures->count; k++)
        if (problem->measures->is_imaginary[k])
            values[count - 1] += complex_of(0, r->measures[k]);
        else
            values[count++] = r->measures[k];
    return count;
}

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
    s.probe_values = s.request->probe_count * problem->unknown_count / parts_of_unknown(problem);
    s.values = NEW(scope, double complex, s.probe_values + MAX_MEASURES);
    s.count = s.values ? pack_values(s.request, problem, r, s.values) : 0;
    return s;
}

Solution solution_at(Scope *scope, const Solution *s, int index) {
    if (!s->result)
        return *s;
    if (index == s->result->state_count)
        return !s->request->is_in_time || discrete_set_time(s->task->discrete, s->result->clock.t)
                   ? *s
                   : (Solution){0};
    const State *state = &s->result->states[index];
    Result then = *s->result;
    Answer *answer = NEW(scope, Answer, 1);
    if (!answer || !discrete_set_time(s->task->discrete, state->clock.t))
        return (Solution){0};
    *answer = *then.answer;
    answer->u = state->u;
    then.clock = state->clock;
    then.answer = then.answers = answer;
    return take_readings(scope, s->request, s->task, (ErrorMeter){0}, answer->u,
                         (TimeData){.remembered = state->reductions}, &answer->readings)
               ? solution_of_result(scope, &then)
               : (Solution){0};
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
    return modes && run_modes(scope, request, model, earlier, (ModesWatcher){0}, modes)
               ? solution_of_modes(scope, request, modes)
               : (Solution){0};
}
