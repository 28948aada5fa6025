/* The edges of a mesh, and the facets of its boundary. */
#pragma once

#include "geometry/mesh/mesh.h"

/* The edges from vertex v to higher ones are numbered from start[v]. */
typedef struct {
    int count;
    int *start, *other;
} Edges;

bool find_edges(Scope *scope, const Mesh *mesh, Edges *edges);

/* -1 if the mesh has no such edge. */
static inline int edge_between(const Edges *edges, int a, int b) {
    const int low = a < b ? a : b, high = a < b ? b : a;
    for (int e = edges->start[low]; e < edges->start[low + 1]; e++)
        if (edges->other[e] == high)
            return e;
    return -1;
}

/* The side of a cell that lies opposite one of its corners. */
typedef struct {
    int cell, opposite;
    int vertex[3]; /* increasing, and then -1 */
} Facet;

Facet facet_of(const Mesh *mesh, int cell, int opposite);

/* Facets that meet at less than 35 degrees are one smooth wall. */
#define SMOOTH_COSINE 0.82

/* The outward unit normal of the plane through its corners. Returns its area. */
double flat_normal(const Mesh *mesh, const Facet *facet, Point normal);

/* They are in the order of their least vertices. */
struct Boundary {
    int count;
    Facet *facet;
};

/* Refuses a mesh in which three cells share a facet. */
bool find_boundary(Scope *scope, const Mesh *mesh, Boundary *boundary);
/* The facet with these `dim` vertices; -1 if there is none. */
int find_facet(const Boundary *boundary, int dim, const int *vertex);

/* The facets around each vertex, as linked lists of corners: dim * facet + k, plus 1. */
typedef struct {
    const Mesh *mesh;
    const Boundary *boundary;
    int *head, *next;
} Fans;

bool find_fans(Scope *scope, const Mesh *mesh, const Boundary *boundary, Fans *fans);
bool meet_smoothly(const Mesh *mesh, const Facet *a, const Facet *b);

/* bisect.c: local refinement. An edge is halved only with the longest edge of each face and cell
 * around it, and each simplex is cut at its longest halved edge first. So neighbours agree, and the
 * shapes stay good (Rivara; Plaza and Carey). Halves all edges of the marked cells. The result is
 * one more level for multigrid, and does not point to the mesh that it came from. */
Mesh *mesh_bisect(Scope *scope, const Mesh *mesh, const bool *marked);
/* Halves just the edges that end at some vertices. The new cells at those are like the old ones, so
 * this can be repeated. */
Mesh *mesh_halve_at(Scope *scope, const Mesh *mesh, const bool *is_tip);
