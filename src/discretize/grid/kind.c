#include "discretize/grid/kind.h"

#include "base/numeric.h"
#include "discretize/grid/average.h"
#include "discretize/grid/error_norms.h"
#include "discretize/grid/field.h"
#include "discretize/grid/flux.h"
#include "discretize/grid/readings.h"
#include "discretize/grid/reduce.h"
#include "discretize/grid/system.h"
#include "discretize/grid/thin.h"
#include "linalg/vector.h"

#include <math.h>

enum { COARSEST_CELLS = 8 };

static const Space *space_of(const Discrete *d) {
    return ((const GridSystem *)d->state)->space;
}

/* Up to about a million nodes. */
static double thorough_factor(const Grid *grid) {
    double nodes = 1;
    for (int a = 0; a < 3; a++)
        nodes *= grid->axis[a].cells + 1;
    return fmin(fmax(pow(1e6 / nodes, 1.0 / grid->dim), 1), 8);
}

bool resize_cells(const Grid *grid, int resize, int cells[3]) {
    bool differs = false;
    for (int a = 0; a < 3; a++) {
        const int count = grid->axis[a].cells;
        const bool can_halve = count >= 2 * COARSEST_CELLS;
        if (resize == RESIZE_NOT || !count)
            cells[a] = count;
        else if (resize == RESIZE_COARSER)
            cells[a] = can_halve ? (count + 1) / 2 : count;
        else if (resize == RESIZE_FINER)
            cells[a] = 2 * count;
        else if (resize < RESIZE_THOROUGH)
            cells[a] = (can_halve ? count / 2 : 2 * count) + resize - RESIZE_CHEAP;
        else
            cells[a] = (int)(thorough_factor(grid) * count) + 1 + resize - RESIZE_THOROUGH;
        differs |= cells[a] != count;
    }
    return differs || resize == RESIZE_NOT;
}

static Discrete *resized(Scope *scope, const Discrete *d, const Model *model, int resize) {
    int cells[3];
    return resize_cells(d->grid, resize, cells) ? grid_discrete(scope, model, cells) : NULL;
}

static bool interpolate(Scope *scope, const Discrete *from, const double *source,
                        const Discrete *to, double *u) {
    return field_refine(scope, space_of(from), source, space_of(to), u);
}

static bool sample(Scope *scope, const Discrete *d, Expr e, const char *what, double *u) {
    return field_sample(scope, space_of(d), e, what, u);
}

static void randomise(const Discrete *d, unsigned long seed, double *u) {
    field_random(space_of(d), seed, u);
}

static bool error_meter(Scope *scope, const Discrete *d, bool up_to_constant, ErrorMeter *meter) {
    const GridSystem *system = d->state;
    return grid_error_meter(scope, system->space, d->model.discretization, system->active,
                            up_to_constant, meter);
}

static bool probe(Scope *scope, const Discrete *d, const double *u, const double point[3],
                  int extra_order, double *value) {
    const int order = d->model.discretization->order;
    return field_probe(scope, space_of(d), u, point, order ? order + extra_order : 0, value);
}

static bool range(Scope *scope, const Discrete *d, const double *u, FieldRange *out) {
    /* A floating solution has its zero mean by the trapezoidal rule. */
    return field_range(scope, space_of(d), u,
                       d->model.discretization->chebyshev_nodes && !d->floats, out);
}

/* Cubics would hide how close two spectral solutions are, unless they have many nodes. */
static bool interpolate_closely(Scope *scope, const Discrete *from, const double *source,
                                const Discrete *to, double *u) {
    if (!from->model.discretization->chebyshev_nodes || from->cells_across > 256 ||
        from->size > 5000)
        return interpolate(scope, from, source, to, u);
    const Layout *layout = &space_of(to)->layout;
    FOR_EACH_POINT (layout, i, j, k) {
        Scope work = scope_beside(scope);
        double point[VAR_COUNT];
        space_point(space_of(to), (int[]){i + layout->first[0], j + layout->first[1], k}, point);
        field_probe(&work, space_of(from), source, point, 0, &u[layout_at(layout, i, j, k)]);
        scope_free(&work);
    }
    return !failed(scope);
}

