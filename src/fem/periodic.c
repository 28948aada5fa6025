#include "fem/space.h"
#include "geometry/mesh/faces.h"
#include "geometry/mesh/images.h"

typedef struct {
    Scope *scope;
    const MeshSpace *space;
    const bool *marks; /* the facets that are to be joined */
    bool *is_joined;
} Joining;

/* `owner` is a union-find forest meanwhile. False if a node has no image. */
static bool join_facets(const MeshSpace *space, const Shift *shift, const Facet *from,
                        const Facet *to) {
    const Mesh *mesh = space->mesh;
    Point *point = space->numbering.nodes.point;
    int own[MAX_CELL_NODES], other[MAX_CELL_NODES];
    const int count = simplex_nodes(&space->numbering, mesh->dim - 1, from->vertex, own);
    simplex_nodes(&space->numbering, mesh->dim - 1, to->vertex, other);
    for (int i = 0; i < count; i++) {
        Point image;
        int j = 0;
        apply_shift(shift, point[own[i]], image);
        while (j < count && !is_same_place(mesh, point[other[j]], image))
            j++;
        if (j == count)
            return false;
        space->owner[root_of(space->owner, own[i])] = root_of(space->owner, other[j]);
    }
    return true;
}

/* Returns how many pairs it has joined. */
static int join_images(const Joining *j, const Shift *shift) {
    const Boundary *boundary = &j->space->boundary;
    const int *image = find_images(j->scope, j->space->mesh, boundary, j->marks, shift);
    int pairs = 0;
    for (int f = 0; image && f < boundary->count; f++)
        if (image[f] >= 0 &&
            join_facets(j->space, shift, &boundary->facet[f], &boundary->facet[image[f]])) {
            j->is_joined[f] = j->is_joined[image[f]] = true;
            pairs++;
        }
    return pairs;
}

/* -1 if there is none. */
static int first_unjoined(const Joining *j) {
    for (int f = 0; f < j->space->boundary.count; f++)
        if (j->marks[f] && !j->is_joined[f])
            return f;
    return -1;
}

static bool join_sides(Scope *work, const MeshSpace *space, int axis) {
    const Mesh *mesh = space->mesh;
    const int low = 2 * axis;
    bool *marks = NEW(work, bool, space->boundary.count);
    const Joining j = {work, space, marks, NEW(work, bool, space->boundary.count)};
    Shift shift = {{{1}, {0, 1}, {0, 0, 1}}};
    shift.row[axis][3] = mesh->low[axis] - mesh->high[axis];
    if (failed(work))
        return false;
    for (int f = 0; f < space->boundary.count; f++)
        marks[f] = lies_on_side(mesh, &space->boundary.facet[f], low) ||
                   lies_on_side(mesh, &space->boundary.facet[f], low + 1);
    return (join_images(&j, &shift) && first_unjoined(&j) < 0) ||
           refuse(work,
                  "the %s and %s sides cannot be periodic: they must be flat, and have "
                  "the same shape and the same nodes",
                  side_names[low], side_names[low + 1]);
}

static bool join_groups(Scope *work, const MeshSpace *space) {
    const Mesh *mesh = space->mesh;
    const Problem *problem = space->problem;
    const Joining j = {work, space, mark_periodic_groups(work, mesh, &space->boundary),
                       NEW(work, bool, space->boundary.count)};
    for (int k = 0; k < mesh->shift_count && !failed(work); k++)
        if (join_images(&j, &mesh->shifts[k]) && is_turning(&mesh->shifts[k]) &&
            problem->unknown_count > parts_of_unknown(problem))
            return refuse(work, "these periodic sides are turned against each other, which would "
                                "turn a vector too; that works for one unknown only");
    const int f = failed(work) ? -1 : first_unjoined(&j);
    return f < 0 ||
           refuse(work,
                  "the periodic facet at %s has no image; both sides of a pair must be named, "
                  "and the mesh's file must list them as periodic",
                  problem_point(work, problem, mesh->point[space->boundary.facet[f].vertex[0]]));
}

bool pair_periodic_nodes(Scope *scope, const MeshSpace *space) {
    WORK_SCOPE(work, scope);
    for (int a = 0; a < space->mesh->dim && !failed(scope); a++)
        if (space->problem->periodic[a])
            join_sides(&work, space, a);
    if (has_periodic_groups(space->mesh))
        join_groups(&work, space);
    for (int node = 0; node < space->numbering.nodes.count; node++)
        space->owner[node] = root_of(space->owner, node);
    return !failed(scope);
}
