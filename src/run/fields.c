#include "run/fields.h"

#include "fem/motions.h"
#include "geometry/mesh/locate.h"
#include "io/formats/pieces.h"
#include "linalg/vector.h"
#include "run/quantities.h"

/* The columns of a file, one after another. */
typedef struct {
    Scope *scope;
    size_t nodes;
    int count, vector_count;
    double *values;
    const char **names;
    VectorField *vectors;
} Table;

/* Without values it is 0. */
static void add_column(Table *t, const char *name, const double *values) {
    if (values)
        vector_copy(t->values + (size_t)t->count * t->nodes, values, t->nodes);
    t->names[t->count++] = name;
}

/* u; u1, u2, ... for several solutions, or u and u_t. */
static void add_unknowns(Table *t, const Task *task, Saved saved, int index, const double *values) {
    const bool is_complex = task_is_complex(task);
    for (int k = 0; k < task_fields(task); k++)
        add_column(
            t,
            text_format(t->scope, "%s%.0d%s%s",
                        task->problem ? task->problem->unknown[is_complex ? k & ~1 : k] : "u",
                        saved.count > 1 && !saved.has_rate ? index + 1 : 0,
                        saved.has_rate && index ? "_t" : "", is_complex && k % 2 ? "_imag" : ""),
            values + (size_t)k * t->nodes);
}

/* An array of complex numbers needs an imaginary part for each column. */
static void add_derived(Table *t, const Derived *all, double *const *part, int number,
                        bool in_pairs) {
    for (const DerivedField *f = all->field; f < all->field + all->count; f++) {
        const bool is_small = f->rank && !f->is_complex && f->rows <= 3 && f->columns <= 3;
        VectorField *whole = &t->vectors[t->vector_count];
        *whole = (VectorField){text_format(t->scope, number ? "%s_%d" : "%s", f->name, number),
                               f->rank == 2 ? 9 : 3,
                               {0}};
        for (int k = 0; k < whole->size; k++) {
            const int row = f->rank == 2 ? k / 3 : k, column = f->rank == 2 ? k % 3 : 0;
            whole->component[k] =
                row < f->rows && column < f->columns ? t->count + row * f->columns + column : -1;
        }
        t->vector_count += is_small;
        for (int k = f->first; k < f->first + f->count && !all->part[k].is_magnitude; k++) {
            const char *name = all->part[k - all->part[k].is_imaginary].name;
            add_column(t,
                       text_format(t->scope, "%s%s%.0d%s", name, number ? "_" : "", number,
                                   all->part[k].is_imaginary ? "_imag" : ""),
                       part[k]);
            if (in_pairs && !f->is_complex)
                add_column(t, "", NULL);
        }
    }
}

static void add_vectors_of_unknowns(Table *t, const Problem *problem) {
    for (int group = 0; problem_is_system(problem) && group < problem->unknown_count; group++) {
        VectorField *own = &t->vectors[t->vector_count];
        *own = (VectorField){.size = 3, .component = {-1, -1, -1}};
        if (vector_of_group(problem, group, own->component)) {
            own->name = vector_name(t->scope, problem, own->component);
            t->vector_count++;
        }
    }
}

/* The mesh that has the groups of the saved cells, or NULL if there are none. Cells above degree 2
 * are cut into linear ones. */
static const Mesh *mesh_for_file(Scope *scope, const Mesh *mesh, MeshFields *fields,
                                 Numbering *numbering) {
    Nodes *nodes = &fields->nodes;
    const bool is_cut = nodes->element && nodes->element->degree > 2;
    if (!mesh || !(mesh->group_count || is_cut) ||
        !number_nodes(scope, mesh, nodes->element, numbering) ||
        (is_cut && !(mesh = cut_at_nodes(scope, mesh, numbering))))
        return NULL;
    bool *is_own = is_cut && fields->is_own ? NEW(scope, bool, mesh->cells.count) : NULL;
    for (int cell = 0; is_own && cell < mesh->cells.count; cell++)
        is_own[cell] = fields->is_own[cell / (mesh->cells.count / nodes->cell_count)];
    fields->is_own = is_cut ? is_own : fields->is_own;
    *nodes = is_cut ? numbering->nodes : *nodes;
    return mesh->group_count ? mesh : NULL;
}

/* An accuracy may turn the cells of a box into a mesh. A format for grids then takes the values at
 * the nodes that the box last had. */
