#include "adapt/smoothness.h"

#include "geometry/mesh/locate.h"

static const struct {
    double least_kept, most_kept; /* the latter is that of r^0.075 */
    /* At a singular vertex, halving keeps more than this of the squared tail, as for r^1.5; and so
     * much of that lies in the halves at the vertex. */
    double singular_fall, at_vertex;
    double noise; /* a tail below this share of the values is rounding */
} limit = {.least_kept = 1.0 / 32,
           .most_kept = 0.9,
           .singular_fall = 0.125,
           .at_vertex = 0.85,
           .noise = 1e-13};

bool pair_cells(Scope *scope, const Discrete *coarse, const Discrete *fine, CellPair *pair) {
    const Mesh *mesh = fine->mesh;
    int *parent = NEW(scope, int, mesh->cells.count);
    WORK_SCOPE(work, scope);
    const Nodes corners = {LINEAR_ELEMENT,
                           mesh->dim,
                           mesh->dim + 1,
                           coarse->mesh->vertex_count,
                           coarse->mesh->cells.count,
                           coarse->mesh->point,
                           .of_cell = coarse->mesh->cells.vertex};
    const Locator *locator = mesh->lattice[0] ? locator_create(&work, &corners) : NULL;
    for (int c = 0; c < mesh->cells.count && !failed(scope); c++) {
        Point centre;
        cell_centre(mesh, c, centre);
        parent[c] = locator ? max_int(locate(locator, centre, c ? parent[c - 1] : -1).cell, 0)
                            : c >> mesh->dim;
    }
    *pair = (CellPair){coarse, fine, parent};
    return !failed(scope);
}

/* Takes the values at the nodes of a cell to those of their tail. */
typedef double TailMatrix[MAX_CELL_NODES][MAX_CELL_NODES];

static void find_tail_matrix(const Nodes *nodes, TailMatrix tail) {
    const Element *lower = &lagrange_elements[nodes->element->degree - 1];
    for (int i = 0; i < nodes->per_cell; i++) {
        Shares at;
        place_of_node(nodes->element, nodes->dim, i, at);
        const Shapes of_lower = shapes_at(lower, nodes->dim, at, 0);
        for (int k = 0; k < nodes->per_cell; k++)
            tail[i][k] = i == k;
        for (int j = 0; j < nodes_of_element(lower, nodes->dim); j++) {
            place_of_node(lower, nodes->dim, j, at);
            const Shapes own = shapes_at(nodes->element, nodes->dim, at, 0);
            for (int k = 0; k < nodes->per_cell; k++)
                tail[i][k] -= of_lower.value[j] * own.value[k];
        }
    }
}

/* The squared gradient of a function of size 1, integrated over a cell, up to a constant. */
static double stiffness_of_cell(const Nodes *nodes, int cell) {
    const CellMap map = map_corners(nodes->dim, nodes->point, nodes_of_cell(nodes, cell));
    double sum = 0;
    for (int k = 0; k <= nodes->dim; k++)
        for (int a = 0; a < nodes->dim; a++)
            sum += square(share_gradient(&map, nodes->dim, k, a));
    return sum * fabs(map.determinant);
}

/* The fields are measured in these units, and their noise is left out. */
typedef struct {
    double per_range[MAX_UNKNOWNS], noise[MAX_UNKNOWNS];
} Scales;

static Scales find_scales(const Problem *problem, const MeshFields *f) {
    double range[MAX_UNKNOWNS] = {0}, size[MAX_UNKNOWNS] = {0}, largest = 0;
    Scales scales;
    for (int field = 0; field < f->count; field++) {
        const double *value = f->values + (size_t)field * (size_t)f->nodes.count;
        const int group = problem->form.row[field].group;
        Interval own = {HUGE_VAL, -HUGE_VAL};
        for (int i = 0; i < f->nodes.count; i++)
            own = (Interval){fmin(own.low, value[i]), fmax(own.high, value[i])};
        range[group] = fmax(range[group], own.high - own.low);
        size[group] = fmax(size[group], fmax(own.high, -own.low));
        largest = fmax(largest, size[group] / unit_of_field(problem, field));
    }
    for (int field = 0; field < f->count; field++) {
        const FormRow *row = &problem->form.row[field];
        /* A field that vanishes, as the moment of a rigid motion does, holds only rounding. */
        const bool counts = !row->is_multiplier && range[row->group] > HAIR * size[row->group] &&
                            size[row->group] > HAIR * largest * unit_of_field(problem, field);
        scales.per_range[field] = counts ? 1 / range[row->group] : 0;
        scales.noise[field] = limit.noise * size[row->group];
    }
    return scales;
}

