#include "fem/motions.h"
#include "fem/system.h"
#include "linalg/products.h"
#include "linalg/vector.h"

static Lineage lineage_of(const MeshSpace *space, int unknown) {
    return space->numbering.lineage[space->value_of[unknown] / space->fields];
}

/* The last level that has an unknown. */
static int last_level(const MeshSpace *space, int unknown) {
    return lineage_of(space, unknown).age - (unknown >= space->primal);
}

/* A node that the coarser space has keeps its values, and any other takes the mean of its parents'.
 */
static void fill_prolongation(const MeshSpace *space, int count, int level, const int *coarse,
                              Csr *p) {
    const Csr *trial = space->trial;
    size_t end = 0;
    for (int unknown = 0, row = 0; unknown < count; unknown++) {
        const int last = last_level(space, unknown),
                  field = space->value_of[unknown] % space->fields;
        if (last < level)
            continue;
        if (last > level)
            csr_row_add(p, p->start[row], &end, coarse[unknown], 1);
        for (int k = 0; last == level && k < 2; k++) {
            const int value = lineage_of(space, unknown).parent[k] * space->fields + field;
            for (size_t e = trial->start[value]; e < trial->start[value + 1]; e++)
                csr_row_add(p, p->start[row], &end, coarse[trial->column[e]],
                            trial->value[e] / 2 / space->problem->form.row[field].scale);
        }
        p->start[++row] = end;
    }
}

/* The degree of an unknown's functions on a level; 1 or less if it is on a coarser mesh. */
static int degree_at(const MeshSpace *space, int unknown, int level) {
    return space->numbering.nodes.element->degree - level - (unknown >= space->primal);
}

/* The functions of the next lower degree, at the place of each node of a level. */
typedef struct {
    const MeshSpace *space;
    int level;
    const int *unknown, *coarse; /* of each row; the column of each unknown */
    Shapes *lower[2];            /* for the fields, and for the multipliers */
} Lowering;

static RowSum lowering_row(const void *context, int i, RowSum row, RowSum spare) {
    const Lowering *l = context;
    const MeshSpace *space = l->space;
    const Nodes *nodes = &space->numbering.nodes;
    const int unknown = l->unknown[i], field = space->value_of[unknown] % space->fields,
              degree = degree_at(space, unknown, l->level);
    const size_t home = space->home[space->value_of[unknown] / space->fields],
                 local = home % (size_t)nodes->per_cell;
    const Lineage own = lineage_of(space, unknown);
    (void)spare;
    if (degree == 1 && last_level(space, unknown) > l->level) {
        row_add(&row, l->coarse[unknown], 1);
        return row;
    }
    for (int j = degree > 1 ? nodes_of_element(&lagrange_elements[degree - 1], nodes->dim) : 2;
         j--;) {
        const double weight = degree > 1 ? l->lower[unknown >= space->primal][local].value[j] : 0.5;
        const int value = (degree > 1 ? nodes->of_cell[home - local + (size_t)j] : own.parent[j]) *
                              space->fields +
                          field;
        for (size_t e = space->trial->start[value];
             fabs(weight) > HAIR && e < space->trial->start[value + 1]; e++)
            if (last_level(space, space->trial->column[e]) > l->level)
                row_add(&row, l->coarse[space->trial->column[e]],
                        weight * space->trial->value[e] / space->problem->form.row[field].scale);
    }
    return row;
}

/* A lower degree keeps its unknowns at the first nodes, but they are the values at its own. Only
 * the multipliers of the finest level are those at the very nodes. */
static const Csr *lower_degree(Scope *scope, Lowering l, int count, int rows, int columns) {
    const Nodes *nodes = &l.space->numbering.nodes;
    WORK_SCOPE(work, scope);
    int *unknown = NEW(&work, int, rows);
    for (int k = 0, row = 0; unknown && k < count; k++)
        if (last_level(l.space, k) >= l.level)
            unknown[row++] = k;
    l.unknown = unknown;
    for (int k = 0, degree = nodes->element->degree - l.level; k < 2 && degree > 1; k++, degree--) {
        l.lower[k] = NEW(&work, Shapes, nodes->per_cell);
        for (int i = 0; l.lower[k] && i < nodes_of_element(&lagrange_elements[degree], nodes->dim);
             i++) {
            Shares at;
            place_of_node(l.level ? &lagrange_elements[degree] : nodes->element, nodes->dim, i, at);
            l.lower[k][i] = shapes_at(&lagrange_elements[degree - 1], nodes->dim, at, 0);
        }
    }
    Csr *p = failed(scope) ? NULL
                           : csr_build(scope, (RowRecipe){.rows = rows,
                                                          .columns = columns,
                                                          .fill = lowering_row,
                                                          .context = &l});
    if (p)
        csr_sort_rows(p);
    return p;
}

/* Of the first `count` unknowns. */
static const Csr *prolong(Scope *scope, const MeshSpace *space, int count, int level) {
    WORK_SCOPE(work, scope);
    int *coarse = NEW(&work, int, count), rows = 0, columns = 0;
    for (int unknown = 0; coarse && unknown < count; unknown++) {
        coarse[unknown] = columns;
        rows += last_level(space, unknown) >= level;
        columns += last_level(space, unknown) > level;
    }
    const int degree = space->numbering.nodes.element->degree;
    if (coarse && degree > 2 && level < degree - 1)
        return lower_degree(scope, (Lowering){space, level, .coarse = coarse}, count, rows,
                            columns);
    Csr *p = coarse ? csr_create(scope, rows, 2 * (size_t)rows * (size_t)space->fields) : NULL;
    if (p) {
        p->columns = columns;
        fill_prolongation(space, count, level, coarse, p);
    }
    return p;
}

