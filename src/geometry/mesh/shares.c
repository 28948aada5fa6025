/* Which cells of a whole mesh each member of a team gets. */
#include "base/team.h"
#include "geometry/mesh/piece.h"

#include <string.h>

/* The leader decides for all. NULL if it cannot. */
static const int *partition(Scope *scope, const Mesh *mesh) {
    const Team *team = scope->context->team;
    int *member = NEW(scope, int, mesh->cells.count);
    const CellGraph cells = {mesh->cells.count, mesh->dim + 1, mesh->vertex_count,
                             mesh->cells.vertex};
    const bool is_done = member && !team->member && team->size > 1 && mesh->dim > 1 &&
                         team->partition(scope, &cells, member);
    return team_any(scope, is_done) &&
                   team_share(scope, member, (size_t)mesh->cells.count * sizeof *member, 0)
               ? member
               : NULL;
}

/* Those of each member keep their order. `next` has the first place of each, and is used up. */
static bool sort_cells(Scope *scope, const int *member, int *next, Mesh *mesh) {
    const Mesh given = *mesh;
    const size_t corners = (size_t)mesh->dim + 1;
    mesh->cells.vertex = NEW(scope, int, (size_t)given.cells.count *corners);
    mesh->label = given.label ? NEW(scope, int, given.cells.count) : NULL;
    mesh->curve = given.curve ? NEW(scope, int, given.cells.count) : NULL;
    for (int cell = 0; cell < given.cells.count && !failed(scope); cell++) {
        const int place = next[member[cell]]++;
        memcpy(mesh->cells.vertex + (size_t)place * corners, cell_corners(&given, cell),
               corners * sizeof(int));
        if (mesh->label)
            mesh->label[place] = given.label[cell];
        if (mesh->curve)
            mesh->curve[place] = given.curve[cell];
    }
    return !failed(scope);
}

bool share_cells(Scope *scope, Mesh *mesh, MeshPiece *piece) {
    const int members = team_size(scope), self = team_member(scope);
    const int *member = partition(scope, mesh);
    int *first = NEW(scope, int, members + 1);
    if (!first)
        return false;
    for (int cell = 0; member && cell < mesh->cells.count; cell++)
        first[member[cell] + 1]++;
    piece->is_by_graph = member;
    for (int m = 0; m < members; m++) {
        piece->is_by_graph &= first[m + 1] > 0;
        first[m + 1] += first[m];
    }
    if (piece->is_by_graph) {
        piece->own = (CellRange){first[self], first[self + 1]};
        return sort_cells(scope, member, first, mesh);
    }
    /* The cells lie along a space-filling curve, and refinement keeps them so. So a run of them is
     * a compact piece. */
    piece->own = (CellRange){piece_begin(mesh->cells.count, members, self),
                             piece_begin(mesh->cells.count, members, self + 1)};
    return !failed(scope);
}
