/* A mesh of intervals, triangles or tetrahedra, with named groups of them. */
#pragma once

#include "base/labels.h"

enum { MAX_CORNERS = 4, MAX_EDGES = 6, MAX_MESH_CELLS = 200000000 };
/* The 35 of a quartic tetrahedron, in whole pairs; and the most that give a cell of a mesh its
 * shape. */
enum { MAX_CELL_NODES = 36, MAX_SHAPE_NODES = 10 };

typedef double Point[3];

/* The corners at the ends of each edge of a cell, in VTK's order. */
extern const int edge_corners[MAX_EDGES][2];

static inline int edges_of_simplex(int dim) {
    return dim * (dim + 1) / 2;
}

/* Simplices of one dimension. */
typedef struct {
    int count;
    int *vertex; /* dim + 1 for each */
} Simplices;

typedef struct {
    const char *name; /* NULL if it has only its number */
    int number, dim;
    const bool *has_label; /* for a group of cells */
    Simplices members;     /* for one of a lower dimension */
    bool faces_next;       /* it is one side of an open seam, and the next group is the other */
    bool is_periodic;      /* each of its facets is one with an image under a shift */
} Group;

/* A rigid motion: x goes to the first three columns times x, plus the last. */
typedef struct {
    double row[3][4];
} Shift;

/* Where a vertex stands among the coarser meshes that this one refines. */
typedef struct {
    int age;       /* how many of them have it */
    int parent[2]; /* the ends of the edge that it halves, in the first one that lacks it */
} Lineage;

typedef struct Boundary Boundary;
typedef struct Solid Solid;

typedef struct {
    int begin, end;
} CellRange;

/* What one member of a team knows of a mesh that they share; see piece.h. */
typedef struct {
    CellRange own;           /* the other cells are its neighbours' */
    bool is_by_graph;        /* a partitioner has chosen them, and not a curve */
    const Label *name;       /* of each vertex, unless it is of a box */
    int origin[3], whole[3]; /* in a box: its first cell along each axis, and the cells of all */
    double cells, vertices, spacing; /* of the whole mesh */
} MeshPiece;

typedef struct Mesh Mesh;
struct Mesh {
    int dim, vertex_count;
    Point *point;
    Point low, high;
    Simplices cells;
    /* Where the middles of the edges of a curved cell begin in `middle`, or -1 for a straight one.
     * It is NULL if all are straight. */
    int *curve;
    Point *middle;
    int *label, label_count; /* cells of one label are in the same groups; NULL for all 0 */
    Group *groups;
    int group_count;
    int straightened;        /* cells that folded over, and so have lost some of their shape */
    bool has_seams;          /* it has been cut open, so a point may have two sides */
    bool has_periodic_pairs; /* as its file says */
    Shift *shifts;           /* that take one of such a pair to the other */
    int shift_count;
    const Solid *solid;       /* the true shape, if it is known */
    const Boundary *boundary; /* NULL unless the check of a file has found it */
    int levels;               /* coarser meshes */
    Lineage *lineage;
    const Mesh *coarser;    /* NULL for a box, or if there is none */
    int lattice[3];         /* the cells along each axis of a box; else 0 */
    const MeshPiece *piece; /* NULL for a whole mesh. The bounds are always those of the whole. */
};

static inline CellRange own_cells(const Mesh *mesh) {
    return mesh->piece ? mesh->piece->own : (CellRange){0, mesh->cells.count};
}

static inline bool is_own_cell(const Mesh *mesh, int cell) {
    return !mesh->piece || (cell >= mesh->piece->own.begin && cell < mesh->piece->own.end);
}

static inline double whole_cell_count(const Mesh *mesh) {
    return mesh->piece ? mesh->piece->cells : mesh->cells.count;
}

static inline double whole_vertex_count(const Mesh *mesh) {
    return mesh->piece ? mesh->piece->vertices : mesh->vertex_count;
}

static inline const int *cell_corners(const Mesh *mesh, int cell) {
    return mesh->cells.vertex + (size_t)cell * (size_t)(mesh->dim + 1);
}

static inline int cell_label(const Mesh *mesh, int cell) {
    return mesh->label ? mesh->label[cell] : 0;
}

/* NULL for a straight cell. */
static inline Point *cell_middles(const Mesh *mesh, int cell) {
    return mesh->curve && mesh->curve[cell] >= 0 ? mesh->middle + mesh->curve[cell] : NULL;
}

/* Along a line that no row of a mesh is likely to cross at a right angle. */
static inline double slanted_place(const Point x) {
    static const Point slant = {1, 0.618034, 0.381966};
    return slant[0] * x[0] + slant[1] * x[1] + slant[2] * x[2];
}

/* The vertices of its own cells. NULL after an error. */
bool *mark_own_vertices(Scope *scope, const Mesh *mesh);

void cell_centre(const Mesh *mesh, int cell, Point centre);
void find_bounds(Mesh *mesh);
/* The longest side of the bounding box. */
double mesh_extent(const Mesh *mesh);

/* Readies a mesh that has been read: puts the cells along a space-filling curve, numbers the
 * vertices in their order, and drops those that are unused. */
bool mesh_tidy(Scope *scope, Mesh *mesh);

/* The orders in which a path through a cube can take the axes. A square has the first two. */
extern const int kuhn_paths[6][3];

/* The box whose nodes along each axis are given; each of its cells is cut about one diagonal. With
 * `halves_odd`, its coarser levels go on past an odd count of cells, where they are not quite
 * nested. */
Mesh *box_mesh(Scope *scope, int dim, const int cells[3], const double *const node[3],
               bool halves_odd);
/* Is vertex a before b, in an order that a translation keeps? */
static inline bool comes_before(const Mesh *mesh, int a, int b) {
    const double first = slanted_place(mesh->point[a]), second = slanted_place(mesh->point[b]);
    return first < second || (first == second && a < b);
}
/* Gives the places of some vertices in that order. */
void sort_corners(const Mesh *mesh, const int *vertex, int count, int place[MAX_CORNERS]);
/* The same cells, with their corners in that order, so that all cells see an edge or a face alike.
 */
const Mesh *mesh_oriented(Scope *scope, const Mesh *mesh);

/* Halves all edges. */
Mesh *mesh_refine(Scope *scope, const Mesh *mesh);
