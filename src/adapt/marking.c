#include "adapt/marking.h"

#include "adapt/grading.h"
#include "fem/elements.h"
#include "geometry/mesh/fit.h"
#include "geometry/mesh/images.h"
#include "linalg/vector.h"

#include <float.h>

#include <stdlib.h>

enum { MOST_LAYERS = 8 }; /* that one round adds at a singular vertex */
static const struct {
    double aim; /* of the allowed error, for the cells that stay; yet at least 2^-degree of all */
    double least_marked; /* of the cells at degree 2 or less, so that there are few rounds */
    /* The degree rises if halving the smooth cells would add this share of all, where smooth is to
     * keep no more than so much of their error. */
    double widespread, smooth;
    /* A box becomes a mesh if cells that are alike along all axes hold this share of the marked
     * error, and whole planes of them would cost so many times more than those cells. */
    double isotropic, waste;
    double small_box;           /* with fewer unknowns, the waste does not matter yet */
    double one_axis;            /* a cell is not alike if one axis has this share of its tail */
    double smallest, at_origin; /* of the coordinates of a cell; and of the domain */
} control = {.aim = 0.3,
             .least_marked = 1.0 / 30,
             .widespread = 0.5,
             .smooth = 0.15,
             .isotropic = 0.7,
             .small_box = 15000,
             .waste = 2,
             .one_axis = 0.95,
             .smallest = 1e-12,
             .at_origin = 1e-40};

/* Periodic sides must stay alike, and so must the two sides of a contact, if its flux is to
 * balance. */
static bool has_pairs(const Problem *problem, const Mesh *mesh) {
    return problem->reads_far_side || problem->periodic[0] || problem->periodic[1] ||
           problem->periodic[2] || has_periodic_groups(mesh);
}

const Mesh *refine_marked(Scope *scope, const Problem *problem, const Mesh *mesh,
                          const bool *marked) {
    return fit_to_solid(has_pairs(problem, mesh) ? mesh_refine(scope, mesh)
                                                 : mesh_bisect(scope, mesh, marked));
}

/* How often an edge can still be halved. */
static int halvings_left(const Mesh *mesh, const Point from, const Point to) {
    double length = 0, size = 0;
    for (int a = 0; a < mesh->dim; a++) {
        length = fmax(length, fabs(to[a] - from[a]));
        size = fmax(size, fabs(from[a]));
    }
    return ilogb(length / fmax(control.smallest * size, control.at_origin * mesh_extent(mesh)));
}

static int halvings_at_corner(const Mesh *mesh, int cell, int k) {
    const int *corner = cell_corners(mesh, cell);
    int fewest = MOST_LAYERS;
    for (int j = 0; j <= mesh->dim; j++)
        if (j != k)
            fewest = min_int(fewest,
                             halvings_left(mesh, mesh->point[corner[k]], mesh->point[corner[j]]));
    return fewest;
}

/* Doerfler's marking: the least error that is marked, if those that stay hold at most `left`. */
static double least_marked(Scope *scope, const double *error, int count, double left, int fewest) {
    WORK_SCOPE(work, scope);
    double *sorted = NEW(&work, double, count), sum = 0;
    int kept = 0;
    if (!sorted)
        return 0;
    vector_copy(sorted, error, (size_t)count);
    qsort(sorted, (size_t)count, sizeof *sorted, compare_doubles);
    while (kept < count - fewest && sum + sorted[kept] <= left)
        sum += sorted[kept++];
    return sorted[kept];
}

typedef struct {
    const Indicators *indicators;
    double *error; /* of each cell; 0 for one that is too small to halve */
    double left;   /* what the unmarked ones may hold */
    bool *marked;
    int marked_count;
} Marking;

