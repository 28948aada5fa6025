#include "discrete/spread.h"
#include "fem/elements.h"
#include "fem/system.h"
#include "geometry/mesh/images.h"
#include "geometry/mesh/piece.h"

static const MeshSpace *space_of(const Discrete *d) {
    return ((const MeshSystem *)d->own)->space;
}

const Mesh *mesh_of_box(Scope *scope, const Problem *problem, const Resolution *r) {
    enum { LEAST_BYTES_PER_VALUE = 400 };
    const int *cells = r->cells;
    const double *node[3] = {NULL};
    if (!scope_expect(scope,
                      LEAST_BYTES_PER_VALUE * (cells[0] + 1.0) * (cells[1] + 1.0) *
                          (cells[2] + 1.0) * problem->unknown_count / team_size(scope),
                      "a mesh of this size"))
        return NULL;
    for (int a = 0; a < problem->dim; a++)
        node[a] = box_nodes(scope, problem, r, a);
    if (failed(scope))
        return NULL;
    /* Without a constraint, algebraic levels take over at an odd count. */
    if (!scope->context->team)
        return box_mesh(scope, problem->dim, cells, node, problem->form.has_multiplier);
    /* The conditions at the two images of a node act together, so one piece must hold both. */
    bool may_cut[3] = {false}, has_sides = problem->part_count > 1;
    for (int a = 0; a < problem->dim; a++)
        has_sides |= !problem->periodic[a];
    for (int a = 0; a < problem->dim; a++)
        may_cut[a] = !has_sides || !problem->periodic[a];
    return box_piece(scope, problem->dim, cells, node, may_cut);
}

static const Mesh *piece_of_mesh(Scope *scope, const Problem *problem, const Mesh *whole) {
    if (problem->reads_far_side)
        leave_to_plain(scope, "contacts");
    if (problem->periodic[0] || problem->periodic[1] || problem->periodic[2] ||
        has_periodic_groups(whole))
        leave_to_plain(scope, "periodic sides of a mesh");
    if (count_bodies(scope, whole) > 1)
        leave_to_plain(scope, "a mesh of separate bodies");
    return failed(scope) ? NULL : mesh_piece(scope, whole, problem->refinements_left);
}

static bool interpolate(Scope *scope, const Discrete *from, const double *source,
                        const Discrete *to, double *u) {
    WORK_SCOPE(work, scope);
    double *values = NEW(&work, double, count_values(space_of(to)));
    if (values && values_on_other(&work, from, source, space_of(to), values))
        pick_unknowns(space_of(to), values, u);
    return !failed(scope);
}

static bool sample(Scope *scope, const Discrete *d, const Expr *e, const char *what, double *u) {
    const MeshSystem *s = d->own;
    const MeshSpace *space = s->space;
    for (int field = 0; field < space->fields; field++)
        sample_field(scope, space, e[field] == NO_EXPR ? ZERO : e[field], NULL, field, s->values);
    pick_unknowns(space, s->values, u);
    for (int i = 0; i < space->unknowns; i++)
        if (!isfinite(u[i]))
            return refuse(
                scope, "%s is not a finite number at %s", what,
                problem_point(scope, d->model.problem,
                              space->numbering.nodes.point[space->value_of[i] / space->fields]));
    return !failed(scope);
}

static void randomise(const Discrete *d, unsigned long seed, double *u) {
    for (size_t i = 0; i < d->size; i++)
        u[i] = random_at(seed, i);
}

static bool on_cells(Scope *scope, const Discrete *d, const double *u, MeshFields *out) {
    const MeshSystem *s = d->own;
    const size_t nodes = (size_t)s->space->numbering.nodes.count, fields = (size_t)s->space->fields;
    double *values = NEW(scope, double, nodes *fields);
    expand_unknowns(s->space, u, 1, s->values);
    for (size_t i = 0; values && i < nodes * fields; i++)
        values[i % fields * nodes + i / fields] = s->values[i];
    *out = (MeshFields){.nodes = s->space->numbering.nodes, .count = (int)fields, .values = values};
    bool *is_own = d->mesh->piece ? NEW(scope, bool, d->mesh->cells.count) : NULL;
    for (int cell = 0; is_own && cell < d->mesh->cells.count; cell++)
        is_own[cell] = is_own_cell(d->mesh, cell);
    out->is_own = is_own;
    return !failed(scope);
}

