/* The conditions on the values at each node, as equations that are solved for some of them. */
#pragma once

#include "fem/space.h"

/* For a fixed field f, its row r says:  value_f + the sum of r[g] value_g over the free g =
 * r[fields]. */
typedef struct {
    unsigned fixed; /* a bit for each field */
    int width;
    double *rows;
    const int *equation_of; /* NULL, unless a rule swaps equations here */
} Frame;

typedef struct {
    int count;
    Frame *frame;
    int *of_node; /* 1 + the index of a frame, or 0 */
} Frames;

bool find_frames(Scope *scope, const MeshSpace *space, Frames *frames);

static inline const Frame *frame_of(const Frames *frames, int node) {
    return frames->of_node[node] ? &frames->frame[frames->of_node[node] - 1] : NULL;
}

static inline bool frame_fixes(const Frame *frame, int field) {
    return frame && frame->fixed >> field & 1;
}

static inline double *frame_row(const Frame *frame, int field) {
    return frame->rows + (ptrdiff_t)field * frame->width;
}
