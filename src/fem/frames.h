/* The trial and the test space at each node. The conditions on values say what the solution may be
 * there. Those on derivatives say which sums of fluxes are known, and only those sums of the
 * equations may be tested. The two spaces are the same only in a symmetric problem. */
#pragma once

#include "fem/space.h"

typedef struct {
    int count;
    Frame *trial,
        *test;    /* `test` is NULL unless the space is skew; two frames have the same rank */
    int *of_node; /* 1 + the index of a frame, or 0 */
} Frames;

bool find_frames(Scope *scope, const MeshSpace *space, Frames *frames);

static inline const Frame *frame_of(const Frames *frames, int node) {
    return frames->of_node[node] ? &frames->trial[frames->of_node[node] - 1] : NULL;
}

static inline const Frame *test_frame_of(const Frames *frames, int node) {
    return frames->of_node[node] ? &frames->test[frames->of_node[node] - 1] : NULL;
}
