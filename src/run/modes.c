#include "run/modes.h"

#include "base/machine.h"
#include "eigen/eigen.h"
#include "io/formats/market.h"
#include "linalg/complex.h"
#include "linalg/structure.h"
#include "linalg/vector.h"
#include "run/discretizations.h"
#include "verify/verify.h"

#include <math.h>

typedef struct {
    Scope *scope;
    ModesWatcher watcher;
    Modes *modes;
    size_t capacity;
    double sign; /* the matrix of a negated equation has the eigenvalues negated */
} ModesRun;

static void take_row(void *context, EigenProgress progress) {
    ModesRun *run = context;
    Modes *modes = run->modes;
    double(*history)[2] = scope_grow(run->scope, modes->history, modes->history_count,
                                     &run->capacity, sizeof *history);
    if (history) {
        history[modes->history_count][0] = progress.iteration;
        history[modes->history_count++][1] = progress.residual;
        modes->history = history;
    }
    progress.eigenvalue *= run->sign;
    if (run->watcher.row)
        run->watcher.row(run->watcher.context, progress);
}

static double **interpolated_modes(Scope *scope, Earlier earlier, const Discrete *d) {
    double **modes = earlier.mode_count ? vectors_create(scope, earlier.mode_count, d->size) : NULL;
    for (int k = 0; modes && k < earlier.mode_count; k++)
        d->functions->interpolate(scope, earlier.discrete, earlier.modes[k], d, modes[k]);
    return modes;
}

static const double complex *earlier_values(Scope *scope, Earlier earlier, double sign) {
    double complex *values =
        earlier.mode_count ? NEW(scope, double complex, earlier.mode_count) : NULL;
    for (int k = 0; values && k < earlier.mode_count; k++)
        values[k] = sign * earlier.eigenvalues[k];
    return values;
}

static bool read_modes(Scope *scope, const Request *request, Modes *modes) {
    const Problem *problem = modes->task.problem;
    Request brief = *request;
    brief.is_rung = true;
    if (problem && !request->is_rung && (request->probe_count || problem->measures))
        modes->readings = NEW(scope, Readings, modes->count);
    for (int k = 0; modes->readings && k < modes->count && !failed(scope); k++)
        take_readings(scope, &brief, &modes->task, (ErrorMeter){0}, modes->pairs.vectors[k],
                      (TimeData){0}, &modes->readings[k]);
    return !failed(scope);
}

bool modes_are_stable(const Modes *m) {
    /* Of the largest that is listed: a neutral mode, such as a shift, may grow by rounding. */
    const double noise = 1e-7;
    double largest = 0, growth = -HUGE_VAL;
    for (int k = 0; k < m->count; k++) {
        largest = fmax(largest, hypot(m->pairs.re[k], m->pairs.im[k]));
        growth = fmax(growth, m->pairs.re[k] - m->pairs.residual[k]);
    }
    return growth <= noise * largest;
}

bool run_modes(Scope *scope, const Request *request, const Model *model, Earlier earlier,
               ModesWatcher watcher, Modes *modes) {
    const WantedModes *wanted = &request->modes;
    const Task *task = &modes->task;
    const Pencil *pencil = &modes->pencil;

    *modes = (Modes){0};
    if (request->neumann != NEUMANN_GHOST)
        return refuse(scope,
                      "eigenvalues need the equation at each node, so --neumann must be ghost");
    if (!create_pencil(scope, request, model, earlier.state ? *earlier.state : (Earlier){0},
                       &modes->task, &modes->pencil))
        return false;
    if (task->problem && task->problem->is_complex && !task->linear.a.is_complex)
        return refuse(scope, "a complex eigenproblem cannot have a condition on the real or the "
                             "imaginary part alone");
    const bool negated = pencil->sign < 0;
    ModesRun run = {.scope = scope, .watcher = watcher, .modes = modes, .sign = pencil->sign};
    modes->count = wanted->count ? wanted->count : (int)fmin(6, (double)task_unknowns(task));
    modes->from_the_top =
        negated && wanted->which == UNNAMED && isnan(wanted->shift) && pencil->kind != BY_GROWTH;
    const EigenRequest search = {
        .system = &task->linear,
        .mass = pencil->mass,
        .inertia = pencil->inertia,
        .sweeps = pencil->kind == BY_GROWTH,
        .has_left_end = pencil->kind >= BY_RATE,
        .near = request->is_rung ? earlier_values(scope, earlier, run.sign) : NULL,
        .method = wanted->method,
        .count = modes->count,
        .largest = wanted->which != UNNAMED && (wanted->which == 1) != negated,
        .shift = run.sign * wanted->shift,
        .is_untransformed = wanted->is_untransformed,
        .always_counts = request->estimate == ESTIMATE_ON && !request->is_rung,
        .shift_imag = run.sign * wanted->shift_imag,
        .limits = {.tolerance = request->limits.tolerance,
                   .iterations = request->limits.exactly ? -1 : request->limits.iterations},
        .seed = request->seed,
        .starts = interpolated_modes(scope, earlier, task->discrete),
        .progress = take_row,
        .context = &run};
    if (watcher.begin)
        watcher.begin(watcher.context, task);
    const double start = seconds_now();
    if (failed(scope) || !eigen_solve(scope, &search, &modes->pairs))
        return false;
    modes->seconds = seconds_now() - start;
    for (int k = 0; k < modes->count; k++) {
        double *mode = modes->pairs.vectors[k];
        modes->pairs.re[k] *= run.sign;
        if (negated && (task_is_complex(task) || wanted->shift_imag != 0))
            modes->pairs.im[k] = 0 - modes->pairs.im[k];
        vector_scale(mode, 1 / task->norm_scale, mode, task->linear.a.size);
    }
    if (pencil->kind == BY_GROWTH && !pencil->inertia && !request->is_rung &&
        modes_are_stable(modes))
        warn_of_short_modes(scope, pencil->state.u ? pencil->state.discrete : task->discrete,
                            pencil->state.u);
    return read_modes(scope, request, modes);
}

/* A residual that rises a hundredfold is that of the next pair. */
double search_rate(const Modes *m) {
    const double next_pair = 100;
    double fall = 0, iterations = 0;
    for (size_t k = 1; k < m->history_count; k++) {
        const double ratio = m->history[k][1] / m->history[k - 1][1];
        if (ratio > 0 && ratio < next_pair) {
            fall += log(ratio);
            iterations += m->history[k][0] - m->history[k - 1][0];
        }
    }
    return iterations > 0 ? exp(fall / iterations) : MISSING;
}
