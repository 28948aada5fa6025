#include "base/numeric.h"
#include "geometry/mesh/element.h"
#include "geometry/mesh/topology.h"

#include <string.h>

typedef struct {
    const Mesh *mesh;
    Edges edges;
    double *length;
    int *middle; /* the new vertex on each edge, or 0 */
    Mesh *fine;
    int middles; /* in use by its curved cells */
} Bisector;

/* Part of a simplex, with the places of its corners in the whole. */
typedef struct {
    int dim, vertex[MAX_CORNERS];
    Shares at[MAX_CORNERS];
} Piece;

static int edge_of(const Bisector *b, const int *vertex, int e) {
    const int first = vertex[edge_corners[e][0]], second = vertex[edge_corners[e][1]];
    return max_int(first, second) < b->mesh->vertex_count ? edge_between(&b->edges, first, second)
                                                          : -1;
}

/* Among the old edges of a simplex that miss one corner, or just those that are halved; -1 if there
 * are none. Ties go by the numbers of the edges. */
static int longest_edge(const Bisector *b, int dim, const int *vertex, int missed, bool halved) {
    int best = -1, best_edge = 0;
    for (int e = 0; e < edges_of_simplex(dim); e++) {
        const int edge = edge_corners[e][0] == missed || edge_corners[e][1] == missed
                             ? -1
                             : edge_of(b, vertex, e);
        if (edge >= 0 && (!halved || b->middle[edge]) &&
            (best < 0 || b->length[edge] > b->length[best_edge] ||
             (b->length[edge] == b->length[best_edge] && edge > best_edge))) {
            best = e;
            best_edge = edge;
        }
    }
    return best;
}

static void close_marks(const Bisector *b) {
    const int dim = b->mesh->dim;
    for (bool has_grown = true; has_grown;) {
        has_grown = false;
        for (int c = 0; c < b->mesh->cells.count; c++) {
            const int *corner = cell_corners(b->mesh, c);
            for (int missed = -1; missed < (dim == 3 ? 4 : 0); missed++) {
                if (longest_edge(b, dim, corner, missed, true) < 0)
                    continue;
                int *mark =
                    &b->middle[edge_of(b, corner, longest_edge(b, dim, corner, missed, false))];
                has_grown |= !*mark;
                *mark = 1;
            }
        }
    }
}

static void bend_piece(Bisector *b, int cell, const Piece *piece) {
    Point node[MAX_SHAPE_NODES];
    cell_nodes(b->mesh, cell, node);
    for (int e = 0; e < edges_of_simplex(piece->dim); e++) {
        Shares at;
        for (int k = 0; k < MAX_CORNERS; k++)
            at[k] = (piece->at[edge_corners[e][0]][k] + piece->at[edge_corners[e][1]][k]) / 2;
        const Shapes shapes = shapes_at(QUADRATIC_ELEMENT, piece->dim, at, 0);
        place_in_space((const Point *)node, nodes_of_element(QUADRATIC_ELEMENT, piece->dim),
                       &shapes, b->fine->middle[b->middles++]);
    }
}

/* With no room in `out`, it only counts. `cell` is -1 for a member of a group. */
static void cut(Bisector *b, const Piece *piece, int cell, Simplices *out) {
    const int e = longest_edge(b, piece->dim, piece->vertex, -1, true), own = out->count;
    for (int end = 0; e >= 0 && end < 2; end++) {
        Piece half = *piece;
        half.vertex[edge_corners[e][end]] = b->middle[edge_of(b, piece->vertex, e)];
        for (int k = 0; k < MAX_CORNERS; k++)
            half.at[edge_corners[e][end]][k] =
                (piece->at[edge_corners[e][0]][k] + piece->at[edge_corners[e][1]][k]) / 2;
        cut(b, &half, cell, out);
    }
    out->count += e < 0;
    if (e >= 0 || !out->vertex)
        return;
    memcpy(out->vertex + (size_t)own * (size_t)(piece->dim + 1), piece->vertex,
           (size_t)(piece->dim + 1) * sizeof(int));
    if (cell >= 0 && b->fine->label)
        b->fine->label[own] = b->mesh->label[cell];
    if (cell >= 0 && b->fine->curve &&
        (b->fine->curve[own] = cell_middles(b->mesh, cell) ? b->middles : -1) >= 0)
        bend_piece(b, cell, piece);
}

static void cut_all(Bisector *b, const Simplices *whole, int dim, Simplices *out) {
    out->count = 0;
    for (int s = 0; s < whole->count; s++) {
        Piece piece = {.dim = dim, .at = {{1}, {0, 1}, {0, 0, 1}, {0, 0, 0, 1}}};
        memcpy(piece.vertex, whole->vertex + (size_t)s * (size_t)(dim + 1),
               (size_t)(dim + 1) * sizeof(int));
        cut(b, &piece, whole == &b->mesh->cells ? s : -1, out);
    }
}

