#include "discrete/spread.h"
#include "fd/formulas.h"
#include "fd/readings.h"
#include "fd/system.h"
#include "linalg/vector.h"

#include <limits.h>
#include <math.h>

static const Space *space_of(const Discrete *d) {
    return ((const GridSystem *)d->own)->space;
}

static bool interpolate(Scope *scope, const Discrete *from, const double *source,
                        const Discrete *to, double *u) {
    return field_refine(scope, space_of(from), source, space_of(to), u);
}

static Csr *prolongation(Scope *scope, const Discrete *from, const Discrete *to) {
    return field_prolongation(scope, space_of(from), space_of(to));
}

static bool sample(Scope *scope, const Discrete *d, const Expr *e, const char *what, double *u) {
    return field_sample(scope, space_of(d), *e == NO_EXPR ? ZERO : *e, what, u);
}

static void randomise(const Discrete *d, unsigned long seed, double *u) {
    field_random(space_of(d), seed, u);
}

static bool error_meter(Scope *scope, const Discrete *d, bool up_to_constant, ErrorMeter *meter) {
    const GridSystem *system = d->own;
    return grid_error_meter(scope, system->space, d->model.discretization, system->active,
                            up_to_constant, meter);
}

static bool probe(Scope *scope, const Discrete *d, const double *u, const double point[3],
                  int extra_order, double *value) {
    const int order = d->model.discretization->order;
    return field_probe(scope, space_of(d), u, point, order ? order + extra_order : 0, value);
}

static bool range(Scope *scope, const Discrete *d, const double *u, int field, FieldRange *out) {
    (void)field;
    /* A floating solution has its zero mean by the trapezoidal rule. */
    return field_range(scope, space_of(d), u,
                       d->model.discretization->chebyshev_nodes && !d->has_constant_nullspace, out);
}

/* Cubics would hide how close two spectral solutions are, unless they have many nodes. */
enum { MANY_SPECTRAL_CELLS = 256, MANY_SPECTRAL_NODES = 5000 };

static bool interpolate_closely(Scope *scope, const Discrete *from, const double *source,
                                const Discrete *to, double *u) {
    if (!from->model.discretization->chebyshev_nodes || from->cells_across > MANY_SPECTRAL_CELLS ||
        from->size > MANY_SPECTRAL_NODES)
        return interpolate(scope, from, source, to, u);
    const Layout *layout = &space_of(to)->layout;
    FOR_EACH_POINT (layout, i, j, k) {
        WORK_SCOPE(work, scope);
        double point[VAR_COUNT];
        space_point(space_of(to), (int[]){i + layout->first[0], j + layout->first[1], k}, point);
        field_probe(&work, space_of(from), source, point, 0, &u[layout_at(layout, i, j, k)]);
    }
    return !failed(scope);
}

/* At the nodes of the coarser grid, where the finer solution needs little interpolation. */
static bool distance(Scope *scope, const Discrete *d, const double *u, const Discrete *other,
                     const double *v, Distance *out, double *by_cell) {
    if (d->size > other->size)
        return distance(scope, other, v, d, u, out, by_cell);
    WORK_SCOPE(work, scope);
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
    return !failed(scope);
}

static bool fluxes(Scope *scope, const Discrete *d, const double *u, Fluxes *out) {
    double *flux = out->side;
    WORK_SCOPE(work, scope);
    out->group = NULL;
    return d->model.discretization->chebyshev_nodes
               ? spectral_fluxes(&work, ((const GridSystem *)d->own)->wide, u, flux)
               : side_fluxes(&work, &d->model, space_of(d), u, flux);
}

static bool on_box(Scope *scope, const Discrete *d, const double *u, Nodal *out) {
    return field_nodal(scope, space_of(d), u, out);
}

static double at_node(const Discrete *d, const double *u, const int node[3]) {
    return space_value(space_of(d), u, node);
}

/* Cuts the grid into simplices. */
static bool on_cells(Scope *scope, const Discrete *d, const double *u, MeshFields *fields) {
    Nodal nodal;
    Numbering numbering;
    if (!on_box(scope, d, u, &nodal))
        return false;
    const int *n = nodal.count;
    const Mesh *mesh =
        box_mesh(scope, nodal.dim, (int[]){n[0] - 1, n[1] - 1, n[2] - 1}, nodal.node, false);
    if (!mesh || !number_nodes(scope, mesh, LINEAR_ELEMENT, &numbering))
        return false;
    const Box window = space_window(space_of(d));
    bool *is_own = d->halo ? NEW(scope, bool, mesh->cells.count) : NULL;
    for (int cell = 0; is_own && cell < mesh->cells.count; cell++) {
        const int lowest = *cell_corners(mesh, cell);
        is_own[cell] =
            box_holds(&d->own_nodes, (int[]){lowest % n[0], window.low[1] + lowest / n[0] % n[1],
                                             window.low[2] + lowest / n[0] / n[1]});
    }
    *fields = (MeshFields){numbering.nodes, 1, nodal.values, is_own};
    return !failed(scope);
}

