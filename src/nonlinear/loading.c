/* Continuation in the size of the data. With weak sources and slow walls a problem is nearly
 * linear, and each solution is the guess for a greater load. In a flow, that raises the Reynolds
 * number. */
#include "nonlinear/steps.h"

#include "base/numeric.h"
#include "linalg/vector.h"

enum { MOST_LOADS = 60, STEPS_PER_LOAD = 8, EASY_STEPS = 3 };

/* Full steps, for as long as they shrink. Returns their number, or 0 if they do not settle. */
static int settle(Iterate *it) {
    double last = HUGE_VAL;
    for (int step = 1; step <= STEPS_PER_LOAD && iterate_may_go_on(it) && iterate_linearise(it);
         step++) {
        if (!it->solve)
            it->solve = iterate_solver(it, &it->own, &it->linear);
        if (!iterate_solve(it, it->solve, it->step, it->rhs, 1e-3))
            return 0;
        const double length = vector_norm(it->step, it->discrete->size);
        if (length > last || !iterate_try(it, 1))
            return 0;
        iterate_accept(it);
        if (length <= 0.01 * vector_norm(it->u, it->discrete->size))
            return step;
        last = length;
    }
    return 0;
}

void raise_load(Iterate *it) {
    Discrete *d = it->discrete;
    double *reached = NEW(it->scope, double, d->size), *guess = NEW(it->scope, double, d->size);
    double load = 0, next = 1, growth = 3;
    for (int k = 0; k < MOST_LOADS && load < 1 && growth > 1.02 && next > 1e-9 &&
                    iterate_may_go_on(it) && d->kind->set_load(d, next);
         k++) {
        vector_scale(guess, load > 0 ? next / load : 0, reached, d->size);
        monitor_note(
            &it->monitor,
            text_format(it->scope, "continuation: %.3g of the sources and boundary data", next));
        const int steps = iterate_restart(it, guess) ? settle(it) : 0;
        if (steps) {
            load = next;
            vector_copy(reached, it->u, d->size);
        }
        if (!steps && load > 0)
            growth = sqrt(next / load);
        else if (steps && steps <= EASY_STEPS)
            growth = fmin(pow(growth, 1.5), 4);
        next = load > 0 ? fmin(1, load * growth) : next / 10;
    }
    d->kind->set_load(d, 1);
    if (load == 1 || failed(it->scope))
        return;
    iterate_restart(it, reached);
    iterate_stop(it, STATUS_STAGNATED,
                 text_format(it->scope,
                             "no steady solution was found beyond %.3g of the sources and boundary "
                             "data; there may be none, as in a flow that sheds vortices (try "
                             "--time), or the mesh may be too coarse for it",
                             load));
}
