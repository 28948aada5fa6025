/* A shape that is to be meshed: simple ones, joined, cut and intersected. */
#pragma once

#include "mesh/mesh.h"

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

typedef struct {
    const Solid *solid;
    double size; /* of an edge; where that varies, it is 0 and this function gives it */
    double (*size_at)(void *context, const Point x);
    void *context;
} MeshOrder;
