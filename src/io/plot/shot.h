/* One map of a quantity: its pixels, its lines and its labels. */
#pragma once

#include "io/plot/canvas.h"

/* What one map shows of the mesh. */
typedef struct {
    bool is_view;  /* of a solid, from an angle */
    bool has_skin; /* the cells of a plane mesh, or the surface of a solid */
    Plane slice[6];
    int slices;
    int along[2];           /* the axes of a map that is no view */
    const Interval *window; /* or NULL */
} Shot;

typedef struct {
    Scope *scope, *work;
    const Scene *scene;
    const Quantity *quantity;
    const Controls *controls;
    Company company;
    Canvas canvas;
    Panel blank; /* what all its panels have in common */
} Drawing;

/* `longest` is in pixels. */
Panel take_shot(Drawing *d, const Shot *shot, int longest);
/* Of the values in view. */
Interval span_of_pixels(const Panel *p);