static bool mark_cells(Scope *scope, const Indicators *in, int degree, double excess, Marking *m) {
    const int cells = in->mesh->cells.count;
    *m = (Marking){in, NEW(scope, double, cells), .marked = NEW(scope, bool, cells)};
    double total = 0, stuck = 0;
    for (int c = 0; c < cells && !failed(scope); c++) {
        m->error[c] = halvings_at_corner(in->mesh, c, 0) > 0 ? in->error[c] : 0;
        total += m->error[c];
        stuck += in->error[c] - m->error[c];
    }
    if (failed(scope) || stuck > fmax(total, 1))
        return false;
    m->left = total * clamp(control.aim / excess, ldexp(1, -max_int(degree, 2)), 1.0 / 2);
    const int fewest = degree > 2 ? 1 : 1 + (int)(control.least_marked * cells);
    const double least = least_marked(scope, m->error, cells, m->left, fewest);
    for (int c = 0; c < cells; c++) {
        m->marked[c] = m->error[c] >= least && (m->error[c] > 0 || total == 0);
        m->marked_count += m->marked[c];
    }
    return true;
}

/* The neighbours that keep the mesh conforming make up for the cell itself. */
static double added_by_halving(const Marking *m) {
    return ldexp(m->marked_count, m->indicators->mesh->dim);
}

/* A higher degree then serves the smooth cells in place of halving. */
static void raise_degree(Marking *m, double added_cells, Model *model) {
    const Mesh *mesh = m->indicators->mesh;
    const double *kept = m->indicators->smoothness.kept;
    const int degree = nodes_per_cell(model->discretization);
    int smooth = 0;
    for (int c = 0; c < mesh->cells.count; c++)
        smooth += m->marked[c] && kept[c] <= control.smooth;
    if (!model->has_free_degree || degree == highest_degree(mesh->dim) ||
        added_cells * smooth < control.widespread * mesh->cells.count * m->marked_count)
        return;
    model->discretization = elements_of_degree(degree + 1);
    for (int c = 0; c < mesh->cells.count; c++)
        if (m->marked[c] && kept[c] <= control.smooth) {
            m->marked[c] = false;
            m->marked_count--;
            m->error[c] = 0;
        }
}

/* The marked cells at a singular vertex get layers of smaller ones in place of a halving, as many
 * as take their error down to that of the cells that stay. Returns the most of any vertex. */
static int count_layers(Scope *scope, Marking *m, int *layers) {
    const Mesh *mesh = m->indicators->mesh;
    const Smoothness *s = &m->indicators->smoothness;
    int most = 0, *room = NEW(scope, int, mesh->vertex_count);
    for (int v = 0; room && v < mesh->vertex_count; v++)
        room[v] = MOST_LAYERS;
    for (int k = 0; room && k < mesh->cells.count * (mesh->dim + 1); k++) {
        const int c = k / (mesh->dim + 1), v = mesh->cells.vertex[k];
        if (!s->is_singular[v])
            continue;
        room[v] = min_int(room[v], halvings_at_corner(mesh, c, k % (mesh->dim + 1)));
        if (m->marked[c] && m->error[c] > 0)
            layers[v] = max_int(
                layers[v],
                (int)clamp(ceil(log(m->left / m->marked_count / m->error[c]) / log(s->kept[c])), 1,
                           MOST_LAYERS));
    }
    for (int v = 0; room && v < mesh->vertex_count; v++) {
        layers[v] = max_int(min_int(layers[v], room[v]), 0);
        most = max_int(most, layers[v]);
    }
    for (int k = 0; k < mesh->cells.count * (mesh->dim + 1); k++)
        m->marked[k / (mesh->dim + 1)] &= !layers[mesh->cells.vertex[k]];
    return most;
}

static const Mesh *refine_mesh(Scope *scope, Marking *m, const Problem *problem, const Mesh *mesh) {
    WORK_SCOPE(work, scope);
    const int vertices = mesh->vertex_count;
    int *layers = NEW(&work, int, vertices);
    if (!layers || has_pairs(problem, mesh))
        return m->marked_count ? refine_marked(scope, problem, mesh, m->marked) : mesh;
    const int most = count_layers(&work, m, layers);
    mesh = refine_marked(scope, problem, mesh, m->marked);
    for (int layer = 0; mesh && layer < most; layer++) {
        bool *is_tip = NEW(&work, bool, mesh->vertex_count);
        for (int v = 0; is_tip && v < vertices; v++)
            is_tip[v] = layers[v] > layer;
        mesh = is_tip ? fit_to_solid(mesh_halve_at(scope, mesh, is_tip)) : NULL;
    }
    return mesh;
}

