#include "fem/motions.h"
#include "fem/system.h"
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

/* Of the first `count` unknowns. */
static const Csr *prolong(Scope *scope, const MeshSpace *space, int count, int level) {
    WORK_SCOPE(work, scope);
    int *coarse = NEW(&work, int, count), rows = 0, columns = 0;
    for (int unknown = 0; coarse && unknown < count; unknown++) {
        coarse[unknown] = columns;
        rows += last_level(space, unknown) >= level;
        columns += last_level(space, unknown) > level;
    }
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

static bool places(Scope *scope, const void *origin, int level, Places *out) {
    const MeshSpace *space = origin;
    const int *lattice = space->mesh->lattice, degree = space->numbering.nodes.element->degree,
              round_up = (1 << level) - 1;
    const int count = level ? space->primal : space->unknowns;
    int *node = space->fields > 1 ? NEW(scope, int, count) : NULL;
    unsigned char *group = node ? NEW(scope, unsigned char, count) : NULL;
    *out = (Places){node, group,
                    lattice[0] ? scope_alloc(scope, (size_t)count, sizeof *out->index) : NULL,
                    .dim = space->mesh->dim};
    for (int a = 0; a < 3; a++) {
        out->last[a] = (degree * lattice[a] + round_up) >> level;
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
            out->index[row][a] = (rest % (degree * lattice[a] + 1) + round_up) >> level;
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