/* Adds the squared gradient of the tail to each cell. `largest` may be NULL. */
static void add_tails(const MeshFields *f, const Scales *scales, double *energy, double *largest) {
    const Nodes *nodes = &f->nodes;
    TailMatrix matrix;
    find_tail_matrix(nodes, matrix);
    for (int c = 0; c < nodes->cell_count; c++) {
        const int *node = nodes_of_cell(nodes, c);
        double squares = 0;
        for (int field = 0; field < f->count; field++) {
            const double *value = f->values + (size_t)field * (size_t)nodes->count;
            for (int i = 0; i < nodes->per_cell; i++) {
                double tail = 0;
                for (int k = 1; k < nodes->per_cell; k++)
                    tail += matrix[i][k] * (value[node[k]] - value[node[0]]);
                tail = fmax(fabs(tail) - scales->noise[field], 0) * scales->per_range[field];
                squares += square(tail);
                if (largest)
                    largest[c] = fmax(largest[c], tail);
            }
        }
        energy[c] += squares * stiffness_of_cell(nodes, c);
    }
}

/* The highest difference along a line of nodes through a finer cell. Thin triangles leave the same
 * ripple along each of their long edges, which no halving of those removes; so the difference
 * counts only as far as the line changes from this cell to its twin. */
static double axial_tail(const double *value, ptrdiff_t stride, ptrdiff_t to_twin, int degree) {
    double difference = 0, binomial = 1, change = fabs(value[to_twin] - value[0]);
    for (int i = 1; i <= degree; i++) {
        binomial *= (double)(i - 1 - degree) / i;
        difference += binomial * (value[i * stride] - value[0]);
        change = fmax(change, fabs(value[i * stride + to_twin] - value[i * stride]));
    }
    return fmin(fabs(difference), change / 4);
}

/* Along each edge of a cell that follows an axis. The nodes of a box form a lattice. */
static void add_axial_tails(const MeshFields *f, const Scales *scales, const CellPair *pair,
                            Point *by_axis) {
    const Nodes *nodes = &f->nodes;
    const int degree = nodes->element->degree, *lattice = pair->fine->mesh->lattice;
    for (int c = 0; c < nodes->cell_count; c++) {
        const int *corner = nodes_of_cell(nodes, c);
        for (int e = 0; e < edges_of_simplex(nodes->dim); e++) {
            const int from = min_int(corner[edge_corners[e][0]], corner[edge_corners[e][1]]),
                      to = max_int(corner[edge_corners[e][0]], corner[edge_corners[e][1]]);
            int a = 0, stride = 1;
            for (; a < nodes->dim && to - from != degree * stride; a++)
                stride *= degree * lattice[a] + 1;
            for (int field = 0; a < nodes->dim && field < f->count; field++) {
                const bool is_second = from / stride % (degree * lattice[a] + 1) / degree % 2;
                by_axis[pair->parent[c]][a] +=
                    square(scales->per_range[field] *
                           axial_tail(f->values + (size_t)field * (size_t)nodes->count + from,
                                      stride, is_second ? from - to : to - from, degree));
            }
        }
    }
}

/* Squared gradients of the tails, in the cells around a vertex. */
typedef struct {
    double coarse, halved, halves_at_vertex;
} VertexTails;

static bool has_corner_at(const Mesh *mesh, int cell, const Point x) {
    bool has = false;
    for (int k = 0; k <= mesh->dim; k++) {
        const double *own = mesh->point[cell_corners(mesh, cell)[k]];
        has |= own[0] == x[0] && own[1] == x[1] && own[2] == x[2];
    }
    return has;
}

