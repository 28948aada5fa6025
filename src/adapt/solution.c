#include "adapt/solution.h"

#include "linalg/complex.h"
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
