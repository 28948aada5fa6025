#include "geometry/mesh/nodes.h"

#include <string.h>

int gather_cell(const Nodes *nodes, int cell, Point point[MAX_CELL_NODES]) {
    const bool is_curved = nodes->curve && nodes->curve[cell] >= 0;
    const int count = is_curved ? nodes->per_cell : nodes->dim + 1;
    for (int i = 0; i < count; i++)
        memcpy(point[i], nodes->point[nodes_of_cell(nodes, cell)[i]], sizeof(Point));
    return count;
}

static void number_lattice(const Mesh *mesh, Numbering *n) {
    const int *cells = mesh->lattice, order = n->nodes.element->degree;
    for (int v = 0; v < mesh->vertex_count; v++) {
        const int i = v % (cells[0] + 1), j = v / (cells[0] + 1) % (cells[1] + 1),
                  k = v / (cells[0] + 1) / (cells[1] + 1);
        n->of_vertex[v] = order * (i + (order * cells[0] + 1) * (j + (order * cells[1] + 1) * k));
    }
    for (int v = 0; n->nodes.element->has_edge_nodes && v < mesh->vertex_count; v++)
        for (int e = n->edges.start[v]; e < n->edges.start[v + 1]; e++)
            n->of_edge[e] =
                n->of_vertex[v] + (n->of_vertex[n->edges.other[e]] - n->of_vertex[v]) / 2;
}

/* `number` is -1 until the node is met. */
static void place_cell(const Mesh *mesh, Numbering *n, int cell, int *next) {
    const int dim = mesh->dim, *corner = cell_corners(mesh, cell);
    int *node = n->nodes.of_cell + (size_t)cell * (size_t)n->nodes.per_cell;
    Point point[MAX_CELL_NODES];
    for (int k = 0; k <= dim; k++) {
        if (n->of_vertex[corner[k]] < 0)
            n->of_vertex[corner[k]] = (*next)++;
        node[k] = n->of_vertex[corner[k]];
    }
    if (!n->nodes.element->has_edge_nodes)
        return;
    cell_nodes(mesh, cell, point);
    for (int e = 0; e < edges_of_simplex(dim); e++) {
        const int a = edge_corners[e][0], b = edge_corners[e][1], i = dim + 1 + e;
        int *number = &n->of_edge[edge_between(&n->edges, corner[a], corner[b])];
        node[i] = *number = *number < 0 ? (*next)++ : *number;
        memcpy(n->nodes.point[node[i]], point[i], sizeof(Point));
        n->lineage[node[i]] = (Lineage){0, {node[a], node[b]}};
    }
}

/* As the nodes of linear elements would be. */
static bool has_numbered_vertices(const Mesh *mesh) {
    int next = 0;
    for (size_t k = 0; !mesh->lattice[0] && k < (size_t)mesh->cells.count * (size_t)(mesh->dim + 1);
         k++) {
        if (mesh->cells.vertex[k] > next)
            return false;
        next += mesh->cells.vertex[k] == next;
    }
    return true;
}

bool number_nodes(Scope *scope, const Mesh *mesh, const Element *element, Numbering *n) {
    const int added_levels = element->has_edge_nodes;
    *n = (Numbering){.levels = mesh->levels + added_levels};
    if (element->has_edge_nodes && !find_edges(scope, mesh, &n->edges))
        return false;
    const int count = mesh->vertex_count + n->edges.count,
              per_cell = nodes_of_element(element, mesh->dim);
    const bool are_vertices = !element->has_edge_nodes && has_numbered_vertices(mesh);
    n->nodes = (Nodes){
        .dim = mesh->dim,
        .element = element,
        .per_cell = per_cell,
        .count = count,
        .cell_count = mesh->cells.count,
        .point = are_vertices ? mesh->point : NEW(scope, Point, count),
        .of_cell = are_vertices ? mesh->cells.vertex
                                : NEW(scope, int, (size_t)mesh->cells.count *(size_t)per_cell),
        .curve = mesh->curve};
    n->of_vertex = NEW(scope, int, count);
    n->lineage = NEW(scope, Lineage, count);
    if (failed(scope))
        return false;
    n->of_edge = n->of_vertex + mesh->vertex_count;
    for (int node = 0; node < count; node++)
        n->of_vertex[node] = are_vertices ? node : -1;
    if (mesh->lattice[0])
        number_lattice(mesh, n);
    for (int c = 0, next = 0; c < mesh->cells.count && !are_vertices; c++)
        place_cell(mesh, n, c, &next);
    for (int v = 0; v < mesh->vertex_count; v++) {
        const Lineage own = mesh->lineage ? mesh->lineage[v] : (Lineage){0, {v, v}};
        if (!are_vertices)
            memcpy(n->nodes.point[n->of_vertex[v]], mesh->point[v], sizeof(Point));
        n->lineage[n->of_vertex[v]] = (Lineage){
            own.age + added_levels, {n->of_vertex[own.parent[0]], n->of_vertex[own.parent[1]]}};
    }
    return true;
}

int simplex_nodes(const Numbering *n, int dim, const int *vertex, int node[MAX_CELL_NODES]) {
    int count = 0;
    for (; count <= dim; count++)
        node[count] = n->of_vertex[vertex[count]];
    for (int e = 0; n->nodes.element->has_edge_nodes && e < edges_of_simplex(dim); e++) {
        const int edge =
            edge_between(&n->edges, vertex[edge_corners[e][0]], vertex[edge_corners[e][1]]);
        if (edge >= 0)
            node[count++] = n->of_edge[edge];
    }
    return count;
}