static const Csr *prolongation(Scope *scope, const void *origin, int level) {
    const MeshSpace *space = origin;
    return prolong(scope, space, space->primal, level);
}

const Csr *coupled_prolongation(Scope *scope, const void *origin, int level, int *coarse_primal) {
    const MeshSpace *space = origin;
    *coarse_primal = 0;
    for (int unknown = 0; unknown < space->primal; unknown++)
        *coarse_primal += last_level(space, unknown) > level;
    return prolong(scope, space, space->unknowns, level);
}

static bool near_null(Scope *scope, const void *origin, int level, NearNull *near) {
    const MeshSpace *space = origin;
    Motion motions[MAX_MOTIONS];
    int count = 0, size = 0;
    for (int m = 0, all = list_motions(space->problem, motions); m < all; m++)
        if (!is_multiplier(space, motions[m].field))
            motions[count++] = motions[m];
    for (int unknown = 0; unknown < space->primal; unknown++)
        size += lineage_of(space, unknown).age >= level;
    int *node = NEW(scope, int, size);
    *near = (NearNull){
        .count = count, .vectors = vectors_create(scope, count, (size_t)size), .node = node};
    for (int unknown = 0, row = 0; unknown < space->primal && !failed(scope); unknown++) {
        const int value = space->value_of[unknown];
        if (lineage_of(space, unknown).age < level)
            continue;
        for (int m = 0; m < count; m++)
            near->vectors[m][row] = motion_value(space, motions[m], value) /
                                    space->problem->form.row[value % space->fields].scale;
        node[row++] = value / space->fields;
    }
    return !failed(scope);
}

/* Along an axis of a box. Each lower degree takes a node from each cell, and each coarser mesh
 * every other one. */
static int index_at(int degree, int level, int index) {
    const int halvings = max_int(level - (degree - 1), 0);
    index -= (level - halvings) * (index / degree);
    return (index + (1 << halvings) - 1) >> halvings;
}

static bool places(Scope *scope, const void *origin, int level, Places *out) {
    const MeshSpace *space = origin;
    const int *lattice = space->mesh->lattice, degree = space->numbering.nodes.element->degree;
    const int count = level ? space->primal : space->unknowns;
    int *node = space->fields > 1 ? NEW(scope, int, count) : NULL;
    unsigned char *group = node ? NEW(scope, unsigned char, count) : NULL;
    *out = (Places){node, group,
                    lattice[0] ? scope_alloc(scope, (size_t)count, sizeof *out->index) : NULL,
                    .dim = space->mesh->dim};
    for (int a = 0; a < 3; a++) {
        out->last[a] = index_at(degree, level, degree * lattice[a]);
        out->periodic[a] = space->problem->periodic[a];
    }
    for (int unknown = 0, row = 0; unknown < count && !failed(scope); unknown++) {
        if (lineage_of(space, unknown).age < level)
            continue;
        const int own = space->value_of[unknown] / space->fields;
        if (group) {
            node[row] = own;
            group[row] = (unsigned char)(space->value_of[unknown] % space->fields);
        }
        for (int a = 0, rest = own; out->index && a < 3; rest /= degree * lattice[a++] + 1)
            out->index[row][a] = index_at(degree, level, rest % (degree * lattice[a] + 1));
        row++;
    }
    return !failed(scope);
}

/* From the coarsest level, which has 0 inside, each new free value takes the mean of its parents.
 */
static bool extend_boundary(Scope *scope, const void *origin, double *u) {
    const MeshSpace *space = origin;
    WORK_SCOPE(work, scope);
    double *values = NEW(&work, double, count_values(space));
    if (!values)
        return false;
    vector_copy(values, space->lift, count_values(space));
    for (int age = space->numbering.levels - 1; age >= 0; age--)
        for (int unknown = 0; unknown < space->primal; unknown++) {
            const Lineage own = lineage_of(space, unknown);
            const int value = space->value_of[unknown], field = value % space->fields;
            if (own.age == age)
                values[value] = (values[own.parent[0] * space->fields + field] +
                                 values[own.parent[1] * space->fields + field]) /
                                2;
        }
    pick_unknowns(space, values, u);
    return true;
}

/* Without mixed derivatives the fields are diffusions side by side, which need no such vectors. */
static bool has_rotations(const Problem *problem) {
    Motion motions[MAX_MOTIONS];
    return list_motions(problem, motions) > problem->unknown_count;
}

Nesting mesh_nesting(const MeshSpace *space) {
    int diffusing = 0;
    for (int field = 0; field < space->fields; field++)
        diffusing += !is_multiplier(space, field);
    const bool is_coupled =
        has_rotations(space->problem) || (diffusing > 1 && !space->problem->form.has_multiplier);
    return (Nesting){.count = space->numbering.levels,
                     .prolongation = prolongation,
                     .near_null = is_coupled ? near_null : NULL,
                     .places = places,
                     .extend_boundary = extend_boundary,
                     .degree = space->numbering.nodes.element->degree,
                     .is_box = space->mesh->lattice[0],
                     .origin = space};
}
