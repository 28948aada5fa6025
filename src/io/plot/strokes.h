/* Lines that are drawn over a colour map. */
#pragma once

#include "base/nodal.h"
#include "base/scope.h"

typedef enum { INK_FAINT, INK_BLACK, INK_WHITE, INK_RED, INK_COUNT } Ink;

typedef struct {
    double from[2], to[2];
    Ink ink;
} Stroke;

typedef struct {
    const char *text;
    double at[2];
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

/* Of the vector whose parts are two fields on one raster. `largest` is its greatest length. */
void add_arrows(Overlay *overlay, const Nodal part[2], double largest);
void add_streamlines(Overlay *overlay, const Nodal part[2]);
