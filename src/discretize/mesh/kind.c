#include "discretize/mesh/kind.h"

#include "base/numeric.h"
#include "discretize/mesh/compare.h"
#include "discretize/mesh/readings.h"
#include "mesh/fit.h"
#include "mesh/locate.h"

static Discrete *discrete_on(Scope *scope, const Model *model, const Mesh *mesh);

static const MeshSpace *space_of(const Discrete *d) {
    return ((const MeshSystem *)d->state)->space;
}

static const Mesh *mesh_of_box(Scope *scope, const Problem *problem, const int cells[3]) {
    const double *node[3] = {NULL};
    if (!scope_expect(scope,
                      400 * (cells[0] + 1.0) * (cells[1] + 1.0) * (cells[2] + 1.0) *
                          problem->unknown_count,
                      "a mesh of this size"))
        return NULL;
    for (int a = 0; a < problem->dim; a++)
        node[a] = problem_nodes(scope, problem, a, cells[a]);
    return failed(scope) ? NULL : box_mesh(scope, problem->dim, cells, node);
}

static Discrete *resized(Scope *scope, const Discrete *d, const Model *model, int resize) {
    enum { COARSEST_CELLS = 8 };
    const Mesh *mesh = d->mesh;
    int cells[3];
    bool differs = false;
    for (int a = 0; a < 3; a++) {
        cells[a] =
            mesh->lattice[a] >= 2 * COARSEST_CELLS ? (mesh->lattice[a] + 1) / 2 : mesh->lattice[a];
        differs |= cells[a] != mesh->lattice[a];
        cells[a] = resize == RESIZE_FINER ? 2 * mesh->lattice[a] : cells[a];
    }
    if (resize == RESIZE_COARSER)
        mesh = differs ? mesh_of_box(scope, model->problem, cells) : mesh->coarser;
    else if (resize == RESIZE_FINER)
        mesh = mesh->lattice[0] ? mesh_of_box(scope, model->problem, cells)
                                : fit_to_solid(mesh_refine(scope, mesh), model->problem->solid);
    return resize <= RESIZE_FINER ? discrete_on(scope, model, mesh) : NULL;
}

static bool interpolate(Scope *scope, const Discrete *from, const double *source,
                        const Discrete *to, double *u) {
    Scope work = scope_beside(scope);
    double *values = NEW(&work, double, count_values(space_of(to)));
    if (values && values_on_other(&work, from, source, space_of(to), values))
        pick_unknowns(space_of(to), values, u);
    scope_free(&work);
    return !failed(scope);
}

static bool sample_fields(Scope *scope, const Discrete *d, const Expr *e, const char *what,
                          double *u) {
    const MeshSystem *s = d->state;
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

static bool sample(Scope *scope, const Discrete *d, Expr e, const char *what, double *u) {
    Expr all[MAX_UNKNOWNS];
    for (int field = 0; field < MAX_UNKNOWNS; field++)
        all[field] = e;
    return sample_fields(scope, d, all, what, u);
}

static void randomise(const Discrete *d, unsigned long seed, double *u) {
    for (size_t i = 0; i < d->size; i++)
        u[i] = random_at(seed, i);
}

static bool on_mesh(Scope *scope, const Discrete *d, const double *u, MeshFields *out) {
    const MeshSystem *s = d->state;
    const size_t nodes = (size_t)s->space->numbering.nodes.count, fields = (size_t)s->space->fields;
    double *values = NEW(scope, double, nodes *fields);
    expand_unknowns(s->space, u, 1, s->values);
    for (size_t i = 0; values && i < nodes * fields; i++)
        values[i % fields * nodes + i / fields] = s->values[i];
    *out = (MeshFields){.nodes = s->space->numbering.nodes, .count = (int)fields, .values = values};
    return values;
}

static bool nodal(Scope *scope, const Discrete *d, const double *u, Nodal *out) {
    MeshFields fields;
    if (!d->mesh->lattice[0])
        return refuse(scope,
                      "this format holds a grid; save a mesh as .vtu, .vtk, .msh, .csv or .dat");
    if (!on_mesh(scope, d, u, &fields))
        return false;
    *out = (Nodal){.dim = d->mesh->dim, .count = {1, 1, 1}, .values = fields.values};
    for (int a = 0, stride = 1; a < out->dim; stride *= out->count[a++]) {
        out->count[a] = fields.nodes.order * d->mesh->lattice[a] + 1;
        double *node = NEW(scope, double, out->count[a]);
        for (int i = 0; node && i < out->count[a]; i++)
            node[i] = fields.nodes.point[(ptrdiff_t)i * stride][a];
        out->node[a] = node;
    }
    return !failed(scope);
}

static const DiscreteKind mesh_kind = {.linearise = mesh_linearise,
                                       .residual = mesh_residual,
                                       .fault = mesh_fault,
                                       .sign_change = mesh_sign_change,
                                       .mass = mesh_mass,
                                       .capacities = mesh_capacities,
                                       .add_lift_load = mesh_add_lift_load,
                                       .set_load = mesh_set_load,
                                       .resized = resized,
                                       .interpolate = interpolate,
                                       .sample = sample,
                                       .sample_fields = sample_fields,
                                       .randomise = randomise,
                                       .error_meter = mesh_error_meter,
                                       .reduce = mesh_reduce,
                                       .range = mesh_range,
                                       .field = mesh_field,
                                       .fluxes = mesh_fluxes,
                                       .group_fluxes = mesh_group_fluxes,
                                       .nodal = nodal,
                                       .distance = mesh_distance,
                                       .find_thin = mesh_find_thin,
                                       .on_mesh = on_mesh};

static Discrete *discrete_on(Scope *scope, const Model *model, const Mesh *mesh) {
    Discrete *d = mesh ? NEW(scope, Discrete, 1) : NULL;
    MeshSystem *system = d ? mesh_system(scope, model, mesh) : NULL;
    if (!system)
        return NULL;
    const size_t size = (size_t)system->space->unknowns;
    const double h = mesh_spacing(mesh);
    *d = (Discrete){.kind = &mesh_kind,
                    .scope = scope,
                    .model = *model,
                    .mesh = mesh,
                    .spacing = h,
                    .cells_across = mesh_extent(mesh) / h,
                    .size = size,
                    .unknowns = size,
                    .group = system->space->fields > 1 ? system->space->group : NULL,
                    .norm_scale = 1,
                    .row_volume = 1,
                    .state = system};
    return d;
}

Discrete *mesh_discrete(Scope *scope, const Model *model) {
    const Problem *problem = model->problem;
    return discrete_on(scope, model,
                       problem->mesh ? problem->mesh : mesh_of_box(scope, problem, problem->cells));
}
