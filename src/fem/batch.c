#include "fem/batch.h"

#include "expr/calculus.h"
#include "expr/expr.h"
#include "expr/ranges.h"
#include <string.h>

/* Of a cell: this takes a point off an interface, and changes no printed digit. */
static const double off_interface = 1e-11;

static void make_tables(Scope *scope, Batch *b, BatchOrder order) {
    const Nodes *nodes = &b->space->numbering.nodes;
    const int dim = nodes->dim, lower = max_int(nodes->element->degree - 1, 1);
    b->size = (CellSize){dim, nodes->per_cell, nodes_of_element(&lagrange_elements[lower], dim),
                         b->uses & VARS_SECOND_ORDER ? ALL_PARTS : dim + 1};
    for (int k = order.on_facets; k < (order.on_facets ? dim + 2 : 1); k++)
        b->rule[k] = tabulate_rule(scope, nodes->element, dim, order.rule, k - 1);
    b->points = b->rule[order.on_facets].count;
    b->on_piece.point = NEW(scope, Shapes, b->points);
    if (b->size.parts == ALL_PARTS)
        b->at_nodes = tabulate_rule(scope, nodes->element, dim, RULE_NODES, WHOLE_CELL);
    const ptrdiff_t room = row_length(b->size) * b->size.parts * BATCH_POINTS;
    b->basis = NEW(scope, double, room);
    b->reference = NEW(scope, double, b->size.parts == ALL_PARTS ? room : 0);
    b->of_multipliers = NEW(scope, double, b->space->problem->form.has_multiplier ? room : 0);
}

Batch *batch_create(Scope *scope, const MeshSpace *space, const double *values, BatchOrder order) {
    const Pool *pool = space->problem->pool;
    Batch *b = NEW(scope, Batch, 1);
    if (!b)
        return NULL;
    b->space = space;
    b->values = values;
    b->folded_cell = -1;
    bool may_jump = has_two_sides(space);
    for (int k = 0; k < order.count; k++) {
        b->uses |= pool->nodes[order.outputs[k]].uses;
        may_jump |= reads_data(pool, order.outputs[k]);
    }
    const bool has_edges = order.on_facets || order.rule == RULE_CORNERS;
    if (may_jump && (has_edges || order.rule == RULE_NODES))
        b->inset = SEAM_INSET;
    else if (has_edges)
        b->inset = off_interface;
    make_tables(scope, b, order);
    const int parts = max_int(b->size.parts, 4), inputs = VAR_T + parts * space->fields;
    double *room = NEW(scope, double, inputs *BATCH_POINTS);
    for (int v = 0; room && v < inputs; v++)
        b->input[v < VAR_T ? v
                           : variable_of_field(VAR_U + (v - VAR_T) % parts, (v - VAR_T) / parts)] =
            room + (ptrdiff_t)v * BATCH_POINTS;
    if (b->uses & VAR_BIT(VAR_OTHER)) {
        b->uses |= VARS_SPACE;
        b->far = NEW(scope, Location, BATCH_POINTS);
        for (int field = 0; field < space->fields; field++)
            b->input[variable_of_field(VAR_OTHER, field)] = NEW(scope, double, BATCH_POINTS);
    }
    b->needs_slopes = b->uses & (VARS_GRADIENT | VARS_SECOND_ORDER | VARS_NORMAL);
    b->evaluator =
        evaluator_create(scope, pool, order.outputs, order.count, (Variation){0}, BATCH_POINTS);
    return failed(scope) ? NULL : b;
}

/* `basis` is the first row of a point, here and below. */
FOR_CELL_SIZE void set_basis(CellSize size, double *restrict basis, const Shapes *shapes,
                             const CellMap *map, bool with_slopes) {
    for (int i = 0; i < size.nodes; i += 4) {
        *(DoubleQuad *)&basis[i] = *(const DoubleQuad *)&shapes->value[i];
        for (int a = 0; a < size.dim && with_slopes; a++) {
            DoubleQuad slope = *(const DoubleQuad *)&shapes->slope[0][i] * map->inverse[0][a];
            for (int k = 1; k < size.dim; k++)
                slope += *(const DoubleQuad *)&shapes->slope[k][i] * map->inverse[k][a];
            *(DoubleQuad *)&basis_row(size, basis, 0, 1 + a)[i] = slope;
        }
    }
}