static bool make_room(Scope *scope, Bisector *b, const Simplices *whole, int dim, Simplices *out) {
    *out = (Simplices){0};
    cut_all(b, whole, dim, out);
    return (out->vertex = NEW(scope, int, (size_t)out->count *(size_t)(dim + 1)));
}

static bool add_vertices(Scope *scope, const Bisector *b) {
    const Mesh *mesh = b->mesh;
    Mesh *fine = b->fine;
    for (int edge = 0; edge < b->edges.count; edge++)
        b->middle[edge] = b->middle[edge] ? fine->vertex_count++ : 0;
    fine->point = NEW(scope, Point, fine->vertex_count);
    fine->lineage = NEW(scope, Lineage, fine->vertex_count);
    if (!fine->point || !fine->lineage)
        return false;
    for (int v = 0; v < mesh->vertex_count; v++) {
        memcpy(fine->point[v], mesh->point[v], sizeof(Point));
        fine->lineage[v] = mesh->lineage ? mesh->lineage[v] : (Lineage){0, {v, v}};
        fine->lineage[v].age++;
    }
    for (int c = 0; c < mesh->cells.count; c++) {
        const int *corner = cell_corners(mesh, c);
        Point node[MAX_SHAPE_NODES] = {{0}};
        cell_nodes(mesh, c, node);
        for (int e = 0; e < edges_of_simplex(mesh->dim); e++) {
            const int v = b->middle[edge_of(b, corner, e)];
            if (v) {
                memcpy(fine->point[v], node[mesh->dim + 1 + e], sizeof(Point));
                fine->lineage[v] =
                    (Lineage){0, {corner[edge_corners[e][0]], corner[edge_corners[e][1]]}};
            }
        }
    }
    return true;
}

static bool cut_groups(Scope *scope, Bisector *b) {
    const Mesh *mesh = b->mesh;
    b->fine->groups = NEW(scope, Group, mesh->group_count);
    for (int g = 0; g < mesh->group_count && !failed(scope); g++) {
        Group *group = &b->fine->groups[g];
        *group = mesh->groups[g];
        if (make_room(scope, b, &mesh->groups[g].members, group->dim, &group->members))
            cut_all(b, &mesh->groups[g].members, group->dim, &group->members);
    }
    return !failed(scope);
}

static void mark_edges(const Bisector *b, const bool *marked, const bool *is_tip) {
    const Mesh *mesh = b->mesh;
    for (int v = 0; v < mesh->vertex_count; v++)
        for (int edge = b->edges.start[v]; edge < b->edges.start[v + 1]; edge++) {
            for (int a = 0; a < 3; a++)
                b->length[edge] += square(mesh->point[v][a] - mesh->point[b->edges.other[edge]][a]);
            b->middle[edge] = is_tip && (is_tip[v] || is_tip[b->edges.other[edge]]);
        }
    if (!marked)
        return;
    for (int c = 0; c < mesh->cells.count; c++)
        for (int e = 0; marked[c] && e < edges_of_simplex(mesh->dim); e++)
            b->middle[edge_of(b, cell_corners(mesh, c), e)] = 1;
    close_marks(b);
}

static Mesh *bisect(Scope *scope, const Mesh *mesh, const bool *marked, const bool *is_tip) {
    WORK_SCOPE(work, scope);
    Bisector b = {.mesh = mesh, .fine = NEW(scope, Mesh, 1)};
    Mesh *fine = b.fine;
    if (mesh->cells.count > MAX_MESH_CELLS >> mesh->dim)
        lack(scope, "the refined mesh would have more than the limit of %d cells", MAX_MESH_CELLS);
    if (!failed(scope) && find_edges(&work, mesh, &b.edges) &&
        (b.length = NEW(&work, double, b.edges.count)) &&
        (b.middle = NEW(&work, int, b.edges.count))) {
        *fine = *mesh;
        fine->boundary = NULL;
        fine->levels++;
        fine->coarser = NULL;
        memset(fine->lattice, 0, sizeof fine->lattice);
        mark_edges(&b, marked, is_tip);
        if (add_vertices(scope, &b) &&
            make_room(scope, &b, &mesh->cells, mesh->dim, &fine->cells)) {
            fine->label = mesh->label ? NEW(scope, int, fine->cells.count) : NULL;
            fine->curve = mesh->curve ? NEW(scope, int, fine->cells.count) : NULL;
            fine->middle = NEW(
                scope, Point,
                mesh->curve ? (size_t)fine->cells.count * (size_t)edges_of_simplex(mesh->dim) : 0);
        }
        if (!failed(scope) && cut_groups(scope, &b))
            cut_all(&b, &mesh->cells, mesh->dim, &fine->cells);
    }
    return failed(scope) ? NULL : fine;
}

Mesh *mesh_bisect(Scope *scope, const Mesh *mesh, const bool *marked) {
    return bisect(scope, mesh, marked, NULL);
}

Mesh *mesh_halve_at(Scope *scope, const Mesh *mesh, const bool *is_tip) {
    return bisect(scope, mesh, NULL, is_tip);
}
