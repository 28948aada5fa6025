#include <stdlib.h>

#include "fem/space.h"
#include "geometry/mesh/faces.h"

typedef struct {
    double key;
    int node;
} SideNode;

static int compare_keys(const void *a, const void *b) {
    return (((const SideNode *)a)->key > ((const SideNode *)b)->key) -
           (((const SideNode *)a)->key < ((const SideNode *)b)->key);
}

/* Sorted along a slanted line within the side, on which few nodes fall together. */
static SideNode *list_side(Scope *scope, const MeshSpace *space, int side, int *count) {
    static const Point slant = {1, 0.618034, 0.381966};
    const Mesh *mesh = space->mesh;
    const Nodes *nodes = &space->numbering.nodes;
    const int axis = side / 2;
    SideNode *list = NEW(scope, SideNode, nodes->count);
    *count = 0;
    for (int node = 0; list && node < nodes->count; node++) {
        const double *x = nodes->point[node];
        if (!is_same_place(mesh, (Point){x[axis]},
                           (Point){side % 2 ? mesh->high[axis] : mesh->low[axis]}))
            continue;
        list[*count].node = node;
        for (int a = 0; a < 3; a++)
            list[*count].key += a == axis ? 0 : slant[a] * (x[a] - mesh->low[a]);
        ++*count;
    }
    if (*count)
        qsort(list, (size_t)*count, sizeof *list, compare_keys);
    return list;
}

static bool pair_along(Scope *scope, const MeshSpace *space, int axis) {
    const Mesh *mesh = space->mesh;
    Point *point = space->numbering.nodes.point;
    WORK_SCOPE(work, scope);
    const int side = 2 * axis;
    int lows, highs, first = 0;
    const SideNode *low = list_side(&work, space, side, &lows),
                   *high = list_side(&work, space, side + 1, &highs);
    bool match = low && high && lows == highs && lows >= mesh->dim;
    for (int k = 0; match && k < highs; k++) {
        Point image = {point[high[k].node][0], point[high[k].node][1], point[high[k].node][2]};
        image[axis] = mesh->low[axis];
        while (first < lows && low[first].key < high[k].key &&
               !is_same_place(mesh, (Point){low[first].key}, (Point){high[k].key}))
            first++;
        int twin = first;
        while (twin < lows && !is_same_place(mesh, point[low[twin].node], image))
            twin++;
        match = twin < lows && space->owner[low[twin].node] != high[k].node;
        if (match)
            space->owner[high[k].node] = low[twin].node;
    }
    return match || refuse(scope,
                           "the %s and %s sides cannot be periodic: they must be flat, and have "
                           "the same shape and the same nodes",
                           side_names[side], side_names[side + 1]);
}

/* A corner leads through several sides to its owner. */
bool pair_periodic_nodes(Scope *scope, const MeshSpace *space) {
    int axes = 0;
    for (int a = 0; a < space->mesh->dim && !failed(scope); a++)
        axes += space->problem->periodic[a] && pair_along(scope, space, a);
    for (int turn = 1; turn < axes; turn++)
        for (int node = 0; node < space->numbering.nodes.count; node++)
            space->owner[node] = space->owner[space->owner[node]];
    return !failed(scope);
}
