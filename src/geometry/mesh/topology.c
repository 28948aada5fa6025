#include "geometry/mesh/topology.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "base/text.h"
#include "geometry/mesh/element.h"

#include <limits.h>
#include <string.h>

/* The cells around each vertex. */
typedef struct {
    size_t *start;
    int *cell;
} Stars;

/* Lists a cell only at its `corners` least vertices, as no edge or facet begins at the others; and
 * only at those that are `wanted`, unless that is NULL. */
static bool find_stars(Scope *work, const Mesh *mesh, int corners, const bool *wanted,
                       Stars *stars) {
    *stars = (Stars){NEW(work, size_t, (size_t)mesh->vertex_count + 2),
                     NEW(work, int, (size_t)mesh->cells.count *(size_t)corners)};
    for (int pass = 0; pass < 2 && !failed(work); pass++) {
        for (int c = 0; c < mesh->cells.count; c++) {
            const int *corner = cell_corners(mesh, c);
            for (int k = 0; k <= mesh->dim; k++) {
                if (wanted && !wanted[corner[k]])
                    continue;
                int below = 0;
                for (int other = 0; other <= mesh->dim; other++)
                    below += corner[other] < corner[k] || (other < k && corner[other] == corner[k]);
                if (below < corners && pass)
                    stars->cell[stars->start[corner[k] + 1]++] = c;
                else if (below < corners)
                    stars->start[corner[k] + 2]++;
            }
        }
        for (int v = 0; !pass && v < mesh->vertex_count; v++)
            stars->start[v + 2] += stars->start[v + 1];
    }
    return !failed(work);
}

bool find_edges(Scope *scope, const Mesh *mesh, Edges *edges) {
    WORK_SCOPE(work, scope);
    Stars stars;
    int *seen_from = NEW(&work, int, mesh->vertex_count);
    *edges =
        (Edges){.start = NEW(scope, int, (size_t)mesh->vertex_count + 1),
                .other = NEW(scope, int,
                             (size_t)mesh->cells.count *(size_t)edges_of_simplex(mesh->dim) + 1)};
    if (!failed(scope) && find_stars(&work, mesh, mesh->dim, NULL, &stars))
        for (int v = 0; v < mesh->vertex_count; edges->start[++v] = edges->count)
            for (size_t s = stars.start[v]; s < stars.start[v + 1]; s++)
                for (int k = 0; k <= mesh->dim; k++) {
                    const int other = cell_corners(mesh, stars.cell[s])[k];
                    edges->other[edges->count] = other;
                    edges->count += (other > v) & (seen_from[other] != v + 1);
                    seen_from[other] = v + 1;
                }
    return !failed(scope);
}

static void sort_vertices(int vertex[3], int count) {
    for (int k = 1; k < count; k++)
        for (int j = k; j > 0 && vertex[j - 1] > vertex[j]; j--) {
            const int higher = vertex[j - 1];
            vertex[j - 1] = vertex[j];
            vertex[j] = higher;
        }
}

Facet facet_of(const Mesh *mesh, int cell, int opposite) {
    Facet facet = {cell, opposite, {-1, -1, -1}};
    for (int k = 0; k < mesh->dim; k++)
        facet.vertex[k] = cell_corners(mesh, cell)[k + (k >= opposite)];
    sort_vertices(facet.vertex, mesh->dim);
    return facet;
}

typedef struct {
    Scope *scope;
    const Mesh *mesh;
    Boundary *boundary;
    size_t capacity;
    int first; /* of the facets that begin at the present vertex */
} FacetFinder;

/* A facet that is met twice lies inside, and is marked by a cell of -1. */
static bool meet_facet(FacetFinder *f, Facet facet) {
    Boundary *b = f->boundary;
    for (Facet *known = b->facet + f->first; known < b->facet + b->count; known++) {
        if (known->vertex[1] != facet.vertex[1] || known->vertex[2] != facet.vertex[2])
            continue;
        if (known->cell < 0)
            return refuse(
                f->scope, "the cells of the mesh overlap at %s",
                point_text(f->scope, f->mesh->dim, NULL, f->mesh->point[facet.vertex[0]]));
        known->cell = -1;
        return true;
    }
    if (!(b->facet = scope_grow(f->scope, b->facet, (size_t)b->count, &f->capacity, sizeof facet)))
        return false;
    b->facet[b->count++] = facet;
    return true;
}

