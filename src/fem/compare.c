#include "fem/system.h"
#include "linalg/products.h"
#include "linalg/vector.h"

/* On its own side of any seam. */
static Location locate_node(const Locator *locator, const MeshSpace *space, const int *cell_of,
                            int node, int guess) {
    /* Of the way to the centre; more than two meshes of one curve differ by. */
    const double inset = 0.02;
    const double *x = space->numbering.nodes.point[node];
    Point step;
    if (!cell_of)
        return locate(locator, x, guess);
    cell_centre(space->mesh, cell_of[node], step);
    for (int a = 0; a < 3; a++)
        step[a] = inset * (step[a] - x[a]);
    return locate_beside(locator, x, step);
}

bool transfer_values(Scope *scope, const MeshSpace *from, const double *given, const MeshSpace *to,
                     double *values) {
    const Nodes *old_nodes = &from->numbering.nodes;
    const size_t fields = (size_t)to->fields;
    WORK_SCOPE(work, scope);
    const Locator *locator = locator_create(&work, old_nodes);
    const int *cell_of = find_sides(&work, to);
    Location place = {.cell = -1};
    for (int node = 0; locator && node < to->numbering.nodes.count; node++) {
        place = locate_node(locator, to, cell_of, node, place.cell);
        for (size_t field = 0; place.cell >= 0 && field < fields; field++)
            values[(size_t)node * fields + field] =
                value_at_location(old_nodes, given + field, fields, &place);
    }
    return locator;
}

bool values_on_other(Scope *scope, const Discrete *from, const double *u, const MeshSpace *to,
                     double *values) {
    MeshSystem *old = from->own;
    expand_unknowns(old->space, u, 1, old->values);
    return transfer_values(scope, old->space, old->values, to, values);
}

typedef struct {
    const MeshSpace *from, *to;
    const Locator *locator;
    const int *cell_of;
} Prolongation;

static RowSum prolongation_row(const void *context, int unknown, RowSum row, RowSum spare) {
    const Prolongation *p = context;
    const Nodes *nodes = &p->from->numbering.nodes;
    const int fields = p->to->fields, field = p->to->value_of[unknown] % fields;
    const Location place =
        locate_node(p->locator, p->to, p->cell_of, p->to->value_of[unknown] / fields, -1);
    const Shapes shapes = shapes_at(nodes->element, nodes->dim, place.at, 0);
    (void)spare;
    for (int i = 0; i < nodes->per_cell && place.cell >= 0; i++)
        if (fabs(shapes.value[i]) > HAIR)
            row_add_row(&row, p->from->trial, nodes_of_cell(nodes, place.cell)[i] * fields + field,
                        shapes.value[i] / p->to->problem->form.row[field].scale);
    return row;
}

Csr *mesh_prolongation(Scope *scope, const Discrete *from, const Discrete *to) {
    const MeshSpace *coarse = ((const MeshSystem *)from->own)->space,
                    *fine = ((const MeshSystem *)to->own)->space;
    WORK_SCOPE(work, scope);
    const Prolongation p = {coarse, fine, locator_create(&work, &coarse->numbering.nodes),
                            find_sides(&work, fine)};
    return p.locator ? csr_build(scope, (RowRecipe){.rows = fine->unknowns,
                                                    .columns = coarse->unknowns,
                                                    .fill = prolongation_row,
                                                    .context = &p})
                     : NULL;
}

/* Of one field in a cell, by a rule that is exact on a straight one. */
typedef struct {
    double volume, sum, squares, slopes;
} Moments;

