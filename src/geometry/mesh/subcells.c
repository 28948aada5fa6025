/* Freudenthal's subdivision. In the coordinates y_k = the sum of the indices from corner k on, a
 * simplex is p >= y_1 >= ... >= y_d >= 0, and Kuhn's paths through the unit cubes fill it. */
#include "base/numeric.h"
#include "geometry/mesh/nodes.h"

#include <string.h>

enum { MOST_SUBCELLS = 64 };

typedef struct {
    int count, node[MOST_SUBCELLS][MAX_CORNERS];
} Subcells;

/* -1 outside the simplex. */
static int node_at(const Element *element, int dim, const int y[MAX_CORNERS + 1]) {
    for (int i = 0; i < nodes_of_element(element, dim); i++) {
        bool is_same = true;
        for (int k = 0; k <= dim; k++)
            is_same &= node_indices(element, dim)[i][k] == y[k] - y[k + 1];
        if (is_same)
            return i;
    }
    return -1;
}

static Subcells list_subcells(const Element *element, int dim) {
    const int degree = element->degree, paths = dim == 3 ? 6 : max_int(dim, 1);
    Subcells all = {0};
    for (int k = 0; k < paths * (int)pow(degree, dim); k++) {
        int y[MAX_CORNERS + 1] = {degree}, node[MAX_CORNERS] = {0};
        bool is_inside = true;
        for (int a = 0, rest = k / paths; a < dim; a++, rest /= degree)
            y[1 + a] = rest % degree;
        for (int step = 0; step <= dim; step++) {
            is_inside &= (node[step] = node_at(element, dim, y)) >= 0;
            if (step < dim)
                y[1 + kuhn_paths[k % paths][step]]++;
        }
        if (is_inside)
            memcpy(all.node[all.count++], node, sizeof node);
    }
    return all;
}

static Simplices cut_simplices(Scope *scope, const Mesh *mesh, const Numbering *numbering,
                               const Simplices *whole, int dim) {
    const Subcells small = list_subcells(numbering->nodes.element, dim);
    Simplices cut = {0,
                     NEW(scope, int, (size_t)whole->count *(size_t)small.count *(size_t)(dim + 1))};
    int *out = cut.vertex;
    for (int s = 0; out && s < whole->count; s++) {
        const int *vertex = whole->vertex + (size_t)s * (size_t)(dim + 1);
        int place[MAX_CORNERS], sorted[MAX_CORNERS], node[MAX_CELL_NODES];
        sort_corners(mesh, vertex, dim + 1, place);
        for (int k = 0; k <= dim; k++)
            sorted[place[k]] = vertex[k];
        if (simplex_nodes(numbering, dim, sorted, node) <
            nodes_of_element(numbering->nodes.element, dim))
            continue;
        for (int k = 0; k < small.count * (dim + 1); k++)
            *out++ = node[small.node[k / (dim + 1)][k % (dim + 1)]];
        cut.count += small.count;
    }
    return cut;
}

const Mesh *cut_at_nodes(Scope *scope, const Mesh *mesh, Numbering *numbering) {
    const Nodes old = numbering->nodes;
    const Simplices cells = cut_simplices(scope, mesh, numbering, &mesh->cells, mesh->dim);
    Mesh *cut = NEW(scope, Mesh, 1);
    Group *groups = NEW(scope, Group, mesh->group_count);
    int *label = NEW(scope, int, cells.count), *same = NEW(scope, int, old.count);
    if (failed(scope))
        return NULL;
    for (int c = 0; c < cells.count; c++)
        label[c] = cell_label(mesh, c / (cells.count / old.cell_count));
    for (int node = 0; node < old.count; node++)
        same[node] = node;
    for (int g = 0; g < mesh->group_count; g++) {
        groups[g] = mesh->groups[g];
        groups[g].members =
            cut_simplices(scope, mesh, numbering, &mesh->groups[g].members, groups[g].dim);
    }
    *cut = (Mesh){.dim = mesh->dim,
                  .vertex_count = old.count,
                  .point = old.point,
                  .cells = cells,
                  .label = label,
                  .label_count = mesh->label_count,
                  .groups = groups,
                  .group_count = mesh->group_count};
    *numbering = (Numbering){{LINEAR_ELEMENT, old.dim, old.dim + 1, old.count, cells.count,
                              old.point, cells.vertex, NULL},
                             .of_vertex = same};
    return failed(scope) ? NULL : cut;
}