static void gather_at_vertices(const CellPair *pair, const double *of_coarse, const double *of_fine,
                               VertexTails *tails) {
    const Mesh *coarse = pair->coarse->mesh, *fine = pair->fine->mesh;
    for (int k = 0; k <= coarse->dim; k++) {
        for (int c = 0; c < coarse->cells.count; c++)
            tails[cell_corners(coarse, c)[k]].coarse += of_coarse[c];
        for (int c = 0; c < fine->cells.count; c++) {
            const int v = cell_corners(coarse, pair->parent[c])[k];
            tails[v].halved += of_fine[c];
            tails[v].halves_at_vertex += has_corner_at(fine, c, coarse->point[v]) ? of_fine[c] : 0;
        }
    }
}

/* The error of a measure goes with the squared gradient of the error. That falls as the tail does
 * at a singularity, and by one order more elsewhere. */
static void judge_cells(const Mesh *mesh, int degree, const VertexTails *tails, Smoothness *s) {
    for (int c = 0; c < mesh->cells.count; c++) {
        double of_smooth = HUGE_VAL, of_singular = 0, sum = 0;
        for (int k = 0; k <= mesh->dim; k++) {
            const int v = cell_corners(mesh, c)[k];
            const double fall = tails[v].coarse > 0 ? tails[v].halved / tails[v].coarse : 0;
            s->is_singular[v] = fall > limit.singular_fall &&
                                tails[v].halves_at_vertex > limit.at_vertex * tails[v].halved;
            of_singular = fmax(of_singular, s->is_singular[v] ? fall : 0);
            of_smooth = fmin(of_smooth, pow(fall, degree / (degree - 1.0)));
        }
        s->hides_layer[c] = of_singular > 1 && s->tail[c] > HAIR;
        s->kept[c] = clamp(fmax(of_smooth, of_singular), limit.least_kept, limit.most_kept);
        for (int a = 0; s->by_axis && a < mesh->dim; a++)
            sum += s->by_axis[c][a];
        for (int a = 0; s->by_axis && a < mesh->dim; a++)
            s->by_axis[c][a] = sum > 0 ? s->by_axis[c][a] / sum : 1.0 / mesh->dim;
    }
}

bool judge_smoothness(Scope *scope, const CellPair *pair, double *const *on_coarse,
                      double *const *on_fine, int count, Smoothness *s) {
    const Discrete *coarse = pair->coarse, *fine = pair->fine;
    const int cells = coarse->mesh->cells.count, halves = fine->mesh->cells.count,
              degree = nodes_per_cell(fine->model.discretization);
    *s = (Smoothness){NEW(scope, double, cells), NEW(scope, bool, cells),
                      NEW(scope, bool, coarse->mesh->vertex_count), NEW(scope, double, cells),
                      fine->mesh->lattice[0] ? NEW(scope, Point, cells) : NULL};
    WORK_SCOPE(work, scope);
    double *of_coarse = NEW(&work, double, cells), *of_fine = NEW(&work, double, halves),
           *largest = NEW(&work, double, halves);
    VertexTails *tails = NEW(&work, VertexTails, coarse->mesh->vertex_count);
    for (int k = 0; k < count && degree > 1; k++) {
        WORK_SCOPE(own, &work);
        MeshFields fields;
        if (failed(scope) || !fine->functions->on_cells(&own, fine, on_fine[k], &fields))
            return false;
        const Scales scales = find_scales(fine->model.problem, &fields);
        add_tails(&fields, &scales, of_fine, largest);
        if (s->by_axis)
            add_axial_tails(&fields, &scales, pair, s->by_axis);
        if (on_coarse && coarse->functions->on_cells(&own, coarse, on_coarse[k], &fields))
            add_tails(&fields, &scales, of_coarse, NULL);
    }
    if (failed(scope))
        return false;
    for (int c = 0; c < halves; c++)
        s->tail[pair->parent[c]] = fmax(s->tail[pair->parent[c]], largest[c]);
    gather_at_vertices(pair, of_coarse, of_fine, tails);
    judge_cells(coarse->mesh, max_int(degree, 2), tails, s);
    /* Linear elements have no tail. They are taken to reach their order. */
    for (int c = 0; degree == 1 && c < cells; c++)
        s->kept[c] = 1.0 / 4;
    return true;
}
