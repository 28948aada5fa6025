/* Uniform refinement. The old vertices keep their numbers, and those of the edges follow. */
#include "base/numeric.h"
#include "geometry/mesh/element.h"
#include "geometry/mesh/topology.h"

#include <string.h>

typedef int Child[MAX_CORNERS];

/* By the nodes of a quadratic element. What is left of a tetrahedron after its four corners is an
 * octahedron, which is cut about one of its three diagonals. */
static const Child of_point[] = {{0}}, of_interval[] = {{0, 2}, {2, 1}};
static const Child of_triangle[] = {{0, 3, 5}, {3, 1, 4}, {5, 4, 2}, {3, 4, 5}};
static const Child of_corners[] = {{0, 4, 6, 7}, {4, 1, 5, 8}, {6, 5, 2, 9}, {7, 8, 9, 3}};
static const Child of_octahedron[3][4] = {{{4, 9, 5, 6}, {4, 9, 6, 7}, {4, 9, 7, 8}, {4, 9, 8, 5}},
                                          {{5, 7, 4, 6}, {5, 7, 6, 9}, {5, 7, 9, 8}, {5, 7, 8, 4}},
                                          {{6, 8, 4, 5}, {6, 8, 5, 9}, {6, 8, 9, 7}, {6, 8, 7, 4}}};

static const int *child_of(int dim, int child, int diagonal) {
    const Child *const tables[] = {of_point, of_interval, of_triangle, of_corners};
    return child < 4 ? tables[dim][child] : of_octahedron[diagonal][child - 4];
}

static int shortest_diagonal(Point *node) {
    double least = HUGE_VAL;
    int best = 0;
    for (int d = 0; d < 3; d++) {
        const double *a = node[of_octahedron[d][0][0]], *b = node[of_octahedron[d][0][1]];
        const double length = square(a[0] - b[0]) + square(a[1] - b[1]) + square(a[2] - b[2]);
        best = length < least ? d : best;
        least = fmin(least, length);
    }
    return best;
}

/* The vertices of the finer mesh at the nodes of a simplex. False if an edge is not the mesh's. */
static bool find_vertices(const Mesh *mesh, const Edges *edges, int dim, const int *corner,
                          int *number) {
    memcpy(number, corner, (size_t)(dim + 1) * sizeof *corner);
    for (int e = 0; e < edges_of_simplex(dim); e++) {
        const int edge =
            edge_between(edges, corner[edge_corners[e][0]], corner[edge_corners[e][1]]);
        if (edge < 0)
            return false;
        number[dim + 1 + e] = mesh->vertex_count + edge;
    }
    return true;
}

static void bend_child(int dim, Point *node, const int *child, Point *middle) {
    for (int e = 0; e < edges_of_simplex(dim); e++) {
        Shares at = {0};
        for (int end = 0; end < 2; end++) {
            const int i = child[edge_corners[e][end]];
            for (int half = 0; half < 2; half++)
                at[i <= dim ? i : edge_corners[i - dim - 1][half]] += 1.0 / 4;
        }
        const Shapes shapes = shapes_at(QUADRATIC_ELEMENT, dim, at, 0);
        place_in_space((const Point *)node, nodes_of_element(QUADRATIC_ELEMENT, dim), &shapes,
                       middle[e]);
    }
}