static bool visit_vertex(FacetFinder *f, const Stars *stars, int v) {
    Boundary *b = f->boundary;
    f->first = b->count;
    for (size_t s = stars->start[v]; s < stars->start[v + 1]; s++) {
        const int *corner = cell_corners(f->mesh, stars->cell[s]);
        int lower = -1; /* a corner below v, which the facet must leave out */
        for (int k = 0; k <= f->mesh->dim; k++)
            lower = corner[k] < v ? k : lower;
        for (int k = 0; k <= f->mesh->dim; k++)
            if ((lower < 0 ? corner[k] != v : k == lower) &&
                !meet_facet(f, facet_of(f->mesh, stars->cell[s], k)))
                return false;
    }
    int kept = f->first;
    for (int k = f->first; k < b->count; k++)
        if (b->facet[k].cell >= 0)
            b->facet[kept++] = b->facet[k];
    b->count = kept;
    return true;
}

/* The facets whose least vertex is in a half-open range. */
static Boundary facets_from(Scope *work, const Mesh *mesh, const Stars *stars, int begin, int end) {
    Boundary own = {0};
    FacetFinder finder = {.scope = work, .mesh = mesh, .boundary = &own};
    bool ok = (own.facet = scope_grow(work, NULL, 0, &finder.capacity, sizeof(Facet)));
    for (int v = begin; ok && v < end; v++)
        ok = visit_vertex(&finder, stars, v);
    return own;
}

/* Adds the facets of some cells to the marks of their least vertices. */
static inline void mark_facets(const Mesh *mesh, int dim, int begin, int end, uint64_t *mark) {
    for (int c = begin; c < end; c++) {
        const int *corner = mesh->cells.vertex + (size_t)c * (size_t)(dim + 1);
        int least = INT_MAX, second = INT_MAX;
        uint64_t key[MAX_CORNERS] = {0}, sum = 0, all = 0;
        for (int k = 0; k <= dim; k++) {
            second = min_int(second, max_int(least, corner[k]));
            least = min_int(least, corner[k]);
            sum += key[k] = scramble((uint64_t)corner[k] + 1);
        }
        for (int k = 0; k <= dim; k++)
            all ^= scramble(sum - key[k]);
        const uint64_t opposite = scramble(sum - scramble((uint64_t)least + 1));
        mark[least] ^= all ^ opposite;
        mark[second] ^= opposite;
    }
}

/* The vertices at which a facet of the boundary begins. Each facet has a random mark of 64 bits,
 * and those of an inner one cancel, as it is met twice. */
static const bool *find_rim(Scope *work, const Mesh *mesh) {
    enum { MOST_RUNS = 4 };
    const int cells = mesh->cells.count;
    const int runs = cells > PARALLEL_MINIMUM ? min_int(thread_count(), MOST_RUNS) : 1;
    bool *is_on_rim = NEW(work, bool, mesh->vertex_count);
    uint64_t *mark[MOST_RUNS];
    for (int run = 0; run < runs; run++)
        mark[run] = NEW(work, uint64_t, mesh->vertex_count);
    if (failed(work))
        return NULL;
#pragma omp parallel for schedule(static) if (runs > 1)
    for (int run = 0; run < runs; run++) {
        const int begin = piece_begin(cells, runs, run), end = piece_begin(cells, runs, run + 1);
        if (mesh->dim == 3)
            mark_facets(mesh, 3, begin, end, mark[run]);
        else
            mark_facets(mesh, min_int(mesh->dim, 2), begin, end, mark[run]);
    }
    for (int v = 0; v < mesh->vertex_count; v++) {
        uint64_t all = 0;
        for (int run = 0; run < runs; run++)
            all ^= mark[run][v];
        is_on_rim[v] = all;
    }
    return is_on_rim;
}