static const int second_axes[][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 2}};

/* A slope is a function of the element again, so its own slopes follow from its values at the
 * nodes. */
static void differentiate_slopes(const Batch *b, const Point *point, int count,
                                 const CellMap *straight, double *basis) {
    const CellSize size = b->size;
    for (int j = 0; j < size.nodes; j++) {
        const Shapes *shapes = &b->at_nodes.point[j];
        const CellMap map =
            count > size.dim + 1 ? map_cell(size.dim, point, count, shapes) : *straight;
        double at_node[4 * MAX_CELL_NODES];
        set_basis(size, at_node, shapes, &map, true);
        for (int q = 0; q < b->points; q++)
            for (int k = 0; k < COUNT_OF(second_axes); k++) {
                if (second_axes[k][1] >= size.dim)
                    continue;
                const double weight = basis_row(size, basis, q, 1 + second_axes[k][0])[j],
                             *slope = basis_row(size, at_node, 0, 1 + second_axes[k][1]);
                double *out = basis_row(size, basis, q, VAR_UXX - VAR_U + k);
                for (int i = 0; i < size.nodes; i++)
                    out[i] = (j ? out[i] : 0) + weight * slope[i];
            }
    }
}

/* On a whole, straight cell they follow from those of the reference cell, by the chain rule. */
static void set_second_derivatives(Batch *b, Patch patch, const Point *point, int count,
                                   const CellMap *map) {
    const CellSize size = b->size;
    double *basis = basis_row(size, b->basis, b->count * b->points, 0);
    if (count > size.dim + 1 || patch.piece || patch.opposite != WHOLE_CELL) {
        differentiate_slopes(b, point, count, map, basis);
        return;
    }
    if (!b->has_reference) {
        const CellMap identity = {{{1}, {0, 1}, {0, 0, 1}}, 1};
        for (int q = 0; q < b->points; q++)
            set_basis(size, basis_row(size, b->reference, q, 0), &b->rule[0].point[q], &identity,
                      true);
        differentiate_slopes(b, point, count, &identity, b->reference);
        b->has_reference = true;
    }
    for (int k = 0; k < square(COUNT_OF(second_axes)); k++) {
        const int to = k / COUNT_OF(second_axes), from = k % COUNT_OF(second_axes);
        const int *x = second_axes[to], *s = second_axes[from];
        if (x[1] >= size.dim || s[1] >= size.dim)
            continue;
        const double factor = map->inverse[s[0]][x[0]] * map->inverse[s[1]][x[1]] +
                              (s[0] != s[1]) * map->inverse[s[1]][x[0]] * map->inverse[s[0]][x[1]];
        for (int q = 0; q < b->points; q++) {
            const double *own = basis_row(size, b->reference, q, VAR_UXX - VAR_U + from);
            double *out = basis_row(size, basis, q, VAR_UXX - VAR_U + to);
            for (int i = 0; i < size.nodes; i++)
                out[i] = (from ? out[i] : 0) + factor * own[i];
        }
    }
}

/* Above degree 1, each function of a multiplier is a sum of those of the nodes. */
static void set_multiplier_basis(Batch *b, int at) {
    const CellSize size = b->size;
    for (int part = 0; part <= size.dim; part++) {
        const double *own = basis_row(size, b->basis, at, part);
        double *out = basis_row(size, b->of_multipliers, at, part);
        memcpy(out, own, (size_t)size.multipliers * sizeof *out);
        for (int i = size.multipliers; i < size.nodes; i++)
            for (int j = 0; j < size.multipliers; j++)
                out[j] += b->space->multiplier_at[i][j] * own[i];
    }
}

