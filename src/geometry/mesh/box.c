/* Kuhn's triangulation: each cell of the box is cut into the paths along its edges from its lowest
 * corner to its highest. That of a box with half the cells is nested in it. */
#include "base/numeric.h"
#include "geometry/mesh/mesh.h"

#include <assert.h>

const int kuhn_paths[6][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1}, {2, 0, 1}, {1, 2, 0}, {2, 1, 0}};

/* A coarser box has every other node, and the last. An odd count leaves a short last cell. */
static int count_levels(const Mesh *mesh, bool takes_odd) {
    for (int levels = 0;; levels++)
        for (int a = 0; a < mesh->dim; a++)
            if ((!takes_odd && mesh->lattice[a] % (2 << levels)) || mesh->lattice[a] < 4 << levels)
                return levels;
}

static Lineage lineage_of(const Mesh *mesh, const int index[3], const int stride[3], int vertex) {
    Lineage own = {0, {vertex, vertex}};
    int bits = 0;
    for (int a = 0; a < 3; a++)
        bits |= index[a] < mesh->lattice[a] ? index[a] : 0;
    while (own.age < mesh->levels && !(bits >> own.age & 1))
        own.age++;
    for (int a = 0; a < 3 && own.age < mesh->levels; a++) {
        const int step = index[a] < mesh->lattice[a] ? index[a] & 1 << own.age : 0;
        own.parent[0] -= step * stride[a];
        own.parent[1] += min_int(step, mesh->lattice[a] - index[a]) * stride[a];
    }
    return own;
}

/* Returns the end of the vertices that it has written. */
static int *cut_cell(int dim, int lowest, const int stride[3], int *vertex) {

    for (int path = 0; path < (dim == 3 ? 6 : dim); path++) {
        *vertex++ = lowest;
        for (int k = 0; k < dim; k++, vertex++)
            *vertex = vertex[-1] + stride[kuhn_paths[path][k]];
    }
    return vertex;
}

Mesh *box_mesh(Scope *scope, int dim, const int cells[3], const double *const node[3],
               bool halves_odd) {
    const double count =
        (dim == 3 ? 6.0 : dim) * cells[0] * max_int(cells[1], 1) * max_int(cells[2], 1);
    assert(dim >= 1 && dim <= 3);
    if (count > MAX_MESH_CELLS) {
        refuse(scope, "the mesh would have more than the limit of %d cells", MAX_MESH_CELLS);
        return NULL;
    }
    const int stride[] = {1, cells[0] + 1, (cells[0] + 1) * (cells[1] + 1)},
              vertices = stride[2] * (cells[2] + 1);
    Mesh *mesh = NEW(scope, Mesh, 1);
    if (!mesh)
        return NULL;
    *mesh = (Mesh){.dim = dim,
                   .vertex_count = vertices,
                   .point = NEW(scope, Point, vertices),
                   .cells = {(int)count, NEW(scope, int, count *(dim + 1))},
                   .label_count = 1,
                   .lineage = NEW(scope, Lineage, vertices),
                   .lattice = {cells[0], cells[1], cells[2]}};
    if (failed(scope))
        return NULL;
    mesh->levels = count_levels(mesh, halves_odd);
    int *next = mesh->cells.vertex;
    for (int v = 0; v < vertices; v++) {
        const int index[] = {v % stride[1], v % stride[2] / stride[1], v / stride[2]};
        bool starts_a_cell = true;
        for (int a = 0; a < dim; a++) {
            mesh->point[v][a] = node[a][index[a]];
            starts_a_cell &= index[a] < cells[a];
        }
        mesh->lineage[v] = lineage_of(mesh, index, stride, v);
        next = starts_a_cell ? cut_cell(dim, v, stride, next) : next;
    }
    find_bounds(mesh);
    return mesh;
}
