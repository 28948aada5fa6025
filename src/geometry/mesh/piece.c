#include "geometry/mesh/piece.h"

#include "base/team.h"
#include "geometry/grid/grid.h"
#include "geometry/mesh/fit.h"

#include <string.h>

/* With so many cells to each member, their shares differ by 1% at most. */
enum { CELLS_TO_SHARE = 100 };

static Label name_by_place(const Mesh *mesh, int vertex) {
    Label name = label_with(0, (uint64_t)vertex);
    for (int a = 0; a < mesh->dim; a++) {
        uint64_t bits;
        memcpy(&bits, &mesh->point[vertex][a], sizeof bits);
        name = label_with(name, bits);
    }
    return name;
}

/* A vertex that halves an edge is named after its ends, as its place may differ in the last bit. */
static const Label *extend_names(Scope *scope, const Mesh *mesh, const Label *known, int count) {
    Label *name = NEW(scope, Label, mesh->vertex_count);
    for (int v = 0; name && v < mesh->vertex_count; v++) {
        const int *parent = mesh->lineage ? mesh->lineage[v].parent : NULL;
        if (v < count)
            name[v] = known[v];
        else if (parent && parent[0] != v)
            name[v] = label_with(0, name[parent[0]] + name[parent[1]]);
        else
            name[v] = name_by_place(mesh, v);
    }
    return name;
}

const Label *name_vertices(Scope *scope, const Mesh *mesh) {
    return mesh->piece ? mesh->piece->name : extend_names(scope, mesh, NULL, 0);
}

int count_bodies(Scope *scope, const Mesh *mesh) {
    WORK_SCOPE(work, scope);
    int *parent = NEW(&work, int, mesh->vertex_count), count = 0;
    for (int v = 0; parent && v < mesh->vertex_count; v++)
        parent[v] = v;
    for (int cell = 0; parent && cell < mesh->cells.count; cell++)
        for (int k = 1; k <= mesh->dim; k++) {
            const int first = root_of(parent, cell_corners(mesh, cell)[0]),
                      other = root_of(parent, cell_corners(mesh, cell)[k]);
            parent[max_int(first, other)] = min_int(first, other);
        }
    for (int v = 0; parent && v < mesh->vertex_count; v++)
        count += parent[v] == v;
    return count;
}

static bool touches(const bool *is_own, const int *vertex, int count) {
    bool does = false;
    for (int k = 0; k < count; k++)
        does |= is_own[vertex[k]];
    return does;
}

/* Makes a piece out of a larger mesh. All that is kept keeps its order. */
typedef struct {
    Scope *scope;
    const Mesh *from; /* its `piece` says which cells are to be the own ones */
    const bool *is_own;
    int *number; /* of each vertex in the piece, plus 1 */
    Mesh *mesh;
    MeshPiece *piece;
} Cutting;

static bool is_kept(const Cutting *c, int cell) {
    return touches(c->is_own, cell_corners(c->from, cell), c->from->dim + 1);
}

static void keep_vertices(const Cutting *c) {
    const Mesh *from = c->from;
    Mesh *mesh = c->mesh;
    for (int cell = 0; cell < from->cells.count; cell++)
        for (int k = is_kept(c, cell) ? from->dim : -1; k >= 0; k--)
            c->number[cell_corners(from, cell)[k]] = 1;
    mesh->vertex_count = 0;
    for (int v = 0; v < from->vertex_count; v++)
        c->number[v] = c->number[v] ? ++mesh->vertex_count : 0;
    Label *name = NEW(c->scope, Label, mesh->vertex_count);
    mesh->point = NEW(c->scope, Point, mesh->vertex_count);
    for (int v = 0; name && mesh->point && v < from->vertex_count; v++)
        if (c->number[v]) {
            name[c->number[v] - 1] = from->piece->name[v];
            memcpy(mesh->point[c->number[v] - 1], from->point[v], sizeof(Point));
        }
    c->piece->name = name;
}

