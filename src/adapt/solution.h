/* A steady solution, a last state or some modes, as the estimates of the error see them. */
#pragma once

#include "run/evolve.h"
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

/* One of the states that a run in time has kept; for their count, the last. It sets the time. */
Solution solution_at(Scope *scope, const Solution *s, int index);
/* Puts readings in the order of `values`, and returns their count. */
int pack_values(const Request *request, const Problem *problem, const Readings *readings,
                double complex *values);

static inline ErrorEstimate *estimate_of(const Solution *s) {
    return s->modes ? &s->modes->estimate : &s->result->estimate;
}

static inline bool is_averaged(const Solution *s) {
    return s->task->discrete->model.problem->has_mean_coefficients ||
           first_jump_of(s->task->discrete) == JUMP_AVERAGED;
}

/* Its u, or its modes. */
static inline int count_vectors(const Solution *s) {
    return s->modes ? s->count : 1;
}
static inline double *const *vectors_of(const Solution *s) {
    return s->modes ? s->modes->pairs.vectors : &s->result->answer->u;
}

static inline Earlier as_earlier(const Solution *s) {
    if (!s->is_solved)
        return (Earlier){0};
    if (s->modes)
        return (Earlier){s->task->discrete, .modes = s->modes->pairs.vectors,
                         .mode_count = s->count, .eigenvalues = s->values,
                         .state = &s->modes->pencil.state};
    return (Earlier){s->task->discrete, .u = s->result->answer->u};
}