/* Linear ones are linear in x on a curved cell too, so that a hydrostatic pressure is exact. */
FOR_CELL_SIZE void set_linear_basis(CellSize size, double *basis, const Point *point, int count,
                                    const Shapes *shapes, const CellMap *straight) {
    const int dim = size.dim;
    Point bulge = {0};
    for (int i = dim + 1; i < count; i++)
        for (int a = 0; a < dim; a++) {
            const int *end = edge_corners[i - dim - 1];
            bulge[a] += shapes->value[i] *
                        ((point[i][a] - point[end[0]][a]) + (point[i][a] - point[end[1]][a])) / 2;
        }
    for (int k = 0; k <= dim; k++) {
        basis[k] = shapes->at[k];
        for (int a = 0; a < dim; a++) {
            basis_row(size, basis, 0, 1 + a)[k] = share_gradient(straight, dim, k, a);
            basis[k] += basis_row(size, basis, 0, 1 + a)[k] * bulge[a];
        }
    }
}

/* From differences, which keep the digits that an offset would take. */
FOR_CELL_SIZE void set_field(CellSize size, int count, Batch *b, int field, const int *node) {
    const int fields = b->space->fields, first_point = b->count * b->points;
    double *basis = basis_of_field(b, field), rise[MAX_CELL_NODES];
    const double first = b->values[node[0] * fields + field];
    bool is_level = true;
    for (int i = 1; i < count; i++) {
        rise[i] = b->values[node[i] * fields + field] - first;
        is_level &= rise[i] == 0;
    }
    for (int part = 0; part < size.parts; part++) {
        double *out = b->input[variable_of_field(VAR_U + part, field)];
        for (int q = first_point; b->uses & VAR_BIT(VAR_U + part) && q < first_point + b->points;
             q++) {
            double sum = 0;
            for (int i = 1; i < count && !is_level; i++)
                sum += basis_row(size, basis, q, part)[i] * rise[i];
            out[q] = part ? sum : first + sum;
        }
    }
}

/* The weight of a cell is |det| / dim!, and that of a facet is dim |grad share| times as much. */
static void set_normal(Batch *b, int at, const CellMap *map, int opposite) {
    const int dim = b->space->mesh->dim;
    Point slope = {0};
    for (int a = 0; a < dim; a++)
        slope[a] = share_gradient(map, dim, opposite, a);
    const double length = hypot(hypot(slope[0], slope[1]), slope[2]);
    for (int a = 0; a < 3; a++)
        b->input[VAR_NORMAL + a][at] = -slope[a] / length;
    b->weight[at] *= dim * length;
}

/* A cell of a box has one edge along each axis. At a corner, the place of the normal holds for each
 * axis the share of that edge: 0 unless it ends there, and 1 on average. */
static void set_edge_shares(Batch *b, int at) {

    const int corners = b->space->mesh->dim + 1;
    for (int a = 0; a + 1 < corners; a++) {
        double own = 0, all = 0;
        for (int i = 0; i < corners; i++) {
            const double slope = fabs(basis_row(b->size, b->basis, at, 1 + a)[i]);
            own += basis_values(b, at)[i] * slope;
            all += slope;
        }
        b->input[VAR_NORMAL + a][at] = own > all / 4 ? corners / 2.0 : 0;
    }
}

static void set_place(Batch *b, int at, const Point *point, int count, const Shapes *shapes) {
    const int corners = b->space->mesh->dim + 1;
    const double *share = count == corners ? shapes->at : shapes->value;
    for (int a = 0; a < 3; a++) {
        double offset = 0, centre = 0;
        for (int i = 1; i < count; i++) {
            offset += share[i] * (point[i][a] - point[0][a]);
            centre += (point[i][a] - point[0][a]) / count;
        }
        b->input[a][at] = point[0][a] + (offset + b->inset * (centre - offset));
    }
}

