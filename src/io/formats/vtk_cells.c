#include "io/formats/vtk_cells.h"

#include "geometry/mesh/locate.h"
#include "io/formats/gmsh_cells.h"

#include <limits.h>
#include <math.h>

enum { POLYGON = 7, PIXEL = 8, VOXEL = 11, MOST_KEPT_NODES = 10 };

/* A cell's order follows from the number of its nodes. Above 2, only its corners are kept. */
static ElementType vtk_type(int number, size_t nodes) {
    static const struct {
        int dim, corners;
    } shapes[] = {
        [1] = {0, 1},  [2] = {0, 1},  [3] = {1, 2},  [5] = {2, 3},  [8] = {2, 4},  [9] = {2, 4},
        [10] = {3, 4}, [11] = {3, 8}, [12] = {3, 8}, [13] = {3, 6}, [14] = {3, 5}, [21] = {1, 2},
        [22] = {2, 3}, [23] = {2, 4}, [24] = {3, 4}, [25] = {3, 8}, [26] = {3, 6}, [27] = {3, 5},
        [28] = {2, 4}, [29] = {3, 8}, [32] = {3, 6}, [34] = {2, 3}, [68] = {1, 2}, [69] = {2, 3},
        [70] = {2, 4}, [71] = {3, 4}, [72] = {3, 8}, [73] = {3, 6}};
    if (number == POLYGON && (nodes == 3 || nodes == 4))
        return (ElementType){2, (int)nodes, 1, (int)nodes};
    if (number >= COUNT_OF(shapes) || !shapes[number].corners ||
        nodes < (size_t)shapes[number].corners)
        return (ElementType){0};
    const int dim = shapes[number].dim, corners = shapes[number].corners;
    const bool is_quadratic = corners == dim + 1
                                  ? nodes == (size_t)nodes_of_element(QUADRATIC_ELEMENT, dim)
                                  : dim == 2 && nodes == 9;
    if (is_quadratic)
        return (ElementType){dim, corners, 2, (int)nodes};
    return (ElementType){dim, corners, nodes == (size_t)corners || !dim ? 1 : 3, corners};
}

/* Where VTK has the node that Gmsh has in place i. */
static int vtk_place(int number, ElementType type, int i) {
    if (number == PIXEL || number == VOXEL)
        return i ^ (i >> 1 & 1);
    return type.nodes == 10 && i >= 8 ? 17 - i : i;
}

static bool is_index(double x, size_t count) {
    return x >= 0 && x < (double)count && x == floor(x);
}

static bool take_cell(Elements *e, const UnstructuredGrid *g, size_t cell) {
    const double start = cell ? g->ends.number[cell - 1] : 0, end = g->ends.number[cell];
    if (!is_index(end, g->connectivity.count + 1) || end < start ||
        !is_index(g->types.number[cell], 256))
        return refuse(e->scope, "%s: cell %zu has a wrong offset or type", e->file, cell);
    const int number = (int)g->types.number[cell];
    const ElementType type = vtk_type(number, (size_t)(end - start));
    int node[MOST_KEPT_NODES] = {0};
    if (!type.nodes)
        return refuse(
            e->scope,
            "%s: cells of VTK's type %d with %.0f nodes are not known; triangulate them first",
            e->file, number, end - start);
    for (int i = 0; i < type.nodes; i++) {
        const double index =
            g->connectivity.number[(size_t)start + (size_t)vtk_place(number, type, i)];
        if (!is_index(index, (size_t)e->point_count))
            return refuse(e->scope, "%s: cell %zu has the point %g, which is not there", e->file,
                          cell, index);
        node[i] = (int)index;
    }
    const double group = cell < g->groups.count ? g->groups.number[cell] : 0;
    return add_element(e, type, node,
                       set_of_group(e, type.dim, is_index(group, INT_MAX) ? (int)group : 0, 0));
}

static bool take_grid(Elements *e, const UnstructuredGrid *g) {
    for (size_t k = 0; k < 3 * (size_t)e->point_count; k++)
        if (!isfinite(e->point[k / 3][k % 3] = g->points.number[k]))
            return refuse(e->scope, "%s: point %zu is not finite", e->file, k / 3);
    for (size_t cell = 0; cell < g->types.count; cell++)
        if (!take_cell(e, g, cell))
            return false;
    return true;
}

bool unstructured_field(Scope *scope, DataFile file, const UnstructuredGrid *grid, Nodal *nodal) {
    const size_t points = grid->points.count / 3;
    if (!points || grid->points.count % 3 || points > MAX_MESH_CELLS || !grid->types.count ||
        grid->ends.count != grid->types.count)
        return refuse(scope,
                      "%s: expected a whole mesh, with points, cells, and a type for each cell",
                      file.name);
    WORK_SCOPE(work, scope);
    Elements e = {.scope = &work,
                  .file = file.name,
                  .point = NEW(scope, Point, points),
                  .point_count = (int)points};
    const double *part[2];
    Nodes nodes;
    e.names = grid->names;
    e.name_count = grid->name_count;
    if (file.mesh)
        return e.point && take_grid(&e, grid) && (*file.mesh = elements_to_mesh(scope, &e));
    return e.point && choose_field(scope, file, &grid->arrays, points, part) &&
           take_grid(&e, grid) && elements_to_nodes(scope, &e, &nodes) &&
           nodal_on_mesh(scope, &nodes, part[0], part[1], nodal);
}
