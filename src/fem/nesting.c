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
                     .origin = space};
}