static Moments cell_moments(const Nodes *nodes, const Quadrature *rule, const CellMap *map,
                            const double *value, bool with_slopes) {
    Moments m = {.volume = fabs(map->determinant) / (nodes->dim == 3 ? 6 : nodes->dim)};
    for (const Shapes *q = rule->point; q < rule->point + rule->count; q++) {
        double own = 0, slope[3] = {0};
        for (int i = 0; i < nodes->per_cell; i++) {
            own += q->value[i] * value[i];
            for (int k = 0; with_slopes && k < nodes->dim; k++)
                slope[k] += q->slope[k][i] * value[i];
        }
        m.sum += m.volume * q->weight * own;
        m.squares += m.volume * q->weight * square(own);
        for (int a = 0; with_slopes && a < 3; a++)
            m.slopes += m.volume * q->weight *
                        square(slope[0] * map->inverse[0][a] + slope[1] * map->inverse[1][a] +
                               slope[2] * map->inverse[2][a]);
    }
    return m;
}

/* The first value is taken from all, so that an offset costs no digits. */
static Distance field_distance(const MeshSystem *s, const Quadrature *rule, const double *others,
                               int field, double *slopes) {
    const Nodes *nodes = &s->space->numbering.nodes;
    const double offset = s->values[field];
    Moments whole = {0};
    double gap = 0;
    for (int c = 0; c < nodes->cell_count; c++) {
        Point point[MAX_CELL_NODES];
        double value[MAX_CELL_NODES], difference[MAX_CELL_NODES];
        gather_cell(nodes, c, point);
        const CellMap map = map_cell(nodes->dim, (const Point *)point, nodes->dim + 1, NULL);
        for (int i = 0; i < nodes->per_cell; i++) {
            const int at = nodes_of_cell(nodes, c)[i] * s->space->fields + field;
            value[i] = s->values[at] - offset;
            difference[i] = s->values[at] - others[at];
        }
        const Moments own = cell_moments(nodes, rule, &map, value, false),
                      apart = cell_moments(nodes, rule, &map, difference, slopes);
        whole = (Moments){.volume = whole.volume + own.volume,
                          .sum = whole.sum + own.sum,
                          .squares = whole.squares + own.squares};
        gap += apart.squares;
        if (slopes)
            slopes[c] = apart.slopes;
    }
    const double variation = fmax(whole.squares - square(whole.sum) / whole.volume, 0);
    return (Distance){
        .gap = sqrt(gap),
        .size = sqrt(variation + whole.volume * square(offset + whole.sum / whole.volume)),
        .variation = sqrt(variation),
        .volume = whole.volume};
}

/* On the finer mesh, which holds both functions. */
bool mesh_distance(Scope *scope, const Discrete *d, const double *u, const Discrete *other,
                   const double *v, Distance *distance, double *by_cell) {
    const double noise = 1e-20; /* squared: a field that varies by less is a constant */
    if (d->size < other->size && !by_cell)
        return mesh_distance(scope, other, v, d, u, distance, by_cell);
    const MeshSystem *s = d->own;
    const Nodes *nodes = &s->space->numbering.nodes;
    const FormRow *rows = s->space->problem->form.row;
    WORK_SCOPE(work, scope);
    const Quadrature rule =
        tabulate_rule(&work, nodes->element, nodes->dim, 2 * nodes->element->degree, WHOLE_CELL);
    double *others = NEW(&work, double, count_values(s->space)),
           *slopes = by_cell
                         ? NEW(&work, double, (size_t)nodes->cell_count *(size_t)s->space->fields)
                         : NULL,
           scale[MAX_UNKNOWNS] = {0};
    if (!failed(scope) && values_on_other(&work, other, v, s->space, others))
        expand_unknowns(s->space, u, 1, s->values);
    for (int field = 0; field < s->space->fields && !failed(scope); field++) {
        distance[field] =
            field_distance(s, &rule, others, field,
                           slopes ? slopes + (size_t)field * (size_t)nodes->cell_count : NULL);
        scale[rows[field].group] +=
            square(distance[field].variation) + noise * square(distance[field].size);
    }
    for (int field = 0; slopes && field < s->space->fields && !failed(scope); field++)
        if (!rows[field].is_multiplier && scale[rows[field].group] > 0)
            vector_mix(by_cell, 1, by_cell, 1 / scale[rows[field].group],
                       slopes + (size_t)field * (size_t)nodes->cell_count,
                       (size_t)nodes->cell_count);
    return !failed(scope);
}
