/* Continuation in the size of the data. With weak sources and slow walls a problem is nearly
 * linear, and each solution is the guess for a greater load. In a flow, that raises the Reynolds
 * number. */
#include "linalg/vector.h"
#include "nonlinear/iterate.h"

enum { MOST_LOADS = 60, STEPS_PER_LOAD = 8, EASY_STEPS = 3 };

/* The load grows by a factor, which shrinks after a failure and grows after an easy solve. */
static const struct {
    double tolerance,
        settled; /* of the linear solves; and of a step over u, as each load is a guess */
    double first_cut, least_load; /* until some load has been solved */
    double first_growth, least_growth, most_growth, easy_power;
} control = {.tolerance = 1e-3,
             .settled = 0.01,
             .first_cut = 10,
             .least_load = 1e-9,
             .first_growth = 3,
             .least_growth = 1.02,
             .most_growth = 4,
             .easy_power = 1.5};

/* Full steps, for as long as they shrink. Returns their number, or 0 if they do not settle. */
static int settle(Iterate *it) {
    double last = HUGE_VAL;
    for (int step = 1; step <= STEPS_PER_LOAD && iterate_may_go_on(it) && iterate_linearise(it);
         step++) {
        if (!iterate_solve_jacobian(it, it->step, it->rhs, control.tolerance))
            return 0;
        const double length = vector_norm(it->step, it->discrete->size);
        if (length > last || !iterate_try(it, 1))
            return 0;
        iterate_accept(it);
        if (length <= control.settled * vector_norm(it->u, it->discrete->size))
            return step;
        last = length;
    }
    return 0;
}

double raise_load(Iterate *it) {
    Discrete *d = it->discrete;
    double *reached = NEW(it->scope, double, d->size), *guess = NEW(it->scope, double, d->size);
    double load = 0, next = 1, growth = control.first_growth;
    for (int k = 0;
         k < MOST_LOADS && load < 1 && growth > control.least_growth && next > control.least_load &&
         iterate_may_go_on(it) && discrete_set_load(d, next);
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
            growth = fmin(pow(growth, control.easy_power), control.most_growth);
        next = load > 0 ? fmin(1, load * growth) : next / control.first_cut;
    }
    discrete_set_load(d, 1);
    if (load == 1 || failed(it->scope))
        return load;
    iterate_restart(it, reached);
    iterate_stop(it, STATUS_STAGNATED,
                 text_format(it->scope,
                             "no steady solution was found beyond %.3g of the sources and boundary "
                             "data; there may be none, as in a flow that sheds vortices (try "
                             "--time), or the mesh may be too coarse for it",
                             load));
    return load;
}
