/* A shape that is to be meshed: simple ones, joined, cut and intersected. */
#pragma once

#include "geometry/mesh/mesh.h"

typedef enum {
    SOLID_RECTANGLE,
    SOLID_DISC,
    SOLID_ELLIPSE,
    SOLID_POLYGON,
    SOLID_BOX,
    SOLID_BALL,
    SOLID_CYLINDER,
    SOLID_EXTRUDE,
    SOLID_UNION,
    SOLID_DIFFERENCE,
    SOLID_INTERSECTION
} SolidKind;

typedef struct Solid Solid;
struct Solid {
    SolidKind kind;
    int dim, count;
    const double *number; /* the arguments */
    const Solid *first, *second;
    Point low, high;
    bool is_curved;
};

/* Positive inside the shape and negative outside. Its size is at most the distance to the boundary.
 */
double solid_depth(const Solid *solid, const Point x);
/* Moves a point from outside to about `depth` inside the boundary; false if it finds no way. */
bool move_into_solid(const Solid *solid, double depth, Point x);

/* The meshes that have been made, for runs that may ask for one again. */
typedef struct MadeMesh MadeMesh;
typedef struct {
    Scope *scope;
    const MadeMesh *newest;
    size_t bytes;
} MeshStore;

typedef struct {
    MeshStore *store; /* or NULL */
    const Solid *solid;
    double size; /* of an edge; where that varies, it is 0 and this function gives it */
    double (*size_at)(void *context, const Point x);
    void *context;
} MeshOrder;