/* Where a piece ends, it seems to have a boundary too. That lies a layer away from its own cells.
 */
static bool is_true_boundary(const Facet *facet, const bool *is_own) {
    bool is_true = !is_own;
    for (int k = 0; is_own && k < 3; k++)
        is_true |= facet->vertex[k] >= 0 && is_own[facet->vertex[k]];
    return is_true;
}

bool find_boundary(Scope *scope, const Mesh *mesh, Boundary *boundary) {
    enum { MOST_PIECES = 32, GRAIN = 5000 };
    if (mesh->boundary) {
        *boundary = *mesh->boundary;
        return true;
    }
    const int vertices = mesh->vertex_count;
    const int pieces = min_int(mesh->vertex_count / GRAIN + 1, MOST_PIECES);
    WORK_SCOPE(work, scope);
    Stars stars;
    Boundary piece[MOST_PIECES] = {{0}};
    size_t count = 0;
    const bool *is_on_rim = find_rim(&work, mesh);
    if (is_on_rim && find_stars(&work, mesh, 2, is_on_rim, &stars)) {
#pragma omp parallel for schedule(dynamic) reduction(+ : count) if (pieces > 1)
        for (int p = 0; p < pieces; p++) {
            piece[p] = facets_from(&work, mesh, &stars, piece_begin(vertices, pieces, p),
                                   piece_begin(vertices, pieces, p + 1));
            count += (size_t)piece[p].count;
        }
    }
    const bool *is_own = mesh->piece ? mark_own_vertices(&work, mesh) : NULL;
    *boundary = (Boundary){.facet = failed(scope) ? NULL : NEW(scope, Facet, count)};
    for (int p = 0; boundary->facet && p < pieces; p++)
        for (int k = 0; k < piece[p].count; k++)
            if (is_true_boundary(&piece[p].facet[k], is_own))
                boundary->facet[boundary->count++] = piece[p].facet[k];
    return !failed(scope);
}

int find_facet(const Boundary *boundary, int dim, const int *vertex) {
    int sorted[3] = {-1, -1, -1}, low = 0, high = boundary->count;
    memcpy(sorted, vertex, (size_t)dim * sizeof *vertex);
    sort_vertices(sorted, dim);
    while (low < high) {
        const int middle = low + (high - low) / 2;
        if (boundary->facet[middle].vertex[0] < sorted[0])
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < boundary->count && boundary->facet[low].vertex[0] == sorted[0]; low++)
        if (memcmp(boundary->facet[low].vertex, sorted, sizeof sorted) == 0)
            return low;
    return -1;
}

/* The area of a facet is dim |grad share| times the volume of its cell, which is |det| / dim!. */
double flat_normal(const Mesh *mesh, const Facet *facet, Point normal) {
    const CellMap map = map_corners(mesh->dim, mesh->point, cell_corners(mesh, facet->cell));
    for (int a = 0; a < 3; a++)
        normal[a] = a < mesh->dim ? -share_gradient(&map, mesh->dim, facet->opposite, a) : 0;
    const double length = hypot(hypot(normal[0], normal[1]), normal[2]);
    for (int a = 0; a < 3; a++)
        normal[a] /= length;
    return length * fabs(map.determinant) / (mesh->dim == 3 ? 2 : 1);
}

bool find_fans(Scope *scope, const Mesh *mesh, const Boundary *boundary, Fans *fans) {
    *fans = (Fans){mesh, boundary, NEW(scope, int, mesh->vertex_count),
                   NEW(scope, int, mesh->dim * boundary->count)};
    for (int k = 0; fans->head && fans->next && k < mesh->dim * boundary->count; k++) {
        int *head = &fans->head[boundary->facet[k / mesh->dim].vertex[k % mesh->dim]];
        fans->next[k] = *head;
        *head = k + 1;
    }
    return !failed(scope);
}

bool meet_smoothly(const Mesh *mesh, const Facet *a, const Facet *b) {
    Point first, second;
    flat_normal(mesh, a, first);
    flat_normal(mesh, b, second);
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2] >= SMOOTH_COSINE;
}
