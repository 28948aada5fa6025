/* The nodes of an element on a mesh. */
#pragma once

#include "geometry/mesh/element.h"
#include "geometry/mesh/topology.h"

/* All that is needed to evaluate, draw or save a function. */
typedef struct {
    const Element *element;
    int dim, per_cell;
    int count, cell_count;
    Point *point;
    int *of_cell;     /* per_cell for each */
    const int *curve; /* below 0 for a straight cell; NULL if all are */
} Nodes;

static inline const int *nodes_of_cell(const Nodes *nodes, int cell) {
    return nodes->of_cell + (size_t)cell * (size_t)nodes->per_cell;
}

/* Their positions. Returns how many of them fix the shape of the cell. */
int gather_cell(const Nodes *nodes, int cell, Point point[MAX_CELL_NODES]);

/* The element that maps a cell into space, if so many nodes fix its shape. */
static inline const Element *mapping_element(const Nodes *nodes, int count) {
    return count > nodes->dim + 1 ? nodes->element : LINEAR_ELEMENT;
}

typedef struct NodeTable NodeTable;

/* How the nodes come from the mesh, which above degree 2 must be oriented. They are numbered as the
 * cells first meet them, except on a box, where they form a lattice with x fastest. */
typedef struct {
    Nodes nodes;
    int *of_vertex;
    Edges edges; /* for degree 2, with the node of each */
    int *of_edge;
    const NodeTable *table; /* for the higher ones */
    /* Each degree is a level above the one before, on the same mesh. */
    int levels;
    Lineage *lineage;
} Numbering;

bool number_nodes(Scope *scope, const Mesh *mesh, const Element *element, Numbering *numbering);

/* The nodes of a simplex of any dimension. Returns their count. */
int simplex_nodes(const Numbering *numbering, int dim, const int *vertex, int node[MAX_CELL_NODES]);

/* For each node, one of its places in `of_cell`. NULL after an error. */
const size_t *find_homes(Scope *scope, const Nodes *nodes);

/* subcells.c: cuts the cells and the groups into the small straight simplices between the nodes,
 * which keep their numbers. Any file format can hold those. */
const Mesh *cut_at_nodes(Scope *scope, const Mesh *mesh, Numbering *numbering);

/* Functions on a mesh, as a file or a picture takes them. */
typedef struct {
    Nodes nodes;
    int count;
    const double *values; /* one function after another */
    const bool *is_own;   /* of each cell of a team's piece; NULL for a whole mesh */
} MeshFields;
