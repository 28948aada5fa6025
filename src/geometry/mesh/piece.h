/* A team shares out the cells of a mesh. The piece of a member has its own cells, and the layer of
 * its neighbours' cells that touch them. The layer tells it which conditions hold at its nodes. */
#pragma once

#include "geometry/mesh/mesh.h"

/* All members call these together. They return NULL with no error if some would get no cell. */

/* Of the mesh that so many refinements of a whole one would give. */
const Mesh *mesh_piece(Scope *scope, const Mesh *whole, int refinements);
const Mesh *refine_piece(Scope *scope, const Mesh *piece);
/* Of a box_mesh, which is cut only across the marked axes. */
const Mesh *box_piece(Scope *scope, int dim, const int cells[3], const double *const node[3],
                      const bool may_cut[3]);

/* shares.c: puts the cells of each member in a run, and gives `piece` that of this one. Only the
 * cells of the mesh change, so what else refers to their numbers is void. */
bool share_cells(Scope *scope, Mesh *mesh, MeshPiece *piece);

/* A label for each vertex of a mesh that is no box. It is the same in the whole and in any piece.
 */
const Label *name_vertices(Scope *scope, const Mesh *mesh);

/* The count of its parts that share no vertex. */
int count_bodies(Scope *scope, const Mesh *mesh);
