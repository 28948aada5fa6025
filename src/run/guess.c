#include "run/guess.h"

#include "expr/parse.h"
#include "io/load.h"
#include "linalg/vector.h"

#include <math.h>

/* One number for all the rows, or a file with one for each. */
static bool guess_for_matrix(Scope *scope, Source source, double *u, size_t size) {
    if (source.text[0] != '@') {
        const double value = number_of(scope, source);
        for (size_t i = 0; i < size; i++)
            u[i] = value;
        return !failed(scope);
    }
    const Nodal *data = load_field(scope, data_path(scope, source));
    if (!data || nodal_size(data) != size || !isfinite(vector_max(data->values, size)))
        return refuse_at(scope, source, NULL, "the guess needs %zu finite numbers", size);
    vector_copy(u, data->values, size);
    return true;
}

bool make_guess(Scope *scope, const Request *request, const Task *task, Earlier earlier,
                double *u) {
    const Discrete *d = task->discrete;
    if (guess_is_zero(request, earlier))
        return true;
    if (earlier.discrete)
        return earlier.discrete->kind->interpolate(scope, earlier.discrete, earlier.u, d, u);
    if (request->guess == GUESS_GIVEN && d && d->kind->sample_fields)
        return d->kind->sample_fields(scope, d, task->problem->initials, "the initial guess", u);
    if (request->guess == GUESS_GIVEN)
        return d ? d->kind->sample(
                       scope, d,
                       task->problem->initials[0] == NO_EXPR ? ZERO : task->problem->initials[0],
                       "the initial guess", u)
                 : guess_for_matrix(scope, request->problem.initial, u, task->linear.a.size);
    if (d)
        d->kind->randomise(d, request->seed, u);
    else
        operator_random(&task->linear.a, u, request->seed);
    return true;
}
