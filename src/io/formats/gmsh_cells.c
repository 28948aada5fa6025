#include "io/formats/gmsh_cells.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

/* With n nodes along each edge. */
static int complete_nodes(int dim, int corners, int n) {
    const int triangle = n * (n + 1) / 2;
    if (corners == 2)
        return n;
    if (dim < 3)
        return corners == 3 ? triangle : n * n;
    switch (corners) {
    case 4: return triangle * (n + 2) / 3;
    case 5: return triangle * (2 * n + 1) / 3;
    case 6: return triangle * n;
    default: return n * n * n;
    }
}

ElementType element_type(long long number) {
    static const ElementType types[] = {
        [1] = {1, 2, 1, 2},    [2] = {2, 3, 1, 3},    [3] = {2, 4, 1, 4},    [4] = {3, 4, 1, 4},
        [5] = {3, 8, 1, 8},    [6] = {3, 6, 1, 6},    [7] = {3, 5, 1, 5},    [8] = {1, 2, 2, 3},
        [9] = {2, 3, 2, 6},    [10] = {2, 4, 2, 9},   [11] = {3, 4, 2, 10},  [12] = {3, 8, 2, 27},
        [13] = {3, 6, 2, 18},  [14] = {3, 5, 2, 14},  [15] = {0, 1, 1, 1},   [16] = {2, 4, 2, 8},
        [17] = {3, 8, 2, 20},  [18] = {3, 6, 2, 15},  [19] = {3, 5, 2, 13},  [20] = {2, 3, 3, 9},
        [21] = {2, 3, 3, 10},  [22] = {2, 3, 4, 12},  [23] = {2, 3, 4, 15},  [24] = {2, 3, 5, 15},
        [25] = {2, 3, 5, 21},  [26] = {1, 2, 3, 4},   [27] = {1, 2, 4, 5},   [28] = {1, 2, 5, 6},
        [29] = {3, 4, 3, 20},  [30] = {3, 4, 4, 35},  [31] = {3, 4, 5, 56},  [36] = {2, 4, 3, 16},
        [37] = {2, 4, 4, 25},  [38] = {2, 4, 5, 36},  [39] = {2, 4, 3, 12},  [40] = {2, 4, 4, 16},
        [41] = {2, 4, 5, 20},  [90] = {3, 6, 3, 40},  [91] = {3, 6, 4, 75},  [92] = {3, 8, 3, 64},
        [93] = {3, 8, 4, 125}, [94] = {3, 8, 5, 216}, [118] = {3, 5, 3, 30}, [119] = {3, 5, 4, 55}};
    /* Runs of types whose order rises by one. An incomplete one has nodes on its edges alone. */
    static const struct {
        int first, count, dim, corners, order, edges; /* edges is 0 for a complete type */
    } runs[] = {{32, 2, 3, 4, 4, 6},  {42, 5, 2, 3, 6, 0},  {47, 5, 2, 4, 6, 0},
                {52, 5, 2, 3, 6, 3},  {57, 5, 2, 4, 6, 4},  {62, 5, 1, 2, 6, 0},
                {71, 5, 3, 4, 6, 0},  {79, 5, 3, 4, 6, 6},  {95, 4, 3, 8, 6, 0},
                {99, 7, 3, 8, 3, 12}, {106, 5, 3, 6, 5, 0}, {111, 7, 3, 6, 3, 9},
                {120, 5, 3, 5, 5, 0}, {125, 7, 3, 5, 3, 8}, {137, 1, 3, 4, 3, 6}};
    for (int k = 0; k < COUNT_OF(runs); k++)
        if (number >= runs[k].first && number < runs[k].first + runs[k].count) {
            const int order = runs[k].order + (int)number - runs[k].first,
                      corners = runs[k].corners;
            return (ElementType){runs[k].dim, corners, order,
                                 runs[k].edges ? corners + runs[k].edges * (order - 1)
                                               : complete_nodes(runs[k].dim, corners, order + 1)};
        }
    return number > 0 && number < COUNT_OF(types) ? types[number] : (ElementType){0};
}

int add_set(Elements *e, ElementSet set) {
    if (!(e->sets =
              scope_grow(e->scope, e->sets, (size_t)e->set_count, &e->set_capacity, sizeof set)))
        return -1;
    e->sets[e->set_count] = set;
    return e->set_count++;
}

int set_of_group(Elements *e, int dim, int number, int partition) {
    for (int s = e->set_count - 1; s >= 0; s--)
        if (e->sets[s].dim == dim && e->sets[s].entity == number) {
            e->sets[s].partition = e->sets[s].partition == partition ? partition : 0;
            return s;
        }
    int *physical = NEW(e->scope, int, 1);
    if (!physical || e->set_count >= MAX_GROUPS)
        return refuse(e->scope, "%s has more than the limit of %d groups", e->file, MAX_GROUPS);
    *physical = number;
    return add_set(e, (ElementSet){.dim = dim,
                                   .entity = number,
                                   .count = number != 0,
                                   .physical = physical,
                                   .partition = partition});
}

static bool grow(Scope *scope, int **array, size_t count, size_t capacity, size_t width) {
    return (*array = scope_grow(scope, *array, count, &capacity, width * sizeof(int)));
}