static void split_cells(const Mesh *mesh, const Edges *edges, Mesh *fine) {
    const int dim = mesh->dim, edge_count = edges_of_simplex(dim);
    int *vertex = fine->cells.vertex, middles = 0;
    for (int c = 0; c < mesh->cells.count; c++) {
        Point node[MAX_SHAPE_NODES] = {{0}};
        int number[MAX_SHAPE_NODES] = {0};
        cell_nodes(mesh, c, node);
        find_vertices(mesh, edges, dim, cell_corners(mesh, c), number);
        for (int e = 0; e < edge_count; e++) {
            memcpy(fine->point[number[dim + 1 + e]], node[dim + 1 + e], sizeof(Point));
            fine->lineage[number[dim + 1 + e]] =
                (Lineage){0, {number[edge_corners[e][0]], number[edge_corners[e][1]]}};
        }
        const int diagonal = dim == 3 ? shortest_diagonal(node) : 0;
        for (int k = 0, own = c << dim; k < 1 << dim; k++, own++) {
            const int *child = child_of(dim, k, diagonal);
            for (int corner = 0; corner <= dim; corner++)
                *vertex++ = number[child[corner]];
            if (fine->label)
                fine->label[own] = mesh->label[c];
            if (fine->curve && (fine->curve[own] = cell_middles(mesh, c) ? middles : -1) >= 0) {
                bend_child(dim, node, child, fine->middle + middles);
                middles += edge_count;
            }
        }
    }
}

static Simplices split_members(Scope *scope, const Mesh *mesh, const Edges *edges,
                               const Group *group) {
    const int dim = group->dim;
    Simplices split = {0,
                       NEW(scope, int, ((size_t)group->members.count << dim) * (size_t)(dim + 1))};
    int *vertex = split.vertex;
    for (int m = 0; vertex && m < group->members.count; m++) {
        int number[MAX_SHAPE_NODES] = {0};
        if (!find_vertices(mesh, edges, dim, group->members.vertex + (size_t)m * (size_t)(dim + 1),
                           number))
            continue;
        for (int k = 0; k < 1 << dim; k++, split.count++)
            for (int corner = 0; corner <= dim; corner++)
                *vertex++ = number[child_of(dim, k, 0)[corner]];
    }
    return split;
}

static bool make_room(Scope *scope, const Mesh *mesh, int new_vertices, Mesh *fine) {
    const int count = mesh->cells.count << mesh->dim;
    size_t curved = 0;
    for (int c = 0; mesh->curve && c < mesh->cells.count; c++)
        curved += mesh->curve[c] >= 0;
    *fine = *mesh;
    fine->boundary = NULL;
    fine->vertex_count += new_vertices;
    fine->point = NEW(scope, Point, fine->vertex_count);
    fine->lineage = NEW(scope, Lineage, fine->vertex_count);
    fine->cells = (Simplices){count, NEW(scope, int, (size_t)count *(size_t)(mesh->dim + 1))};
    fine->label = mesh->label ? NEW(scope, int, count) : NULL;
    fine->curve = mesh->curve ? NEW(scope, int, count) : NULL;
    fine->middle = NEW(scope, Point, (curved << mesh->dim) * (size_t)edges_of_simplex(mesh->dim));
    fine->groups = NEW(scope, Group, mesh->group_count);
    fine->levels++;
    fine->coarser = mesh;
    memset(fine->lattice, 0, sizeof fine->lattice);
    return !failed(scope);
}

Mesh *mesh_refine(Scope *scope, const Mesh *mesh) {
    if (mesh->cells.count > MAX_MESH_CELLS >> mesh->dim) {
        refuse(scope, "the refined mesh would have more than the limit of %d cells",
               MAX_MESH_CELLS);
        return NULL;
    }
    WORK_SCOPE(work, scope);
    Mesh *fine = NEW(scope, Mesh, 1);
    Edges edges;
    if (fine && find_edges(&work, mesh, &edges) && make_room(scope, mesh, edges.count, fine)) {
        memcpy(fine->point, mesh->point, (size_t)mesh->vertex_count * sizeof(Point));
        for (int v = 0; v < mesh->vertex_count; v++) {
            fine->lineage[v] = mesh->lineage ? mesh->lineage[v] : (Lineage){0, {v, v}};
            fine->lineage[v].age++;
        }
        split_cells(mesh, &edges, fine);
        for (int g = 0; g < mesh->group_count; g++) {
            fine->groups[g] = mesh->groups[g];
            fine->groups[g].members = split_members(scope, mesh, &edges, &mesh->groups[g]);
        }
    }
    return failed(scope) ? NULL : fine;
}