/* Marks the intervals of all axes, one axis after another. Returns the cells that it would add. */
static double mark_intervals(Scope *scope, const Marking *m, bool *marked, int count) {
    const Mesh *mesh = m->indicators->mesh;
    const int *lattice = mesh->lattice, per_box = mesh->cells.count / lattice[0] /
                                                  max_int(lattice[1], 1) / max_int(lattice[2], 1);
    double *error = NEW(scope, double, count), cells = per_box;
    for (int c = 0; error && c < mesh->cells.count; c++)
        for (int a = 0, rest = c / per_box, first = 0; a < mesh->dim; a++) {
            const double share =
                m->indicators->doubts_axes ? 1 : m->indicators->smoothness.by_axis[c][a];
            error[first + rest % lattice[a]] +=
                m->marked[c] ? fmax(m->error[c], DBL_MIN) * share : 0;
            rest /= lattice[a];
            first += lattice[a];
        }
    const double least = error ? least_marked(scope, error, count, m->left / 2, 1) : 0;
    for (int a = 0, k = 0; error && a < mesh->dim; a++) {
        int intervals = lattice[a];
        for (int i = 0; i < lattice[a]; i++, k++)
            intervals += marked[k] = error[k] >= least && error[k] > 0;
        cells *= intervals;
    }
    return cells - mesh->cells.count;
}

/* Planes of cells suit a layer along a side, and not a point. */
static bool wants_mesh(const Marking *m, const Model *model, double added_by_planes) {
    const Mesh *mesh = m->indicators->mesh;
    double alike = 0, all = 0;
    for (int c = 0; c < mesh->cells.count; c++) {
        const double own = m->marked[c] ? m->error[c] : 0;
        all += own;
        alike += vector_max(m->indicators->smoothness.by_axis[c], 3) < control.one_axis ? own : 0;
    }
    return !has_pairs(model->problem, mesh) && !model->problem->coordinates &&
           unknowns_when_halved(model) > control.small_box && alike > control.isotropic * all &&
           added_by_planes > control.waste * added_by_halving(m);
}

static void refine_box(Scope *scope, Marking *m, Model *model) {
    const Mesh *mesh = m->indicators->mesh;
    const int count = mesh->lattice[0] + mesh->lattice[1] + mesh->lattice[2];
    WORK_SCOPE(work, scope);
    bool *marked = NEW(&work, bool, count);
    if (!marked)
        return;
    const double added = mark_intervals(&work, m, marked, count);
    const bool becomes_mesh = wants_mesh(m, model, added);
    raise_degree(m, becomes_mesh ? added_by_halving(m) : added, model);
    mark_intervals(&work, m, marked, count);
    if (becomes_mesh) {
        const Mesh *own = mesh_of_box(scope, model->problem, &model->resolution);
        model->resolution.mesh = own ? refine_mesh(scope, m, model->problem, own) : NULL;
        return;
    }
    for (int a = 0; a < mesh->dim; marked += mesh->lattice[a++])
        halve_intervals(scope, model->problem, &model->resolution, a, marked);
}

bool adapt_elements(Scope *scope, const Indicators *in, double excess, Model *model) {
    Resolution *cells = &model->resolution;
    WORK_SCOPE(work, scope);
    Marking m;
    if (!in->mesh)
        return refine_resolution(scope, cells);
    if (!mark_cells(&work, in, nodes_per_cell(model->discretization), excess, &m))
        return false;
    if (cells->mesh) {
        raise_degree(&m, added_by_halving(&m), model);
        cells->mesh = refine_mesh(scope, &m, model->problem, cells->mesh);
    } else {
        refine_box(scope, &m, model);
    }
    return !failed(scope);
}
