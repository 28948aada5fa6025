#include "geometry/mesh/images.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "geometry/mesh/faces.h"

void apply_shift(const Shift *shift, const Point x, Point image) {
    for (int a = 0; a < 3; a++)
        image[a] = shift->row[a][0] * x[0] + shift->row[a][1] * x[1] + shift->row[a][2] * x[2] +
                   shift->row[a][3];
}

bool is_turning(const Shift *shift) {
    return fabs(shift->row[0][0] + shift->row[1][1] + shift->row[2][2] - 3) > HAIR;
}

typedef struct {
    double key; /* the place along a slanted line, on which few centres fall together */
    Point centre;
    int facet;
} Marker;

static double key_of(const Mesh *mesh, const Point x) {
    return slanted_place((Point){x[0] - mesh->low[0], x[1] - mesh->low[1], x[2] - mesh->low[2]});
}

static Marker marker_of(const Mesh *mesh, const Boundary *boundary, int f) {
    Marker marker = {.facet = f};
    for (int k = 0; k < mesh->dim; k++)
        for (int a = 0; a < 3; a++)
            marker.centre[a] += mesh->point[boundary->facet[f].vertex[k]][a] / mesh->dim;
    marker.key = key_of(mesh, marker.centre);
    return marker;
}

/* By bisection, and then among those with nearly the same key. */
static int facet_at(const Mesh *mesh, const Marker *sorted, int count, const Point x) {
    const Point key = {key_of(mesh, x)};
    int first = 0;
    for (int end = count; first < end;) {
        const int middle = (first + end) / 2;
        if (sorted[middle].key < key[0] && !is_same_place(mesh, (Point){sorted[middle].key}, key))
            first = middle + 1;
        else
            end = middle;
    }
    for (; first < count && is_same_place(mesh, (Point){sorted[first].key}, key); first++)
        if (is_same_place(mesh, sorted[first].centre, x))
            return sorted[first].facet;
    return -1;
}

int *find_images(Scope *scope, const Mesh *mesh, const Boundary *boundary, const bool *marks,
                 const Shift *shift) {
    WORK_SCOPE(work, scope);
    Marker *markers = NEW(&work, Marker, boundary->count);
    int *image = markers ? NEW(scope, int, boundary->count) : NULL, count = 0;
    for (int f = 0; image && f < boundary->count; f++) {
        image[f] = -1;
        if (!marks || marks[f])
            markers[count++] = marker_of(mesh, boundary, f);
    }
    if (count)
        qsort(markers, (size_t)count, sizeof *markers, compare_doubles);
    for (int k = 0; k < count; k++) {
        Point x;
        apply_shift(shift, markers[k].centre, x);
        const int other = facet_at(mesh, markers, count, x);
        image[markers[k].facet] = other == markers[k].facet ? -1 : other;
    }
    return image;
}

void mark_members(const Mesh *mesh, const Boundary *boundary, const Group *group, bool *marks) {
    for (int m = 0; group->dim == mesh->dim - 1 && m < group->members.count; m++) {
        const int f =
            find_facet(boundary, mesh->dim, group->members.vertex + (size_t)m * (size_t)mesh->dim);
        if (f >= 0)
            marks[f] = true;
    }
}

bool *mark_periodic_groups(Scope *scope, const Mesh *mesh, const Boundary *boundary) {
    bool *marks = NEW(scope, bool, boundary->count);
    for (int g = 0; marks && g < mesh->group_count; g++)
        if (mesh->groups[g].is_periodic)
            mark_members(mesh, boundary, &mesh->groups[g], marks);
    return marks;
}

bool has_periodic_groups(const Mesh *mesh) {
    bool has_any = false;
    for (int g = 0; mesh && g < mesh->group_count; g++)
        has_any |= mesh->groups[g].is_periodic;
    return has_any;
}