static bool on_box(Scope *scope, const Discrete *d, const double *u, Nodal *out) {
    MeshFields fields;
    if (!d->mesh->lattice[0])
        return refuse(scope,
                      "this format holds a grid; save a mesh as .vtu, .vtk, .msh, .csv or .dat");
    if (!on_cells(scope, d, u, &fields))
        return false;
    *out = (Nodal){.dim = d->mesh->dim, .count = {1, 1, 1}, .values = fields.values};
    for (int a = 0, stride = 1; a < out->dim; stride *= out->count[a++]) {
        out->count[a] = fields.nodes.element->degree * d->mesh->lattice[a] + 1;
        double *node = NEW(scope, double, out->count[a]);
        for (int i = 0; node && i < out->count[a]; i++)
            node[i] = fields.nodes.point[(ptrdiff_t)i * stride][a];
        out->node[a] = node;
    }
    return !failed(scope);
}

static const EquationOps equations = {
    mesh_discrete,    mesh_refresh, mesh_linearise,        mesh_residual,       mesh_fault,
    mesh_sign_change, mesh_mass,    mesh_add_wall_inertia, mesh_eigenvalue_term};
static const FunctionOps functions_on_mesh = {
    sample,        randomise, interpolate, mesh_prolongation,
    mesh_distance, on_box,    on_cells,    mesh_share_among_cells,
    mesh_labels,   NULL};
static const ReadingOps readings = {mesh_error_meter, mesh_probe,      mesh_range,
                                    mesh_fluxes,      mesh_reduce,     mesh_at_points,
                                    mesh_at_nodes,    mesh_sensitivity};

Discrete *mesh_discrete(Scope *scope, const Model *model) {
    const Problem *problem = model->problem;
    const Mesh *mesh = model->resolution.mesh ? model->resolution.mesh
                                              : mesh_of_box(scope, problem, &model->resolution);
    if (mesh && !mesh->piece && scope->context->team)
        mesh = piece_of_mesh(scope, problem, mesh);
    const Mesh *as_given = mesh;
    if (mesh && nodes_per_cell(model->discretization) > 2)
        mesh = mesh_oriented(scope, mesh);
    Discrete *d = mesh ? NEW(scope, Discrete, 1) : NULL;
    MeshSystem *system = d ? mesh_system(scope, model, mesh) : NULL;
    if (!system)
        return NULL;
    const size_t size = (size_t)system->space->unknowns;
    const double h = mesh_spacing(mesh);
    *d = (Discrete){.equations = &equations,
                    .functions = &functions_on_mesh,
                    .readings = &readings,
                    .own = system,
                    .scope = scope,
                    .model = *model,
                    .load = 1,
                    .size = size,
                    .unknowns = size,
                    .group = system->space->fields > 1 ? system->space->group : NULL,
                    .spacing = h,
                    .cells_across = mesh_extent(mesh) / h,
                    .norm_scale = 1,
                    .value_scale = 1 / sqrt((double)size),
                    .row_volume = 1,
                    .snap = system->space->snap,
                    .is_skew = system->space->is_skew,
                    .cut_error = &system->cut_error,
                    .mesh = mesh};
    for (int field = 0; field < problem->unknown_count; field++)
        if (problem->evolution.nodal_capacity[field] != ZERO)
            d->nodal_capacity = mesh_capacities;
    if (!mesh->piece)
        return d;
    d->model.resolution.mesh = model->resolution.mesh ? as_given : NULL;
    return spread_discrete(scope, d);
}
