/* Finds what each pixel of a picture shows: a place in a cell, as a camera sees the mesh. */
#pragma once

#include "geometry/mesh/topology.h"
#include "io/plot/scene.h"

/* Unit vectors. The projection is parallel. */
typedef struct {
    Point right, up, towards;
} Camera;

typedef struct {
    int axis;
    double at;
} Plane;

typedef struct {
    int cell; /* -1 for none */
    float at[MAX_CORNERS];
    float depth, light; /* the nearest is the greatest; from 0 to 1 */
} Pixel;

typedef struct {
    const Scene *scene;
    Boundary boundary;
    Camera camera;
    Point *moved;     /* the nodes, after any deformation */
    Interval clip[3]; /* what lies outside is left out of a solid */
    Interval box[2];
    int size[2];
    Pixel *pixel;
} Canvas;

/* The right and the up of a point, and its depth. Polar coordinates are drawn as their disc. */
void project(const Canvas *canvas, const Point x, Point seen);
/* Of the nodes that lie within the clip, before and after the deformation. */
void frame_nodes(Canvas *canvas);

/* For its box and size. */
bool clear_canvas(Scope *scope, Canvas *canvas);
/* The cells of a plane mesh, or the surface of a solid. */
void paint_outside(Canvas *canvas);
void paint_slice(Canvas *whole, Plane plane);
/* Curved neighbours that were cut into unlike parts may leave a pixel between them. */
void mend_cracks(Canvas *canvas);

/* The coordinates of what a pixel shows, before the deformation. */
void place_of_pixel(const Canvas *canvas, const Pixel *pixel, Point x);

/* These add the parts of lines that are not hidden. */

/* The boundary and the borders of the labels of a plane mesh, or the sharp edges of a solid. */
void draw_outline(const Canvas *canvas, bool is_moved, Ink ink, Overlay *overlay);
void draw_rim_of_slice(const Canvas *whole, Plane plane, Overlay *overlay);
/* Those of all cells in the plane, or of a solid's surface. */
void draw_edges(const Canvas *canvas, Overlay *overlay);
