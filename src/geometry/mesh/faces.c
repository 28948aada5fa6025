#include "geometry/mesh/faces.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"

static int compare_facets(const void *first, const void *second) {
    const Facet *a = first, *b = second;
    for (int k = 0; k < 3; k++)
        if (a->vertex[k] != b->vertex[k])
            return a->vertex[k] - b->vertex[k];
    return a->cell - b->cell;
}

/* Those with at least `least` marked vertices. */
static bool list_facets(Scope *scope, const Mesh *mesh, const bool *labels, const bool *marked,
                        int least, Boundary *list) {
    size_t capacity = 0;
    *list = (Boundary){0};
    for (int cell = 0; marked && cell < mesh->cells.count; cell++) {
        const int *corner = cell_corners(mesh, cell);
        int count = 0;
        for (int k = 0; k <= mesh->dim; k++)
            count += marked[corner[k]];
        for (int k = 0; k <= mesh->dim && (!labels || labels[cell_label(mesh, cell)]); k++) {
            if (count - marked[corner[k]] < least)
                continue;
            if (!(list->facet = scope_grow(scope, list->facet, (size_t)list->count, &capacity,
                                           sizeof(Facet))))
                return false;
            list->facet[list->count++] = facet_of(mesh, cell, k);
        }
    }
    if (list->count)
        qsort(list->facet, (size_t)list->count, sizeof(Facet), compare_facets);
    return !failed(scope);
}

bool facets_among(Scope *scope, const Mesh *mesh, const bool *labels, const bool *marked,
                  Boundary *facets) {
    return list_facets(scope, mesh, labels, marked, mesh->dim, facets);
}

static bool are_twins(const Facet *a, const Facet *b) {
    return memcmp(a->vertex, b->vertex, sizeof a->vertex) == 0;
}

bool facets_between(Scope *scope, const Mesh *mesh, const bool *near, const bool *far,
                    Boundary *facets) {
    WORK_SCOPE(work, scope);
    bool *is_near = NEW(&work, bool, mesh->vertex_count),
         *is_both = NEW(&work, bool, mesh->vertex_count);
    for (int turn = 0; turn < 2 && is_near && is_both; turn++)
        for (int cell = 0; cell < mesh->cells.count; cell++)
            for (int k = 0; k <= mesh->dim && (turn ? far : near)[cell_label(mesh, cell)]; k++) {
                const int v = cell_corners(mesh, cell)[k];
                (turn ? is_both : is_near)[v] = !turn || is_near[v];
            }
    Boundary all;
    *facets = (Boundary){0};
    if (failed(scope) || !facets_among(&work, mesh, NULL, is_both, &all) ||
        !(facets->facet = NEW(scope, Facet, all.count)))
        return false;
    for (int k = 0; k < all.count; k++)
        for (int twin = max_int(k - 1, 0); twin <= min_int(k + 1, all.count - 1); twin++)
            if (twin != k && are_twins(&all.facet[k], &all.facet[twin]) &&
                near[cell_label(mesh, all.facet[k].cell)] &&
                !far[cell_label(mesh, all.facet[k].cell)] &&
                far[cell_label(mesh, all.facet[twin].cell)])
                facets->facet[facets->count++] = all.facet[k];
    return true;
}

bool facets_of_group(Scope *scope, const Mesh *mesh, const Group *group, Boundary *facets) {
    WORK_SCOPE(work, scope);
    bool *marked = NEW(&work, bool, mesh->vertex_count);
    for (int k = 0; marked && k < group->members.count * mesh->dim; k++)
        marked[group->members.vertex[k]] = true;
    if (!facets_among(scope, mesh, NULL, marked, facets))
        return false;
    bool *is_member = NEW(&work, bool, facets->count);
    for (int m = 0; is_member && m < group->members.count; m++) {
        const int first =
            find_facet(facets, mesh->dim, group->members.vertex + (ptrdiff_t)m * mesh->dim);
        for (int k = first;
             first >= 0 && k < facets->count && are_twins(&facets->facet[first], &facets->facet[k]);
             k++)
            is_member[k] = true;
    }
    int kept = 0;
    for (int k = 0; is_member && k < facets->count; k++)
        if (is_member[k])
            facets->facet[kept++] = facets->facet[k];
    facets->count = kept;
    return is_member;
}

/* A face that is seen from both sides, and is still one, is listed once. */
static Simplices members_of(Scope *scope, const Mesh *mesh, const Boundary *facets) {
    Simplices members = {0, NEW(scope, int, facets->count * mesh->dim)};
    Facet last = {0};
    for (int k = 0; members.vertex && k < facets->count; k++) {
        const Facet now = facet_of(mesh, facets->facet[k].cell, facets->facet[k].opposite);
        if (!k || !are_twins(&now, &last))
            memcpy(members.vertex + (ptrdiff_t)members.count++ * mesh->dim, now.vertex,
                   (size_t)mesh->dim * sizeof(int));
        last = now;
    }
    return members;
}