static bool add_simplex(Elements *e, int dim, const int *vertex, const int *middle, int set) {
    SimplexList *list = &e->list[dim];
    const size_t corners = (size_t)dim + 1, edges = (size_t)edges_of_simplex(dim);
    if (list->count == MAX_MESH_CELLS)
        return refuse(e->scope, "%s has more than the limit of %d cells", e->file, MAX_MESH_CELLS);
    if (list->count == list->capacity &&
        (!grow(e->scope, &list->vertex, list->count, list->capacity, corners) ||
         (list->middle && !grow(e->scope, &list->middle, list->count, list->capacity, edges)) ||
         !(list->set = scope_grow(e->scope, list->set, list->count, &list->capacity, sizeof set))))
        return false;
    if (middle && !list->middle && !(list->middle = NEW(e->scope, int, list->capacity *edges)))
        return false;
    assert(vertex && list->vertex);
    memcpy(list->vertex + list->count * corners, vertex, corners * sizeof *vertex);
    for (size_t k = 0; middle && k < edges; k++)
        list->middle[list->count * edges + k] = middle[k] + 1;
    list->set[list->count++] = set;
    return true;
}

static int least_of(const int *node, const int *local, int count) {
    int least = 0;
    for (int k = 1; k < count; k++)
        least = node[local[k]] < node[local[least]] ? k : least;
    return least;
}

static bool add_quadrilateral(Elements *e, ElementType type, const int *node, int set) {
    const int first = least_of(node, (int[]){0, 1, 2, 3}, 4),
              centre = type.nodes == 9 ? node[8] : -1;
    for (int half = 0; half < 2; half++) {
        const int a = (first + 2 * half) % 4, b = (a + 1) % 4, c = (a + 2) % 4;
        const int middle[] = {type.order == 2 ? node[4 + a] : 0, type.order == 2 ? node[4 + b] : 0,
                              centre};
        if (!add_simplex(e, 2, (int[]){node[a], node[b], node[c]}, type.order == 2 ? middle : NULL,
                         set))
            return false;
    }
    return true;
}

/* Joins the least vertex to the triangles of each face that does not hold it. */
static bool add_solid(Elements *e, ElementType type, const int *node, int set) {
    static const int pyramid[][4] = {
        {0, 1, 2, 3}, {0, 1, 4, -1}, {1, 2, 4, -1}, {2, 3, 4, -1}, {3, 0, 4, -1}};
    static const int prism[][4] = {
        {0, 1, 2, -1}, {3, 4, 5, -1}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}};
    static const int brick[][4] = {{0, 1, 2, 3}, {4, 5, 6, 7}, {0, 1, 5, 4},
                                   {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}};
    const int(*faces)[4] = type.corners == 5 ? pyramid : prism;
    faces = type.corners == 8 ? brick : faces;
    const int apex = least_of(node, (int[]){0, 1, 2, 3, 4, 5, 6, 7}, type.corners);
    for (int f = 0; f < (type.corners == 8 ? 6 : 5); f++) {
        const int *face = faces[f], size = face[3] < 0 ? 3 : 4, first = least_of(node, face, size);
        const bool has_apex = face[first] == apex;
        for (int k = 1; k + 1 < size && !has_apex; k++)
            if (!add_simplex(e, 3,
                             (int[]){node[apex], node[face[first]], node[face[(first + k) % size]],
                                     node[face[(first + k + 1) % size]]},
                             NULL, set))
                return false;
    }
    return true;
}

bool add_element(Elements *e, ElementType type, const int *node, int set) {
    const bool is_simplex = type.corners == type.dim + 1;
    e->has_lost_curves |= type.order > 2 || (type.order == 2 && type.dim == 3 && !is_simplex);
    if (!is_simplex)
        return (type.dim == 2 ? add_quadrilateral : add_solid)(e, type, node, set);
    if (type.order == 2 && type.dim == 3)
        return add_simplex(e, 3, node,
                           (int[]){node[4], node[5], node[6], node[7], node[9], node[8]}, set);
    return add_simplex(e, type.dim, node, type.order == 2 ? node + type.corners : NULL, set);
}

int elements_dim(const Elements *e) {
    for (int dim = 3; dim > 0; dim--)
        if (e->list[dim].count)
            return dim;
    return refuse(e->scope, "%s has no cells; if it has physical groups, the domain must be in one",
                  e->file);
}

bool elements_to_nodes(Scope *scope, const Elements *e, Nodes *nodes) {
    const int dim = elements_dim(e), edges = edges_of_simplex(dim);
    const SimplexList *list = &e->list[dim];
    bool is_quadratic = list->middle;
    for (size_t k = 0; is_quadratic && k < list->count * (size_t)edges; k++)
        is_quadratic = list->middle[k];
    if (e->has_lost_curves || (list->middle && !is_quadratic))
        warn(scope, "%s: only the values at the corners of its cells are used", e->file);
    const Element *element = is_quadratic ? QUADRATIC_ELEMENT : LINEAR_ELEMENT;
    *nodes = (Nodes){.dim = dim,
                     .element = element,
                     .per_cell = nodes_of_element(element, dim),
                     .count = e->point_count,
                     .cell_count = (int)list->count,
                     .point = e->point,
                     .curve = NEW(scope, int, list->count)};
    int *node = nodes->of_cell = NEW(scope, int, list->count *(size_t)nodes->per_cell);
    for (size_t c = 0; !failed(scope) && c < list->count; c++)
        for (int i = 0; i < nodes->per_cell; i++)
            *node++ = i <= dim || !list->middle
                          ? list->vertex[c * (size_t)(dim + 1) + (size_t)i]
                          : list->middle[c * (size_t)edges + (size_t)(i - dim - 1)] - 1;
    return !failed(scope);
}
