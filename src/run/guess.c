#include "run/guess.h"

#include "io/formats/formats.h"
#include "linalg/vector.h"

#include <math.h>

/* One number for all the rows, or a file with one for each. */
static bool guess_for_matrix(Scope *scope, Source source, const Task *task, double *u) {
    const size_t n = task_unknowns(task), parts = (size_t)task_fields(task);
    if (source.text[0] != '@') {
        const double complex value =
            parts == 2 ? complex_number_of(scope, source) : number_of(scope, source);
        for (size_t i = 0; i < n * parts; i++)
            u[i] = i % parts ? cimag(value) : creal(value);
        return !failed(scope);
    }
    const int mark = inputs_mark(scope);
    const Nodal *data = load_field(scope, data_path(scope, source), NULL, 0);
    inputs_forget_since(scope, mark); /* a restart may replace its first guess */
    for (size_t part = 0; part < parts && (!part || data); part++, data = data->imaginary) {
        if (!data || nodal_size(data) != n || !isfinite(largest_magnitude(data->values, n)))
            return refuse_at(scope, source, NULL, "the guess needs %zu finite numbers", n);
        for (size_t i = 0; i < n; i++)
            u[i * parts + part] = data->values[i];
    }
    return true;
}

bool make_guess(Scope *scope, const Request *request, const Task *task, Earlier earlier,
                double *u) {
    const Discrete *d = task->discrete;
    if (guess_is_zero(request, earlier))
        return true;
    if (earlier.discrete)
        return earlier.discrete->functions->interpolate(scope, earlier.discrete, earlier.u, d, u);
    if (request->guess == GUESS_GIVEN)
        return d ? d->functions->sample(scope, d, task->problem->initials, "the initial guess", u)
                 : guess_for_matrix(scope, request->problem.initial, task, u);
    if (d)
        d->functions->randomise(d, request->seed, u);
    else
        operator_random(&task->linear.a, u, request->seed);
    return true;
}
