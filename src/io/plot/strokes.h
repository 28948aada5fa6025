/* Lines that are drawn over a colour map. */
#pragma once

#include "base/nodal.h"
#include "base/scope.h"

typedef enum { INK_FAINT, INK_GREY, INK_BLACK, INK_WHITE, INK_COUNT } Ink;

typedef struct {
    double from[2], to[2];
    Ink ink;
} Stroke;

typedef struct {
    const char *text;
    double at[2];
    bool is_boxed;
} Tag;

enum { MOST_TAGS = 24 };

typedef struct {
    Scope *scope;
    Stroke *strokes;
    size_t count, capacity;
    Tag tags[MOST_TAGS];
    int tag_count;
} Overlay;

void add_stroke(Overlay *overlay, const double from[2], const double to[2], Ink ink);

/* These take rasters: values at the centres of equal pixels. */

/* At first, first + step, ...: `count` levels. */
void add_contours(Overlay *overlay, const Nodal *raster, double first, double step, int count);
/* Between pixels of unlike values. */
void add_borders(Overlay *overlay, const Nodal *raster);
/* Of the vector whose parts are two rasters, each line with an arrowhead. */
void add_streamlines(Overlay *overlay, const Nodal part[2]);
