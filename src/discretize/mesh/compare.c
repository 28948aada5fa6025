#include "discretize/mesh/compare.h"

#include "discretize/grid/thin.h"
#include "discretize/mesh/batch.h"
#include "linalg/vector.h"
#include "problem/features.h"

bool values_on_other(Scope *scope, const Discrete *from, const double *u, const MeshSpace *to,
                     double *values) {
    MeshSystem *old = from->state;
    const Nodes *old_nodes = &old->space->numbering.nodes;
    const size_t fields = (size_t)to->fields;
    Scope work = scope_beside(scope);
    const Locator *locator = locator_create(&work, old_nodes);
    Location place = {.cell = -1};
    expand_unknowns(old->space, u, 1, old->values);
    for (int node = 0; locator && node < to->numbering.nodes.count; node++) {
        place = locate(locator, to->numbering.nodes.point[node], place.cell);
        for (size_t field = 0; place.cell >= 0 && field < fields; field++)
            values[(size_t)node * fields + field] =
                value_at_location(old_nodes, old->values + field, fields, &place);
    }
    scope_free(&work);
    return locator;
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
            for (int k = 0; with_slopes && k < 3; k++)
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
    if (d->size < other->size && !by_cell)
        return mesh_distance(scope, other, v, d, u, distance, by_cell);
    const MeshSystem *s = d->state;
    const Nodes *nodes = &s->space->numbering.nodes;
    const FormRow *rows = s->space->problem->form.row;
    Scope work = scope_beside(scope);
    Quadrature *rule = NEW(&work, Quadrature, 1);
    double *others = NEW(&work, double, count_values(s->space)),
           *slopes = by_cell
                         ? NEW(&work, double, (size_t)nodes->cell_count *(size_t)s->space->fields)
                         : NULL,
           scale[MAX_UNKNOWNS] = {0};
    if (!failed(scope) && values_on_other(&work, other, v, s->space, others)) {
        make_rule(nodes->dim, nodes->order, nodes->order == 2 ? RULE_DEGREE_5 : RULE_DEGREE_2,
                  WHOLE_CELL, rule);
        expand_unknowns(s->space, u, 1, s->values);
    }
    for (int field = 0; field < s->space->fields && !failed(scope); field++) {
        distance[field] =
            field_distance(s, rule, others, field,
                           slopes ? slopes + (size_t)field * (size_t)nodes->cell_count : NULL);
        scale[rows[field].group] +=
            square(distance[field].variation) + 1e-20 * square(distance[field].size);
    }
    for (int field = 0; slopes && field < s->space->fields && !failed(scope); field++)
        if (!rows[field].is_multiplier && scale[rows[field].group] > 0)
            vector_mix(by_cell, 1, by_cell, 1 / scale[rows[field].group],
                       slopes + (size_t)field * (size_t)nodes->cell_count,
                       (size_t)nodes->cell_count);
    scope_free(&work);
    return !failed(scope);
}

static bool lies_in_cell(const Mesh *mesh, int cell, const Ranges *box) {
    Point node[MAX_CELL_NODES];
    cell_nodes(mesh, cell, node);
    const CellMap map = map_cell(mesh->dim, (const Point *)node, mesh->dim + 1, NULL);
    for (int k = 0; k <= mesh->dim; k++) {
        double share = !k;
        for (int a = 0; a < mesh->dim; a++)
            share +=
                share_gradient(&map, mesh->dim, k, a) * (interval_middle(box->of[a]) - node[0][a]);
        if (share < (cell_middles(mesh, cell) ? 0.1 : 1e-9))
            return false;
    }
    return true;
}

/* The points of a rule lie about half a cell apart, and so does the lattice. */
static void look_into(const Mesh *mesh, Ranger *ranger, Ranges box, Patch patch,
                      const Feature *feature, ThinFeature *thin) {
    const int *corner = cell_corners(mesh, patch.cell);
    double at[3][4];
    /* Elements feel a barrier only once it holds whole cells, so refinement asks for more. */
    const double spacing = thin->marks[0] ? 2.5 : 0.6;
    box.of[SLOT_LABEL] = just(mesh->label ? mesh->label[patch.cell] : 0);
    for (int a = 0; a < mesh->dim; a++) {
        box.of[a] = (Interval){HUGE_VAL, -HUGE_VAL};
        for (int k = 0; k <= mesh->dim; k++)
            box.of[a] =
                k == patch.opposite ? box.of[a] : hull(box.of[a], just(mesh->point[corner[k]][a]));
        for (int k = 0; k < 4; k++)
            at[a][k] = fmin(
                fmax(interval_middle(box.of[a]) + (k - 1.5) * spacing * interval_width(box.of[a]),
                     mesh->low[a]),
                mesh->high[a]);
    }
    if (!hides_from_lattice(ranger, &box, mesh->dim, at) ||
        (patch.opposite == WHOLE_CELL && !lies_in_cell(mesh, patch.cell, &box)))
        return;
    thin->what = feature->what;
    for (int a = 0; a < mesh->dim; a++)
        thin->point[a] = interval_middle(box.of[a]);
    if (thin->marks[0])
        thin->marks[0][patch.cell] = true;
}

bool find_thin_in_mesh(Scope *scope, const Problem *problem, const Mesh *mesh, ThinFeature *thin) {
    Scope work = scope_beside(scope);
    Feature features[MAX_FEATURES];
    Boundary boundary = {0};
    const Ranges whole = whole_extent(problem->pool);
    const int count = list_features(problem, features);
    for (const Feature *f = features; f < features + count && !failed(scope); f++) {
        Ranger *ranger = ranger_create(&work, problem->pool, f->e);
        const Enclosure all = ranger ? enclose(ranger, &whole) : (Enclosure){0};
        if (is_settled(all) ||
            (f->side != IN_DOMAIN && !boundary.count && !find_boundary(&work, mesh, &boundary)))
            continue;
        ignore_tails(ranger, &whole);
        for (int k = 0; k < (f->side == IN_DOMAIN ? mesh->cells.count : boundary.count); k++)
            look_into(mesh, ranger, whole,
                      f->side == IN_DOMAIN
                          ? (Patch){k, WHOLE_CELL}
                          : (Patch){boundary.facet[k].cell, boundary.facet[k].opposite},
                      f, thin);
    }
    scope_free(&work);
    return !failed(scope);
}

bool mesh_find_thin(Scope *scope, const Discrete *d, ThinFeature *thin) {
    return d->mesh->lattice[0] ? find_thin_in_box(scope, d->model.problem, d->mesh->lattice, thin)
                               : find_thin_in_mesh(scope, d->model.problem, d->mesh, thin);
}
