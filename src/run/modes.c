#include "run/modes.h"

#include "base/machine.h"
#include "eigen/eigen.h"
#include "io/formats/market.h"
#include "linalg/complex.h"
#include "linalg/structure.h"
#include "linalg/vector.h"
#include "run/discretizations.h"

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

static bool is_identity(const Stencil *s) {
    return s && s->count == 1 && s->constant && s->value[CENTRE] == 1;
}

/* Leaves *mass NULL for the identity. */
static bool find_mass(Scope *scope, Source file, Task *task, const Operator **mass) {
    Operator *b = NEW(scope, Operator, 1);
    if (!b || (!task->discrete && !file.text))
        return b;
    if (task->discrete) {
        const bool ok =
            task->discrete->equations->mass(scope, task->discrete, task->problem->weights, b);
        *mass = is_identity(operator_stencil(b)) ? NULL : b;
        return ok;
    }
    const Csr *matrix = market_read_matrix(scope, file.text);
    if (matrix && !matrix->is_complex && task_is_complex(task))
        matrix = real_form(scope, matrix, NULL);
    if (matrix && matrix->is_complex && !make_task_complex(scope, task))
        return false;
    if (!matrix || (size_t)matrix->n != task->linear.a.size)
        return refuse_at(scope, file, NULL, "the mass matrix must have the size of the matrix, %zu",
                         task_unknowns(task));
    *b = operator_of_csr(matrix);
    *mass = b;
    return matrix->is_complex || csr_row_facts(matrix).positive_diagonal ||
           refuse_at(scope, file, NULL, "the mass matrix is not positive definite");
}

static double **interpolated_modes(Scope *scope, Earlier earlier, const Discrete *d) {
    double **modes = earlier.mode_count ? vectors_create(scope, earlier.mode_count, d->size) : NULL;
    for (int k = 0; modes && k < earlier.mode_count; k++)
        d->functions->interpolate(scope, earlier.discrete, earlier.modes[k], d, modes[k]);
    return modes;
}

bool run_modes(Scope *scope, const Request *request, const Model *model, Earlier earlier,
               ModesWatcher watcher, Modes *modes) {
    const WantedModes *wanted = &request->modes;
    const Task *task = &modes->task;
    const Operator *mass = NULL;

    *modes = (Modes){0};
    if (request->neumann != NEUMANN_GHOST)
        return refuse(scope,
                      "eigenvalues need the equation at each node, so --neumann must be ghost");
    if (!task_create(scope, request, model, discretize_whole, &modes->task) ||
        !find_mass(scope, request->matrix.mass, &modes->task, &mass))
        return false;
    if (task->problem && task->problem->is_complex && !task->linear.a.is_complex)
        return refuse(scope, "a complex eigenproblem cannot have a condition on the real or the "
                             "imaginary part alone");
    const bool negated = task->problem && task->problem->negated;
    ModesRun run = {.scope = scope, .watcher = watcher, .modes = modes, .sign = negated ? -1 : 1};
    modes->count = wanted->count ? wanted->count : (int)fmin(6, (double)task_unknowns(task));
    modes->from_the_top = negated && wanted->which == UNNAMED && isnan(wanted->shift);
    const EigenRequest search = {
        .system = &task->linear,
        .mass = mass,
        .method = wanted->method,
        .count = modes->count,
        .largest = wanted->which != UNNAMED && (wanted->which == 1) != negated,
        /* A constraint makes the matrix indefinite, so the low end is sought next to 0. */
        .shift = task->linear.constraint.schur && isnan(wanted->shift) && wanted->which != 1
                     ? 0
                     : run.sign * wanted->shift,
        .is_untransformed = wanted->is_untransformed,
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
    return !failed(scope);
}
