#include "geometry/mesh/mesh.h"

#include "base/machine.h"
#include "base/numeric.h"

#include <stdint.h>
#include <string.h>

const int edge_corners[MAX_EDGES][2] = {{0, 1}, {1, 2}, {0, 2}, {0, 3}, {1, 3}, {2, 3}};

bool *mark_own_vertices(Scope *scope, const Mesh *mesh) {
    bool *is_own = NEW(scope, bool, mesh->vertex_count);
    for (int cell = own_cells(mesh).begin; is_own && cell < own_cells(mesh).end; cell++)
        for (int k = 0; k <= mesh->dim; k++)
            is_own[cell_corners(mesh, cell)[k]] = true;
    return is_own;
}

void cell_centre(const Mesh *mesh, int cell, Point centre) {
    const int *corner = cell_corners(mesh, cell);
    for (int a = 0; a < 3; a++) {
        centre[a] = 0;
        for (int k = 0; k <= mesh->dim; k++)
            centre[a] += mesh->point[corner[k]][a];
        centre[a] /= mesh->dim + 1;
    }
}

void find_bounds(Mesh *mesh) {
    const size_t count = (size_t)mesh->cells.count * (size_t)(mesh->dim + 1);
    double *low = mesh->low, *high = mesh->high;
    for (int a = 0; a < 3; a++)
        low[a] = high[a] = mesh->point[mesh->cells.vertex[0]][a];
#pragma omp parallel for reduction(min                                                             \
                                   : low[:3]) reduction(max                                        \
                                                        : high[:3]) if (count > PARALLEL_MINIMUM)
    for (size_t k = 0; k < count; k++)
        for (int a = 0; a < 3; a++) {
            const double x = mesh->point[mesh->cells.vertex[k]][a];
            low[a] = x < low[a] ? x : low[a];
            high[a] = x > high[a] ? x : high[a];
        }
}

double mesh_extent(const Mesh *mesh) {
    return fmax(mesh->high[0] - mesh->low[0],
                fmax(mesh->high[1] - mesh->low[1], mesh->high[2] - mesh->low[2]));
}

/* Puts `gap` zeros between the bits of a number below 2^(32 / (gap + 1)). */
static uint32_t spread_bits(uint32_t x, int gap) {
    if (gap == 1) {
        x = (x | x << 8) & 0x00FF00FFU;
        x = (x | x << 4) & 0x0F0F0F0FU;
        x = (x | x << 2) & 0x33333333U;
        return (x | x << 1) & 0x55555555U;
    }
    if (gap == 2) {
        x = (x | x << 16) & 0x030000FFU;
        x = (x | x << 8) & 0x0300F00FU;
        x = (x | x << 4) & 0x030C30C3U;
        return (x | x << 2) & 0x09249249U;
    }
    return x;
}

/* The place of a cell on Morton's curve, above its number. */
static uint64_t curve_key(const Mesh *mesh, int cell, double scale) {
    Point centre;
    uint32_t key = 0;
    cell_centre(mesh, cell, centre);
    for (int a = 0; a < mesh->dim; a++)
        key |= spread_bits((uint32_t)((centre[a] - mesh->low[a]) * scale), mesh->dim - 1) << a;
    return (uint64_t)key << 32 | (uint32_t)cell;
}

/* By a radix sort. The low halves of the result are the numbers of the cells. */
static const uint64_t *cells_in_order(Scope *work, const Mesh *mesh) {
    enum { DIGIT = 11, BUCKETS = 1 << DIGIT };
    const int count = mesh->cells.count;
    const double scale = (ldexp(1, 30 / mesh->dim) - 1) / mesh_extent(mesh);
    uint64_t *from = NEW(work, uint64_t, count), *to = NEW(work, uint64_t, count);
    if (!from || !to)
        return NULL;
#pragma omp parallel for schedule(static) if (count > 10000)
    for (int c = 0; c < count; c++)
        from[c] = curve_key(mesh, c, scale);
    for (int shift = 32; shift < 64; shift += DIGIT) {
        int place[BUCKETS + 1] = {0};
        for (int c = 0; c < count; c++)
            place[(from[c] >> shift) % BUCKETS + 1]++;
        for (int b = 0; b < BUCKETS; b++)
            place[b + 1] += place[b];
        for (int c = 0; c < count; c++)
            to[place[(from[c] >> shift) % BUCKETS]++] = from[c];
        uint64_t *sorted = to;
        to = from;
        from = sorted;
    }
    return from;
}