static const Shapes *rule_on_piece(Batch *b, Patch patch) {
    const Nodes *nodes = &b->space->numbering.nodes;
    for (int q = 0; q < b->points; q++) {
        const Shapes *whole = &b->rule[1 + patch.opposite].point[q];
        Shares at;
        place_in_cell(patch.piece, nodes->dim, whole->at, at);
        b->on_piece.point[q] =
            shapes_at(nodes->element, nodes->dim, at, whole->weight * patch.piece->share);
    }
    return b->on_piece.point;
}

/* A tenth of the way to the centre is clear of an interface, even where a chord stands for an arc.
 */
static void set_inner_place(Batch *b, int at, const Point *point, int count) {
    for (int a = 0; a < 3; a++) {
        double centre = 0;
        for (int i = 0; i < count; i++)
            centre += point[i][a] / count;
        b->input[VAR_INNER + a][at] = b->input[a][at] + (centre - b->input[a][at]) / 10;
    }
}

/* At the very point of the rule, so that the two sides' fluxes cancel to rounding. With no cell
 * beyond, the values are NaN. */
static void read_far_side(Batch *b, int cell, int at, const Point x) {
    const Nodes *nodes = &b->space->numbering.nodes;
    Point normal;
    for (int a = 0; a < 3; a++)
        normal[a] = b->input[VAR_NORMAL + a][at];
    Location *far = &b->far[at];
    *far = locate_beyond(b->space->locator, cell, x, normal);
    for (int field = 0; field < b->space->fields; field++) {
        double *value = &b->input[variable_of_field(VAR_OTHER, field)][at];
        *value = far->cell < 0 ? MISSING : 0;
        if (far->cell >= 0 && b->values)
            *value = value_at_location(nodes, b->values + field, (size_t)b->space->fields, far);
    }
}

/* What the expressions may know of a point, apart from the unknowns. */
static void set_inputs(Batch *b, Patch patch, int q, const Point *point, int count,
                       const Shapes *shapes, const CellMap *map) {
    const int at = b->count * b->points + q;
    if (patch.opposite != WHOLE_CELL)
        set_normal(b, at, map, patch.opposite);
    else if (b->uses & VARS_NORMAL)
        set_edge_shares(b, at);
    if (b->uses & (VARS_SPACE | VARS_INNER))
        set_place(b, at, point, count, shapes);
    if (b->uses & VARS_INNER)
        set_inner_place(b, at, point, count);
    b->input[VAR_LABEL][at] = cell_label(b->space->mesh, patch.cell);
    if (b->far) {
        const int dim = b->space->mesh->dim;
        const Shapes own =
            count > dim + 1 ? *shapes : shapes_at(LINEAR_ELEMENT, dim, shapes->at, 0);
        Point x;
        place_in_space(point, count, &own, x);
        read_far_side(b, patch.cell, at, x);
    }
}

/* The mean one. Above degree 2 it is the least, as the second derivatives in SUPG would otherwise
 * outweigh the diffusion across a thin cell. */
static double node_spacing(const Nodes *nodes, const CellMap *map) {
    const int dim = nodes->dim, degree = nodes->element->degree;
    double steepest = 0;
    if (degree <= 2)
        return pow(fabs(map->determinant), 1.0 / dim) / degree;
    for (int k = 0; k <= dim; k++) {
        double squared = 0;
        for (int a = 0; a < dim; a++)
            squared += square(share_gradient(map, dim, k, a));
        steepest = fmax(steepest, squared);
    }
    return 1 / (sqrt(steepest) * degree);
}

