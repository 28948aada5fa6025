/* A shape that is to be meshed: simple ones, joined, cut and intersected. */
#pragma once

#include "base/file.h"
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
    SOLID_LINE, /* only ever cut from a shape, where it leaves a slit */
    SOLID_FILE,
    SOLID_UNION,
    SOLID_DIFFERENCE,
    SOLID_INTERSECTION
} SolidKind;

struct Solid {
    SolidKind kind;
    int dim, count;
    const double *number; /* the arguments */
    const Solid *first, *second;
    Point low, high;
    bool is_curved;
    /* A CAD file: its content, its kind as Gmsh knows it, and the factor of its lengths. */
    Bytes file;
    const char *extension;
    double scale;
};

/* Positive inside the shape and negative outside. Its size is at most the distance to the boundary.
 */
double solid_depth(const Solid *solid, const Point x);
/* Moves a point from outside to about `depth` inside the boundary; false if it finds no way. */
bool move_into_solid(const Solid *solid, double depth, Point x);

/* Returns the count of the lines that are cut from it, and lists them unless that is NULL. */
int list_slits(const Solid *solid, const Solid **slits);

/* The meshes that have been made, for runs that may ask for one again. */
typedef struct MadeMesh MadeMesh;
typedef struct {
    Scope *scope;
    const MadeMesh *newest;
    size_t bytes;
} MeshStore;

typedef struct {
    MeshStore *store;   /* or NULL */
    const Solid *solid; /* the whole domain */
    /* Its parts, whose cells get the groups 1, 2, ...; where two overlap, the later wins. */
    const Solid *const *parts;
    const char *const *part_names;
    int part_count;
    bool is_union; /* of just those */
    bool is_curved;
    int edges_per_turn; /* the least, on a circle; the mesher sets it */
    const double (*points)[3];
    int point_count;  /* these become vertices */
    bool periodic[3]; /* the meshes of these sides are to match */
    double grading;   /* if not 0, cells shrink at small features; 1 as usual, and more for coarser
                         ones */
    double size;      /* of an edge; where that varies, it is 0 and this function gives it */
    double (*size_at)(void *context, const Point x);
    void *context;
} MeshOrder;
