/* A steady solution, a last state or some modes, as the estimates of the error see them. */
#pragma once

#include "run/modes.h"
#include "run/solve.h"

typedef struct {
    const Request *request;
    const Task *task; /* NULL after an error */
    Result *result;   /* one of these two is NULL */
    Modes *modes;
    bool is_solved;
    /* Each probe's unknowns and then each measure; or the eigenvalues. */
    int count, probe_values;
    double complex *values;
} Solution;

/* `model` may be NULL. */
Solution find_solution(Scope *scope, const Request *request, const Model *model, Earlier earlier,
                       const Watcher *watcher);
Solution solution_of_result(Scope *scope, const Result *result);
Solution solution_of_modes(Scope *scope, const Request *request, Modes *modes);

static inline Earlier as_earlier(const Solution *s) {
    return s->is_solved && s->result ? (Earlier){s->task->discrete, s->result->answer->u}
                                     : (Earlier){0};
}
