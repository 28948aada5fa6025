/* Collects elements, with their nodes in Gmsh's order, as simplices, and makes a mesh of them. */
#pragma once

#include "geometry/mesh/nodes.h"

enum { MAX_ELEMENT_NODES = 1000, MAX_GROUPS = 10000, MAX_SHIFTS = 64 };

typedef struct {
    int dim, corners, order, nodes;
} ElementType;

/* Its `nodes` are 0 if Gmsh's number is not known here. */
ElementType element_type(long long number);

/* Elements that are in the same physical groups. */
typedef struct {
    int dim;
    long long entity;
    int count;
    const int *physical;
    int partition; /* 0 if it is in none, or in several */
} ElementSet;

typedef struct {
    int dim, number;
    const char *name;
} PhysicalName;

/* The simplices of one dimension. */
typedef struct {
    size_t count, capacity;
    int *vertex, *set;
    int *middle; /* the node of each edge plus 1, or 0; NULL if no element has any */
} SimplexList;

typedef struct {
    Scope *scope;
    const char *file;
    Point *point;
    int point_count;
    ElementSet *sets;
    int set_count;
    size_t set_capacity;
    PhysicalName *names;
    int name_count;
    SimplexList list[4];
    long long partitions; /* of the whole mesh; 0 if the file does not say */
    size_t entities[4];   /* of each dimension that the file lists, meshed or not */
    bool is_ours;         /* so folded cells are mended, and nothing is said of the rest */
    bool is_periodic;
    Shift shifts[MAX_SHIFTS];
    int shift_count;
    bool has_lost_curves; /* an element's inner nodes were passed over */
    bool repeats_cells;   /* once for each of their groups, as version 2 does */
} Elements;

/* Returns the number of the set, or -1. */
int add_set(Elements *elements, ElementSet set);
/* The set of just one group, or of none for 0. Its partition is kept while all its elements agree.
 */
int set_of_group(Elements *elements, int dim, int number, int partition);
/* Cuts it into simplices about its least vertex, which keeps the faces conforming. */
bool add_element(Elements *elements, ElementType type, const int *node, int set);

/* That of the cells; 0, with an error, if there are none. */
int elements_dim(const Elements *elements);
Mesh *elements_to_mesh(Scope *scope, Elements *elements);
/* The cells with all their nodes, in the file's own numbering. */
bool elements_to_nodes(Scope *scope, const Elements *elements, Nodes *nodes);