bool add_facet_group(Scope *scope, Mesh *mesh, const char *name, const Boundary *facets) {
    Group *groups = NEW(scope, Group, mesh->group_count + 1),
          own = {name, 1, mesh->dim - 1, .members = members_of(scope, mesh, facets)};
    if (failed(scope))
        return false;
    for (int g = 0; g < mesh->group_count; g++) {
        groups[g] = mesh->groups[g];
        own.number = max_int(own.number, groups[g].number + 1);
    }
    groups[mesh->group_count++] = own;
    mesh->groups = groups;
    return true;
}

/* A corner is a place in the list of the cells' vertices. Those that meet across a facet that stays
 * whole are joined. */
static void join_corners(const Mesh *mesh, const Boundary *around, const Boundary *cut,
                         int *parent) {
    const int n = mesh->dim + 1;
    for (const Facet *a = around->facet, *b = a + 1; b < around->facet + around->count; a++, b++) {
        if (!are_twins(a, b) || find_facet(cut, mesh->dim, a->vertex) >= 0)
            continue;
        for (int i = n * a->cell; i < n * (a->cell + 1); i++)
            for (int j = n * b->cell; j < n * (b->cell + 1); j++)
                if (mesh->cells.vertex[i] == mesh->cells.vertex[j])
                    parent[root_of(parent, i)] = root_of(parent, j);
    }
}

bool split_mesh(Scope *scope, Mesh *mesh, const Boundary *facets) {
    const int corners = mesh->cells.count * (mesh->dim + 1);
    WORK_SCOPE(work, scope);
    bool *is_cut = NEW(&work, bool, mesh->vertex_count),
         *is_taken = NEW(&work, bool, mesh->vertex_count);
    int *parent = NEW(&work, int, corners), *number = NEW(&work, int, corners), on_cut = 0;
    Boundary around, *of_group = NEW(&work, Boundary, mesh->group_count);
    if (failed(scope) || !facets->count)
        return !failed(scope);
    for (int k = 0; k < facets->count * mesh->dim; k++)
        is_cut[facets->facet[k / mesh->dim].vertex[k % mesh->dim]] = true;
    for (int k = 0; k < corners; k++) {
        parent[k] = k;
        on_cut += is_cut[mesh->cells.vertex[k]];
    }
    for (int g = 0; g < mesh->group_count; g++)
        if (mesh->groups[g].dim == mesh->dim - 1)
            facets_of_group(&work, mesh, &mesh->groups[g], &of_group[g]);
    Point *point = NEW(scope, Point, mesh->vertex_count + on_cut);
    if (failed(scope) || !list_facets(&work, mesh, NULL, is_cut, 1, &around))
        return false;
    join_corners(mesh, &around, facets, parent);
    memcpy(point, mesh->point, (size_t)mesh->vertex_count * sizeof(Point));
    for (int k = 0; k < corners; k++) {
        const int v = mesh->cells.vertex[k], root = root_of(parent, k);
        if (!is_cut[v])
            continue;
        if (!number[root])
            number[root] = 1 + (is_taken[v] ? mesh->vertex_count++ : v);
        is_taken[v] = true;
        mesh->cells.vertex[k] = number[root] - 1;
        memcpy(point[number[root] - 1], mesh->point[v], sizeof(Point));
    }
    mesh->point = point;
    mesh->has_seams = true;
    mesh->boundary = NULL;
    for (int g = 0; g < mesh->group_count; g++)
        if (mesh->groups[g].dim == mesh->dim - 1)
            mesh->groups[g].members = members_of(scope, mesh, &of_group[g]);
    return !failed(scope);
}

bool is_same_place(const Mesh *mesh, const double *a, const double *b) {
    const double slack = 1e-7; /* of the extent */
    return fabs(a[0] - b[0]) + fabs(a[1] - b[1]) + fabs(a[2] - b[2]) <= slack * mesh_extent(mesh);
}

void scale_mesh(Mesh *mesh, double factor) {
    for (int a = 0; a < mesh->dim; a++) {
        for (int v = 0; v < mesh->vertex_count; v++)
            mesh->point[v][a] *= factor;
        for (int cell = 0; cell < mesh->cells.count; cell++)
            for (int e = 0; cell_middles(mesh, cell) && e < edges_of_simplex(mesh->dim); e++)
                cell_middles(mesh, cell)[e][a] *= factor;
        for (int k = 0; k < mesh->shift_count; k++)
            mesh->shifts[k].row[a][3] *= factor;
    }
    find_bounds(mesh);
}