/* At the nodes of the coarser grid, where the finer solution needs little interpolation. */
static bool distance(Scope *scope, const Discrete *d, const double *u, const Discrete *other,
                     const double *v, Distance *out, double *by_cell) {
    if (d->size > other->size)
        return distance(scope, other, v, d, u, out, by_cell);
    Scope work = scope_beside(scope);
    double **w = vectors_create(&work, 2, d->size), mean = 0;
    *out = (Distance){0};
    if (w && interpolate_closely(&work, other, v, d, w[0]))
        field_volumes(space_of(d), false, w[1]);
    for (size_t i = 0; w && i < d->size; i++) {
        const double volume = w[1][i] * d->row_volume;
        out->volume += volume;
        out->gap += volume * square(u[i] - w[0][i]);
        mean += volume * u[i];
    }
    for (size_t i = 0; w && i < d->size; i++) {
        out->size += w[1][i] * d->row_volume * square(u[i]);
        out->variation += w[1][i] * d->row_volume * square(u[i] - mean / out->volume);
    }
    *out = (Distance){.gap = sqrt(out->gap),
                      .size = sqrt(out->size),
                      .variation = sqrt(out->variation),
                      .volume = out->volume};
    scope_free(&work);
    return !failed(scope);
}

static bool fluxes(Scope *scope, const Discrete *d, const double *u, double flux[SIDE_COUNT]) {
    if (d->model.discretization->chebyshev_nodes)
        return spectral_fluxes(scope, ((const GridSystem *)d->state)->wide, u, flux);
    return side_fluxes(scope, &d->model, space_of(d), u, flux);
}

static bool nodal(Scope *scope, const Discrete *d, const double *u, Nodal *out) {
    return field_nodal(scope, space_of(d), u, out);
}

const DiscreteKind grid_kind = {.linearise = system_linearise,
                                .residual = system_residual,
                                .fault = system_fault,
                                .sign_change = system_sign_change,
                                .mass = system_mass,
                                .resized = resized,
                                .interpolate = interpolate,
                                .sample = sample,
                                .randomise = randomise,
                                .error_meter = error_meter,
                                .probe = probe,
                                .range = range,
                                .fluxes = fluxes,
                                .nodal = nodal,
                                .reduce = grid_reduce,
                                .distance = distance,
                                .find_thin = grid_find_thin};

Discrete *grid_discrete_part(Scope *scope, const Model *model, const Grid *grid, const Box *part) {
    Discrete *d = NEW(scope, Discrete, 1);
    GridSystem *system = d ? system_create(scope, model, grid, part) : NULL;
    if (!system)
        return NULL;
    const Space *space = system->space;
    *d = (Discrete){.kind = &grid_kind,
                    .scope = scope,
                    .model = *model,
                    .grid = &space->grid,
                    .cells_across = grid_most_cells(grid),
                    .size = space->layout.size,
                    .norm_scale = sqrt(grid_cell_volume(grid)),
                    .row_volume = grid_cell_volume(grid),
                    .floats = space_floats(space),
                    .state = system};
    for (int a = 0; a < grid->dim; a++)
        d->spacing = fmax(d->spacing, grid->axis[a].h);
    return space_active(scope, space, &system->active, &d->unknowns) ? d : NULL;
}

Discrete *grid_discrete(Scope *scope, const Model *model, const int cells[3]) {
    const double nodes = (cells[0] + 1.0) * (cells[1] + 1.0) * (cells[2] + 1.0);
    Grid grid;
    /* No method does with less than a solution, a right-hand side and the buffers of one row. */
    if (!model_check(scope, model) ||
        !scope_expect(scope, 16 * nodes + 80.0 * cells[0], "a grid of this size") ||
        !problem_grid(scope, model->problem, cells, &grid))
        return NULL;
    Model own = *model;
    own.problem = averaged_problem(scope, model, &grid);
    return own.problem ? grid_discrete_part(scope, &own, &grid, NULL) : NULL;
}
