#include "adapt/inspect.h"
#include "run/evolve.h"

/* The sum over the corners of all cells of volume * |slope - the mean slope at that vertex|^2. Each
 * vertex gathers the volume, and then volume * slope. */
static double slope_jumps(Scope *scope, const Discrete *d, const double *u) {
    const Problem *problem = d->model.problem;
    const int dim = problem->dim, width = 1 + dim * problem->unknown_count;
    WORK_SCOPE(work, scope);
    MeshFields fields;
    double *sums = NEW(&work, double, (size_t)d->mesh->vertex_count *(size_t)width), squares = 0;
    double at[MAX_UNKNOWNS * VAR_COUNT];
    if (!sums || !d->functions->on_cells(&work, d, u, &fields))
        return MISSING;
    for (int cell = 0; cell < d->mesh->cells.count; cell++)
        for (int k = 0; k <= dim; k++) {
            Shares corner = {0};
            corner[k] = 1;
            const double volume = fabs(read_cell(&fields, cell, corner, at).determinant);
            double *sum = sums + (size_t)cell_corners(d->mesh, cell)[k] * (size_t)width;
            sum[0] += volume;
            for (int i = 0; i + 1 < width; i++) {
                const double slope = at[variable_of_field(VAR_UX + i % dim, i / dim)] /
                                     unit_of_field(problem, i / dim);
                sum[1 + i] += volume * slope;
                squares += volume * square(slope);
            }
        }
    const double whole = squares;
    for (const double *sum = sums; sum < sums + (size_t)d->mesh->vertex_count * (size_t)width;
         sum += width)
        for (int i = 1; i < width; i++)
            squares -= square(sum[i]) / sum[0];
    return squares > ROUNDING * whole ? squares : 0;
}

static double jumps_of(Scope *scope, const Solution *s) {
    double sum = s->result ? slope_jumps(scope, s->task->discrete, s->result->answer->u) : 0;
    /* The lowest modes are the smoothest elsewhere, so a corner shows most in them. */
    for (int k = 0; s->modes && k < min_int(s->count, 2); k++)
        sum += slope_jumps(scope, s->task->discrete, s->modes->pairs.vectors[k]);
    return sum;
}

static double first_jumps(Scope *scope, const Solution *s) {
    WORK_SCOPE(work, scope);
    const double *u = discrete_set_time(s->task->discrete, s->task->problem->evolution.start)
                          ? first_state(&work, s->request, s->task)
                          : NULL;
    const double jumps = u ? slope_jumps(&work, s->task->discrete, u) : 0;
    discrete_set_time(s->task->discrete, s->result->clock.t);
    return jumps;
}

double gain_in_mode(Scope *scope, const Solution *higher, const Solution *lower, int k) {
    return sqrt(slope_jumps(scope, higher->task->discrete, higher->modes->pairs.vectors[k]) /
                slope_jumps(scope, lower->task->discrete, lower->modes->pairs.vectors[k]));
}

/* In time, what was lost of a rough first state stays lost, however smooth the solution becomes. */
double gain_of_degree(Scope *scope, const Solution *higher, const Solution *lower) {
    double ratio = sqrt(jumps_of(scope, higher) / jumps_of(scope, lower));
    const double at_first = higher->request->is_in_time ? first_jumps(scope, lower) : 0;
    if (at_first > 0)
        ratio = fmax(ratio, sqrt(first_jumps(scope, higher) / at_first));
    return ratio > 0 ? ratio : 1;
}
