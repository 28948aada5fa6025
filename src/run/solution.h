/* A steady solution, a last state or some modes, as the estimates of the error see them. */
#pragma once

#include "linalg/complex.h"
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

/* The model of a task with a problem of its own, whose resolution may then be changed. */
Problem *copy_model(Scope *scope, const Task *task, Model *model);

/* How two solutions differ. */
typedef struct {
    Distance field[MAX_UNKNOWNS];
    double of_u;
    double complex *of_values;
} Gaps;

bool find_gaps(Scope *scope, const Solution *own, const Solution *other, Gaps *gaps);

/* Sets the relative error of an estimate, in which u has `factor` times its gaps. For an `accuracy`
 * the values count if there are any, each against its size. Otherwise u counts too, and a probe
 * goes by the range of its unknown. */
bool rate_estimate(Scope *scope, const Solution *own, const Gaps *gaps, double factor,
                   bool for_accuracy, ErrorEstimate *estimate);