/* Counted round a periodic axis. In 1D a part reads all. */
static bool is_within_ghosts(const Space *space, const int node[3]) {
    const GridPart *part = &space->part;
    for (int a = 1; a < 3; a++) {
        const Axis *axis = &space->grid.axis[a];
        const int beyond_low = node[a] - (part->rows.low[a] - part->ghosts),
                  width = part->rows.high[a] - part->rows.low[a] + 2 * part->ghosts;
        if (axis->periodic && (beyond_low % axis->cells + axis->cells) % axis->cells >= width)
            return false;
    }
    return true;
}

static bool label_nodes(Scope *scope, const Discrete *d, Label *label, unsigned char *field,
                        EntryUse *use) {
    const Space *space = space_of(d);
    FOR_EACH_POINT (&space->layout, i, j, k) {
        const ptrdiff_t at = layout_at(&space->layout, i, j, k);
        int node[3];
        space_unknown_node(space, i, j, k, node);
        if (!space_is_free(space, node))
            continue;
        for (int a = 0; a < 3; a++)
            label[at] = label_with(label[at], (uint64_t)node[a]);
        field[at] = 0;
        if (use && is_within_ghosts(space, node))
            use[at] = box_holds(&space->part.rows, node) ? ENTRY_ADDED_TO : ENTRY_READ;
    }
    return !failed(scope);
}

static const EquationOps equations = {
    grid_discrete, system_refresh,     system_linearise, system_residual,
    system_fault,  system_sign_change, system_mass,      system_add_wall_inertia,
    NULL};
static const FunctionOps functions_on_grid = {sample,      randomise, interpolate, prolongation,
                                              distance,    on_box,    on_cells,    NULL,
                                              label_nodes, at_node};
static const ReadingOps readings = {error_meter, probe,          range,         fluxes,
                                    grid_reduce, grid_at_points, grid_at_nodes, NULL};

Discrete *grid_discrete_part(Scope *scope, const Model *model, const Grid *grid,
                             const GridPart *part) {
    Discrete *d = NEW(scope, Discrete, 1);
    if (!d)
        return NULL;
    *d = (Discrete){.equations = &equations,
                    .functions = &functions_on_grid,
                    .readings = &readings,
                    .scope = scope,
                    .model = *model,
                    .load = 1,
                    .cells_across = grid_most_cells(grid),
                    .norm_scale = sqrt(grid_cell_volume(grid)),
                    .value_scale = sqrt(grid_cell_volume(grid)),
                    .row_volume = grid_cell_volume(grid),
                    .has_geometric_cycle = !part,
                    .is_partial = part && !part->ghosts};
    GridSystem *system = system_create(d, grid, part);
    if (!system)
        return NULL;
    d->grid = &system->space->grid;
    d->size = system->space->layout.size;
    d->has_constant_nullspace = team_all(scope, space_has_constant_nullspace(system->space));
    d->own_nodes = system->space->owned;
    for (int a = 0; a < 3; a++) /* the image of node 0 */
        d->own_nodes.high[a] +=
            grid->axis[a].periodic && d->own_nodes.high[a] == grid->axis[a].cells;
    for (int a = 0; a < grid->dim; a++)
        d->spacing = fmax(d->spacing, grid->axis[a].h);
    return space_active(scope, system->space, &system->active, &d->unknowns) ? d : NULL;
}

/* A reading takes the polynomial through one node more than the order. */
static Discrete *share_grid(Scope *scope, const Model *model, const Grid *grid) {
    const Discretization *kind = model->discretization;
    const Box all = grid_unknowns(grid);
    GridPart part = {.ghosts = kind->order + 1};
    int count[3];
    if (!kind->equation || model->neumann != NEUMANN_GHOST) {
        leave_to_plain(scope, kind->equation ? "--neumann" : kind->choice.name);
        return NULL;
    }
    for (int a = 0; a < 3; a++)
        count[a] = all.high[a] - all.low[a];
    if (!share_of_box(count, (bool[]){grid->dim == 1, true, true}, team_size(scope),
                      team_member(scope), &part.rows))
        return NULL;
    for (int a = 0; a < 3; a++) {
        part.rows.low[a] += all.low[a];
        part.rows.high[a] += all.low[a];
    }
    Discrete *piece = grid_discrete_part(scope, model, grid, &part);
    if (piece && piece->size > INT_MAX - 2)
        lack(scope, "a rank would hold more than the limit of %d nodes; use more", INT_MAX - 2);
    return failed(scope) ? NULL : spread_discrete(scope, piece);
}

Discrete *grid_discrete(Scope *scope, const Model *model) {
    /* No method does with less than a solution, a right-hand side and the buffers of one row. */
    enum { BYTES_PER_NODE = 16, BYTES_PER_COLUMN = 80 };
    const int *cells = model->resolution.cells;
    const double nodes = (cells[0] + 1.0) * (cells[1] + 1.0) * (cells[2] + 1.0) / team_size(scope);
    Grid grid;
    if (!scope_expect(scope, BYTES_PER_NODE * nodes + BYTES_PER_COLUMN * (double)cells[0],
                      "a grid of this size") ||
        !problem_grid(scope, model->problem, &model->resolution, &grid))
        return NULL;
    return scope->context->team ? share_grid(scope, model, &grid)
                                : grid_discrete_part(scope, model, &grid, NULL);
}