static void keep_cells(const Cutting *c) {
    const Mesh *from = c->from;
    const int corners = from->dim + 1, edges = edges_of_simplex(from->dim);
    Mesh *mesh = c->mesh;
    int count = 0, middles = 0;
    for (int cell = 0; cell < from->cells.count; cell++) {
        count += is_kept(c, cell);
        middles += cell_middles(from, cell) && is_kept(c, cell) ? edges : 0;
    }
    int *vertex = NEW(c->scope, int, (size_t)count *(size_t)corners);
    mesh->cells = (Simplices){0, vertex};
    mesh->label = from->label ? NEW(c->scope, int, count) : NULL;
    mesh->curve = from->curve ? NEW(c->scope, int, count) : NULL;
    Point *middle = mesh->middle = NEW(c->scope, Point, middles);
    for (int cell = 0; cell < from->cells.count && !failed(c->scope); cell++) {
        if (!is_kept(c, cell))
            continue;
        const int own = mesh->cells.count++;
        c->piece->own.begin += cell < from->piece->own.begin;
        c->piece->own.end += cell < from->piece->own.end;
        for (int k = 0; k < corners; k++)
            *vertex++ = c->number[cell_corners(from, cell)[k]] - 1;
        if (mesh->label)
            mesh->label[own] = from->label[cell];
        if (mesh->curve)
            mesh->curve[own] = cell_middles(from, cell) ? (int)(middle - mesh->middle) : -1;
        for (int e = 0; cell_middles(from, cell) && e < edges; e++)
            memcpy(middle++, cell_middles(from, cell)[e], sizeof(Point));
    }
}

static Simplices keep_members(const Cutting *c, const Group *group) {
    const size_t size = (size_t)group->dim + 1;
    Simplices kept = {0, NEW(c->scope, int, (size_t)group->members.count *size)};
    for (int m = 0; kept.vertex && m < group->members.count; m++) {
        const int *vertex = group->members.vertex + (size_t)m * size;
        bool is_there = touches(c->is_own, vertex, group->dim + 1);
        for (size_t k = 0; k < size; k++)
            is_there &=
                (kept.vertex[(size_t)kept.count * size + k] = c->number[vertex[k]] - 1) >= 0;
        kept.count += is_there;
    }
    return kept;
}

/* A vertex counts for the first member that has it in a cell of its own. */
static void measure_whole(const Cutting *c) {
    const Mesh *mesh = c->mesh;
    const CellRange own = c->piece->own;
    WORK_SCOPE(work, c->scope);
    bool *counts = mark_own_vertices(&work, mesh);
    double sums[] = {own.end - own.begin, 0, 0};
    for (int k = 0; counts && k < own.begin * (mesh->dim + 1); k++)
        counts[mesh->cells.vertex[k]] = false;
    for (int v = 0; counts && v < mesh->vertex_count; v++)
        sums[1] += counts[v];
    for (int cell = own.begin; cell < own.end; cell++)
        sums[2] += fabs(map_corners(mesh->dim, mesh->point, cell_corners(mesh, cell)).determinant);
    team_sum(c->scope, sums, COUNT_OF(sums));
    c->piece->cells = sums[0];
    c->piece->vertices = sums[1];
    c->piece->spacing = pow(sums[2] / sums[0], 1.0 / mesh->dim);
}

static const Mesh *cut_out(Scope *scope, Mesh from, const MeshPiece *wanted) {
    WORK_SCOPE(work, scope);
    from.piece = wanted;
    const Cutting c = {scope,
                       &from,
                       mark_own_vertices(&work, &from),
                       NEW(&work, int, from.vertex_count),
                       NEW(scope, Mesh, 1),
                       NEW(scope, MeshPiece, 1)};
    Group *groups = NEW(scope, Group, from.group_count);
    if (!wanted->name || !c.is_own || !c.number || !c.mesh || !c.piece || !groups)
        return NULL;
    *c.mesh = from;
    c.piece->is_by_graph = wanted->is_by_graph;
    c.mesh->piece = c.piece;
    c.mesh->groups = groups;
    c.mesh->boundary = NULL;
    c.mesh->lineage = NULL;
    c.mesh->coarser = NULL;
    c.mesh->levels = 0;
    keep_vertices(&c);
    keep_cells(&c);
    for (int g = 0; g < from.group_count; g++) {
        groups[g] = from.groups[g];
        groups[g].members = keep_members(&c, &from.groups[g]);
    }
    if (!failed(scope))
        measure_whole(&c);
    return failed(scope) ? NULL : c.mesh;
}