/* number[] holds the new number of each vertex plus 1. */
static void renumber_members(Group *group, const int *number) {
    const size_t size = (size_t)group->dim + 1;
    int kept = 0;
    for (int m = 0; m < group->members.count; m++) {
        bool is_used = true;
        for (size_t k = 0; k < size; k++) {
            const int vertex = number[group->members.vertex[(size_t)m * size + k]] - 1;
            group->members.vertex[(size_t)kept * size + k] = vertex;
            is_used &= vertex >= 0;
        }
        kept += is_used;
    }
    group->members.count = kept;
}

static int *reordered(Scope *scope, const int *values, const uint64_t *order, int count) {
    int *copy = values ? NEW(scope, int, count) : NULL;
    for (int c = 0; copy && c < count; c++)
        copy[c] = values[(uint32_t)order[c]];
    return copy;
}

bool mesh_tidy(Scope *scope, Mesh *mesh) {
    const Mesh old = *mesh;
    const int count = old.cells.count, corners = old.dim + 1;
    WORK_SCOPE(work, scope);
    const uint64_t *order = cells_in_order(&work, &old);
    int *number = NEW(&work, int, old.vertex_count),
        *vertex = mesh->cells.vertex = NEW(scope, int, (size_t)count *(size_t)corners);
    mesh->point = NEW(scope, Point, old.vertex_count);
    mesh->vertex_count = 0;
    if (!failed(scope)) {
        mesh->label = reordered(scope, old.label, order, count);
        mesh->curve = reordered(scope, old.curve, order, count);
        for (int c = 0; c < count; c++)
            for (int k = 0; k < corners; k++) {
                const int v = cell_corners(&old, (int)(uint32_t)order[c])[k];
                if (!number[v]) {
                    memcpy(mesh->point[mesh->vertex_count], old.point[v],
                           (size_t)old.dim * sizeof(double));
                    number[v] = ++mesh->vertex_count;
                }
                *vertex++ = number[v] - 1;
            }
        for (int g = 0; g < mesh->group_count; g++)
            renumber_members(&mesh->groups[g], number);
    }
    for (int a = mesh->dim; a < 3; a++)
        mesh->low[a] = mesh->high[a] = 0;
    return !failed(scope);
}

void sort_corners(const Mesh *mesh, const int *vertex, int count, int place[MAX_CORNERS]) {
    for (int k = 0; k < count; k++) {
        place[k] = 0;
        for (int other = 0; other < count; other++)
            place[k] += comes_before(mesh, vertex[other], vertex[k]);
    }
}

static int edge_of_corners(int a, int b) {
    int e = 0;
    while (edge_corners[e][0] != min_int(a, b) || edge_corners[e][1] != max_int(a, b))
        e++;
    return e;
}

const Mesh *mesh_oriented(Scope *scope, const Mesh *mesh) {
    const int corners = mesh->dim + 1, edges = edges_of_simplex(mesh->dim);
    if (mesh->lattice[0])
        return mesh;
    int middles = 0;
    for (int c = 0; mesh->curve && c < mesh->cells.count; c++)
        middles = max_int(middles, mesh->curve[c] + edges);
    Mesh *own = NEW(scope, Mesh, 1);
    int *vertex = NEW(scope, int, (size_t)mesh->cells.count *(size_t)corners);
    Point *middle = NEW(scope, Point, middles);
    if (!own || !vertex || !middle)
        return NULL;
    *own = *mesh;
    own->cells.vertex = vertex;
    own->middle = middle;
    own->boundary = NULL;
    for (int c = 0; c < mesh->cells.count; c++, vertex += corners) {
        int place[MAX_CORNERS] = {0};
        sort_corners(mesh, cell_corners(mesh, c), corners, place);
        for (int k = 0; k < corners; k++)
            vertex[place[k]] = cell_corners(mesh, c)[k];
        for (int e = 0; cell_middles(mesh, c) && e < edges; e++)
            memcpy(middle[mesh->curve[c] +
                          edge_of_corners(place[edge_corners[e][0]], place[edge_corners[e][1]])],
                   cell_middles(mesh, c)[e], sizeof(Point));
    }
    return own;
}
