#include "geometry/mesh/nodes.h"
#include "base/numeric.h"
#include "geometry/mesh/fit.h"

#include <limits.h>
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
    for (int v = 0; n->of_edge && v < mesh->vertex_count; v++)
        for (int e = n->edges.start[v]; e < n->edges.start[v + 1]; e++)
            n->of_edge[e] =
                n->of_vertex[v] + (n->of_vertex[n->edges.other[e]] - n->of_vertex[v]) / 2;
}

/* A node that is no vertex, by the vertices around it in increasing order, and its index for each.
 */
typedef struct {
    int vertex[MAX_CORNERS];
    NodeIndex index;
} NodeKey;

/* An open hash table. */
struct NodeTable {
    size_t mask;
    int *slot;    /* a node plus 1 */
    NodeKey *key; /* by node */
};

static NodeKey key_of(int dim, const int *vertex, const NodeIndex index) {
    NodeKey key = {{0}, {0}};
    for (int k = 0; k <= dim; k++) {
        int place = 0;
        for (int other = 0; other <= dim; other++)
            place += index[other] && vertex[other] < vertex[k];
        if (index[k]) {
            key.vertex[place] = vertex[k];
            key.index[place] = index[k];
        }
    }
    return key;
}

static int *slot_of(const NodeTable *table, const NodeKey *key) {
    uint64_t hash = 0;
    for (int k = 0; k < MAX_CORNERS; k++)
        hash = scramble(hash + ((uint64_t)key->vertex[k] << CHAR_BIT | key->index[k]));
    size_t place = hash & table->mask;
    while (table->slot[place] && memcmp(&table->key[table->slot[place] - 1], key, sizeof *key) != 0)
        place = (place + 1) & table->mask;
    return &table->slot[place];
}

static const NodeTable *create_table(Scope *scope, size_t most_nodes) {
    size_t size = 1;
    while (size < most_nodes + most_nodes / 4 + 1)
        size *= 2;
    NodeTable *table = NEW(scope, NodeTable, 1);
    if (table)
        *table = (NodeTable){size - 1, NEW(scope, int, size), NEW(scope, NodeKey, most_nodes)};
    return table;
}

/* On a lattice the number of a node is linear in its place. -1 if there is none. */
static int find_node(const Numbering *n, int dim, const int *vertex, const NodeIndex index) {
    if (n->table) {
        const NodeKey key = key_of(dim, vertex, index);
        return *slot_of(n->table, &key) - 1;
    }
    long long sum = 0;
    for (int k = 0; k <= dim; k++)
        sum += (long long)index[k] * n->of_vertex[vertex[k]];
    return (int)(sum / n->nodes.element->degree);
}

/* Its first index tells at which degree it goes, and its parents are just the ends of its edge or
 * face. */
static Lineage lineage_of(int dim, const int *node, const NodeIndex index) {
    int first = 0, last = dim;
    while (!index[first])
        first++;
    while (!index[last])
        last--;
    return (Lineage){index[first] - 1, {node[first], node[last]}};
}

/* For a degree above 2. */
static void place_inner_nodes(const Mesh *mesh, Numbering *n, int cell, int *node, int *next) {
    const int dim = mesh->dim, *corner = cell_corners(mesh, cell);
    const NodeIndex *index = node_indices(n->nodes.element, dim);
    for (int i = dim + 1; i < n->nodes.per_cell; i++) {
        node[i] = find_node(n, dim, corner, index[i]);
        if (node[i] >= 0 && n->table)
            continue;
        if (n->table) {
            node[i] = (*next)++;
            n->table->key[node[i]] = key_of(dim, corner, index[i]);
            *slot_of(n->table, &n->table->key[node[i]]) = node[i] + 1;
        }
        Shares at;
        place_of_node(n->nodes.element, dim, i, at);
        place_on_shape(mesh, cell, at, n->nodes.point[node[i]]);
        n->lineage[node[i]] = lineage_of(dim, node, index[i]);
    }
}

/* `number` is -1 until the node is met. */
static void place_cell(const Mesh *mesh, Numbering *n, int cell, int *next) {
    const int dim = mesh->dim, *corner = cell_corners(mesh, cell);
    int *node = n->nodes.of_cell + (size_t)cell * (size_t)n->nodes.per_cell;
    Point point[MAX_SHAPE_NODES];
    for (int k = 0; k <= dim; k++) {
        if (n->of_vertex[corner[k]] < 0)
            n->of_vertex[corner[k]] = (*next)++;
        node[k] = n->of_vertex[corner[k]];
    }
    if (n->nodes.element->degree > 2)
        place_inner_nodes(mesh, n, cell, node, next);
    if (!n->of_edge)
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

/* Exactly on a box and up to degree 2, and else from above. */
static double count_nodes(const Mesh *mesh, const Element *element, const Edges *edges) {
    const int dim = mesh->dim, inner = element->degree - 1;
    double on_lattice = 1;
    for (int a = 0; a < dim; a++)
        on_lattice *= (double)element->degree * mesh->lattice[a] + 1;
    if (mesh->lattice[0])
        return on_lattice;
    const int of_cell = nodes_of_element(element, dim) - (dim + 1) - inner * edges_of_simplex(dim);
    return mesh->vertex_count + (double)inner * edges->count + (double)of_cell * mesh->cells.count;
}

bool number_nodes(Scope *scope, const Mesh *mesh, const Element *element, Numbering *n) {
    const int added_levels = element->degree - 1, per_cell = nodes_of_element(element, mesh->dim);
    *n = (Numbering){.levels = mesh->levels + added_levels};
    if (added_levels && !find_edges(scope, mesh, &n->edges))
        return false;
    if (count_nodes(mesh, element, &n->edges) > INT_MAX)
        return refuse(scope, "the mesh would have more than the limit of %d nodes", INT_MAX);
    const int count = (int)count_nodes(mesh, element, &n->edges);
    const bool are_vertices = !added_levels && has_numbered_vertices(mesh);
    if (element->degree > 2 && !mesh->lattice[0])
        n->table = create_table(scope, (size_t)count);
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
    n->of_edge = element->degree == 2 ? n->of_vertex + mesh->vertex_count : NULL;
    for (int node = 0; node < count; node++)
        n->of_vertex[node] = are_vertices ? node : -1;
    if (mesh->lattice[0])
        number_lattice(mesh, n);
    int next = 0;
    for (int c = 0; c < mesh->cells.count && !are_vertices; c++)
        place_cell(mesh, n, c, &next);
    n->nodes.count = n->table ? next : count;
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
    for (int e = 0; n->of_edge && e < edges_of_simplex(dim); e++) {
        const int edge =
            edge_between(&n->edges, vertex[edge_corners[e][0]], vertex[edge_corners[e][1]]);
        if (edge >= 0)
            node[count++] = n->of_edge[edge];
    }
    for (int i = count; n->nodes.element->degree > 2 && i < nodes_of_element(n->nodes.element, dim);
         i++) {
        node[count] = find_node(n, dim, vertex, node_indices(n->nodes.element, dim)[i]);
        count += node[count] >= 0;
    }
    return count;
}

const size_t *find_homes(Scope *scope, const Nodes *nodes) {
    size_t *home = NEW(scope, size_t, nodes->count);
    for (size_t k = 0; home && k < (size_t)nodes->cell_count * (size_t)nodes->per_cell; k++)
        home[nodes->of_cell[k]] = k;
    return home;
}