FOR_CELL_SIZE void add_patch(CellSize size, Batch *b, Patch patch) {
    static const double over_factorial[] = {1, 1, 0.5, 1.0 / 6};
    const Nodes *nodes = &b->space->numbering.nodes;
    const int dim = size.dim, *node = nodes_of_cell(nodes, patch.cell),
              first = b->count * b->points;
    const bool has_multiplier = b->space->problem->form.has_multiplier;
    const bool has_inputs = patch.opposite != WHOLE_CELL ||
                            b->uses & (VARS_NORMAL | VARS_SPACE | VARS_INNER | VAR_BIT(VAR_LABEL));
    Point point[MAX_CELL_NODES];
    const int count = has_inputs || nodes->curve ? gather_cell(nodes, patch.cell, point) : dim + 1;
    const Shapes *shapes =
        patch.piece ? rule_on_piece(b, patch) : b->rule[1 + patch.opposite].point;
    /* No map is copied: a wide load of what was just stored in narrow pieces would stall. */
    const CellMap straight = map_corners(dim, nodes->point, node), *map = &straight;
    CellMap curved;
    for (int q = 0; q < b->points; q++) {
        if (count > dim + 1) {
            curved = map_cell(dim, (const Point *)point, count, &shapes[q]);
            map = &curved;
        }
        if (!(straight.determinant > 0 ? map->determinant > 0 : map->determinant < 0) &&
            patch.opposite == WHOLE_CELL)
            b->folded_cell = patch.cell;
        b->weight[first + q] = shapes[q].weight * fabs(map->determinant) * over_factorial[dim];
        set_basis(size, basis_row(size, b->basis, first + q, 0), &shapes[q], map, b->needs_slopes);
        if (has_multiplier && size.multipliers > dim + 1)
            set_multiplier_basis(b, first + q);
        else if (has_multiplier)
            set_linear_basis(size, basis_row(size, b->of_multipliers, first + q, 0),
                             (const Point *)point, count, &shapes[q], &straight);
        if (has_inputs)
            set_inputs(b, patch, q, (const Point *)point, count, &shapes[q], map);
    }
    if (size.parts == ALL_PARTS)
        set_second_derivatives(b, patch, (const Point *)point, count, &straight);
    if (b->uses & VAR_BIT(VAR_SIZE)) {
        const double cell_size = node_spacing(nodes, &straight);
        for (int q = 0; q < b->points; q++)
            b->input[VAR_SIZE][first + q] = cell_size;
    }
    for (int field = 0; b->values && b->uses & VARS_UNKNOWN && field < b->space->fields; field++)
        if (is_multiplier(b->space, field))
            set_field(size, size.multipliers, b, field, node);
        else
            set_field(size, size.nodes, b, field, node);
}

FOR_EACH_WIDTH bool batch_add(Batch *b, Patch patch) {
    WITH_CELL_SIZE(b, add_patch, b, patch)

    b->patch[b->count++] = patch;
    return (b->count + 1) * b->points > BATCH_POINTS;
}

void batch_run(Batch *b) {
    evaluator_run(b->evaluator, (const double *const *)b->input);
}

Expr within_own_cell(Pool *pool, Expr e) {
    PlaceTests tests = {0};
    Bindings inner = {0};
    if (expr_uses(pool, e, VARS_GRADIENT))
        add_place_tests(pool, e, &tests);
    for (int a = 0; a < 3 && tests.count; a++)
        bind_variable(&inner, VAR_X + a, expr_variable(pool, VAR_INNER + a));
    for (int k = tests.count - 1; k >= 0; k--)
        e = expr_replace(pool, e, tests.test[k], expr_substitute(pool, tests.test[k], &inner));
    return e;
}

void leave_axis(Batch *b) {
    const double inset = 1e-7; /* about the root of the precision, which u / r then keeps half of */
    const Nodes *nodes = &b->space->numbering.nodes;
    const bool has_axis =
        b->space->problem->axis[0].is_axis && b->uses & VARS_SPACE && b->uses & VARS_UNKNOWN;
    for (int q = 0; has_axis && q < b->points; q++) {
        Shapes *point = &b->rule[0].point[q];
        Shares at = {0};
        for (int k = 0; k <= nodes->dim; k++)
            at[k] = point->at[k] + inset * (1.0 / (nodes->dim + 1) - point->at[k]);
        *point = shapes_at(nodes->element, nodes->dim, at, point->weight);
    }
}