static bool sample_on_box(Table *t, const Model *model, const Nodes *nodes, Nodal *box) {
    const Locator *locator = locator_create(t->scope, nodes);
    Resolution lattice = model->resolution;
    *box = (Nodal){.dim = nodes->dim, .count = {1, 1, 1}};
    for (int a = 0; a < box->dim; a++) {
        lattice.cells[a] *= nodes->element->degree;
        box->count[a] = lattice.cells[a] + 1;
        box->node[a] = box_nodes(t->scope, model->problem, &lattice, a);
    }
    const size_t size = nodal_size(box);
    double *values = NEW(t->scope, double, size *(size_t)t->count);
    Location place = {.cell = -1};
    for (size_t i = 0; i < size && !failed(t->scope); i++) {
        Point x = {0};
        for (size_t a = 0, rest = i; a < (size_t)box->dim; rest /= (size_t)box->count[a++])
            x[a] = box->node[a][rest % (size_t)box->count[a]];
        place = locate(locator, x, place.cell);
        for (size_t k = 0; k < (size_t)t->count; k++)
            values[k * size + i] = value_at_location(nodes, t->values + k * t->nodes, 1, &place);
    }
    t->values = values;
    return !failed(t->scope);
}

const FieldFormat *format_of_solution(Scope *scope, const char *path) {
    return text_ends_with(path, ".pvtu") ? &vtu_format : output_format(scope, path);
}

/* A member's box of nodes holds whole lines along x, of which in 1D it owns a part. */
static bool save_shared_array(Scope *scope, const char *path, const Discrete *d, const double *u) {
    const Box own = d->own_nodes;
    const Axis *axis = d->grid->axis;
    WORK_SCOPE(work, scope);
    Nodal window;
    double *values = NEW(&work, double, box_size(&own)), *next = values;
    if (!values || !d->functions->on_box(&work, d, u, &window))
        return false;
    for (int k = own.low[2]; k < own.high[2]; k++)
        for (int j = own.low[1]; j < own.high[1]; j++) {
            const ptrdiff_t line = j - (window.node[1] - axis[1].node) +
                                   window.count[1] * (k - (window.node[2] - axis[2].node));
            for (int i = own.low[0]; i < own.high[0]; i++)
                *next++ = window.values[line * window.count[0] + i];
        }
    return save_patches(scope, path, window.dim,
                        (int[]){axis[0].cells + 1, axis[1].cells + 1, axis[2].cells + 1},
                        &(ArrayPatch){own, values}, 1);
}

/* The unknowns come first, where the readers of arrays look for them. */
bool save_fields(Scope *scope, const char *path, const Task *task, Saved saved) {
    const Discrete *d = task->discrete;
    const Derived *derived = d ? task->problem->derived : NULL;
    const FieldFormat *format = format_of_solution(scope, path);
    if (!format)
        return false;
    if (d && d->halo && format == &npy_format)
        return save_shared_array(scope, path, d, saved.shown->u);
    const bool is_mesh = d && d->mesh && !d->mesh->lattice[0],
               is_sampled = is_mesh && !task->problem->mesh && format->write_box,
               as_cells = is_sampled || (format->write_cells && (!format->write_box || is_mesh));
    if (as_cells && !d)
        return refuse(scope, "a matrix has no cells to save; use .dat, .csv, .npy or .mtx");
    const int most = saved.count * (task_fields(task) + (derived ? 2 * derived->part_count : 0));
    WORK_SCOPE(work, scope);
    Table t = {&work, .names = NEW(&work, const char *, most),
               .vectors = NEW(&work, VectorField, most)};
    MeshFields cells = {0};
    Nodal box = {0};
    for (int k = 0; k < saved.count && !failed(scope); k++) {
        if (!(as_cells ? d->functions->on_cells(&work, d, saved.shown[k].u, &cells)
                       : task_nodal(&work, task, saved.shown[k].u, &box)))
            return false;
        t.nodes = as_cells ? (size_t)cells.nodes.count : nodal_size(&box);
        if (t.values || (t.values = NEW(&work, double, t.nodes *(size_t)most)))
            add_unknowns(&t, task, saved, k, as_cells ? cells.values : box.values);
    }
    if (d && saved.count == 1 && !failed(scope))
        add_vectors_of_unknowns(&t, task->problem);
    for (int k = 0; derived && k < saved.count && saved.shown[k].part && !failed(scope); k++)
        add_derived(&t, derived, saved.shown[k].part,
                    saved.count > 1 && !saved.has_rate ? k + 1 : 0,
                    format->is_array && task_is_complex(task));
    if (is_sampled && !failed(scope))
        sample_on_box(&t, &d->model, &cells.nodes, &box);
    Numbering numbering;
    const Mesh *grouped = as_cells && !is_sampled && !failed(scope)
                              ? mesh_for_file(&work, d->mesh, &cells, &numbering)
                              : NULL;
    if (failed(scope))
        return false;
    box.values = t.values;
    if (!as_cells || is_sampled)
        return save_box(scope, path, format,
                        (BoxOutput){box, t.count, t.names, task->name, task_is_complex(task)});
    const MeshOutput output = {{cells.nodes, t.count, t.values, cells.is_own},
                               t.names,
                               t.vectors,
                               t.vector_count,
                               grouped,
                               &numbering};
    return text_ends_with(path, ".pvtu") ? save_pieces(scope, path, &output)
                                         : save_cells(scope, path, format, &output);
}