const Mesh *refine_piece(Scope *scope, const Mesh *piece) {
    WORK_SCOPE(work, scope);
    const Mesh *fine = fit_to_solid(mesh_refine(&work, piece));
    if (!fine)
        return NULL;
    MeshPiece wanted = *piece->piece;
    wanted.own = (CellRange){wanted.own.begin << fine->dim, wanted.own.end << fine->dim};
    wanted.name = extend_names(&work, fine, wanted.name, piece->vertex_count);
    return cut_out(scope, *fine, &wanted);
}

/* Each member has made or read the mesh by itself. */
static bool all_have_the_same(Scope *scope, const Mesh *mesh, const Label *name) {
    Label sum = 0;
    for (size_t k = 0; k < (size_t)mesh->cells.count * (size_t)(mesh->dim + 1); k++)
        sum = label_with(sum, name[mesh->cells.vertex[k]]);
    Label leaders = sum;
    team_share(scope, &leaders, sizeof leaders, 0);
    return team_all(scope, sum == leaders) ||
           refuse(scope, "the ranks have different meshes; give all of them the same file, or the "
                         "same Gmsh");
}

const Mesh *mesh_piece(Scope *scope, const Mesh *whole, int refinements) {
    const int members = team_size(scope);
    WORK_SCOPE(work, scope);
    for (; whole && refinements && whole->cells.count / members < CELLS_TO_SHARE; refinements--)
        whole = fit_to_solid(mesh_refine(&work, whole));
    const Label *name = whole ? name_vertices(&work, whole) : NULL;
    if (!name || !all_have_the_same(scope, whole, name) || whole->cells.count < members)
        return NULL;
    Mesh sorted = *whole;
    MeshPiece wanted = {.name = name};
    const Mesh *piece =
        share_cells(&work, &sorted, &wanted) ? cut_out(scope, sorted, &wanted) : NULL;
    for (; piece && refinements; refinements--)
        piece = refine_piece(scope, piece);
    return piece;
}

/* Returns the count of those whose lowest corner is in a box of the vertices. */
static int put_own_cells_first(Mesh *mesh, Box own) {
    const size_t corners = (size_t)mesh->dim + 1;
    const int width = mesh->lattice[0] + 1, height = mesh->lattice[1] + 1;
    int count = 0;
    for (int cell = 0; cell < mesh->cells.count; cell++) {
        int *vertex = mesh->cells.vertex + (size_t)cell * corners;
        if (!box_holds(
                &own, (int[]){*vertex % width, *vertex / width % height, *vertex / width / height}))
            continue;
        int *place = mesh->cells.vertex + (size_t)count++ * corners;
        for (size_t k = 0; k < corners; k++) {
            const int displaced = place[k];
            place[k] = vertex[k];
            vertex[k] = displaced;
        }
    }
    return count;
}

const Mesh *box_piece(Scope *scope, int dim, const int cells[3], const double *const node[3],
                      const bool may_cut[3]) {
    MeshPiece *piece = NEW(scope, MeshPiece, 1);
    const double *own_node[3] = {NULL};
    int held[3] = {0};
    Box own;
    if (!piece || !share_of_box((int[]){cells[0], max_int(cells[1], 1), max_int(cells[2], 1)},
                                may_cut, team_size(scope), team_member(scope), &own))
        return NULL;
    *piece = (MeshPiece){.cells = dim == 3 ? 6 : dim, .vertices = 1};
    for (int a = 0; a < dim; a++) {
        const int origin = piece->origin[a] = max_int(own.low[a] - 1, 0);
        held[a] = min_int(own.high[a] + 1, cells[a]) - origin;
        own_node[a] = node[a] + origin;
        own.low[a] -= origin;
        own.high[a] -= origin;
        piece->cells *= piece->whole[a] = cells[a];
        piece->vertices *= cells[a] + 1;
        piece->spacing = fmax(piece->spacing, (node[a][cells[a]] - node[a][0]) / cells[a]);
    }
    Mesh *mesh = box_mesh(scope, dim, held, own_node, false);
    if (!mesh)
        return NULL;
    piece->own.end = put_own_cells_first(mesh, own);
    mesh->piece = piece;
    for (int a = 0; a < dim; a++) {
        mesh->low[a] = node[a][0];
        mesh->high[a] = node[a][cells[a]];
    }
    return mesh;
}
