/* The functions that cost a diffusion or a body nothing: a constant in each field, and the
 * rotations of each vector. Multigrid must keep them, and a null space is made of them. */
#pragma once

#include "fem/space.h"

/* Field `field` is 1; or, with a `partner`, the two turn in the plane of their axes. */
typedef struct {
    int field, partner;
    int axis, partner_axis;
} Motion;

enum { NO_PARTNER = -1, MAX_MOTIONS = 2 * MAX_UNKNOWNS };

/* The fields of a vector, by axis; false if the group of this field is no vector that it starts. */
bool vector_of_group(const Problem *problem, int group, int component[3]);

int list_motions(const Problem *problem, Motion motions[MAX_MOTIONS]);
/* One of the values of a motion; none exceeds 1. */
double motion_value(const MeshSpace *space, Motion motion, int value);
