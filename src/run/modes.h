/* A run of the eigenvalue solver. */
#pragma once

#include "eigen/pencil.h"
#include "linalg/complex.h"
#include "run/guess.h"
#include "run/measure.h"
#include "run/pencil.h"

typedef struct {
    Task task;
    Pencil pencil;
    Readings *readings; /* of each mode; NULL if there are no probes or measures */
    int count;
    EigenPairs pairs;  /* of the equation as it was typed; the integral of a mode's square is 1 */
    bool from_the_top; /* no end was named, and the smooth modes are those of the largest
                          eigenvalues */
    ErrorEstimate estimate;
    const char *cause; /* of the status `unresolved` */
    double seconds;
    double (*history)[2]; /* the iteration and the residual */
    size_t history_count;
} Modes;

/* Either function may be NULL. */
typedef struct {
    void *context;
    void (*begin)(void *context, const Task *task);
    void (*row)(void *context, EigenProgress progress);
} ModesWatcher;

/* `model` may be NULL. The search starts from the earlier modes, if there are any. False only for
 * an error. */
bool run_modes(Scope *scope, const Request *request, const Model *model, Earlier earlier,
               ModesWatcher watcher, Modes *modes);
/* Does none of those that are listed grow? */
bool modes_are_stable(const Modes *modes);
/* In cycles per unit of time, where the eigenvalue is the square of an angular frequency. */
static inline double frequency_of(const Modes *m, int k) {
    return creal(csqrt(complex_of(m->pairs.re[k], m->pairs.im[k]))) / (2 * PI);
}
/* The most that the error of the eigenvalue moves it. */
static inline double frequency_error_of(const Modes *m, int k) {
    const double error = m->estimate.of_values[k], size = fabs(m->pairs.re[k]);
    return (size > error ? sqrt(size) - sqrt(size - error) : sqrt(error)) / (2 * PI);
}
/* The mean factor by which an iteration lowered the residual of the pair at hand; or NaN. */
double search_rate(const Modes *modes);
