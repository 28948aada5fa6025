/* The parts of a problem that are functions of the place alone, and may have thin features. */
#pragma once

#include "expr/ranges.h"
#include "problem/model/problem.h"

enum { MAX_FEATURES = 96, IN_DOMAIN = -1, ON_BOUNDARY = SIDE_COUNT };

typedef struct {
    Expr e;
    const char *what;
    int side; /* or one of the two above */
} Feature;

/* Returns their count. */
int list_features(const Problem *problem, Feature features[MAX_FEATURES]);

/* The same for the functions of the one unknown. */
int list_features_of_u(const Problem *problem, Feature features[MAX_FEATURES]);

/* Has it a value in the box that is far from those at all points of a lattice? If so, the box
 * shrinks around that. `at` has four coordinates for each axis. */
bool hides_from_lattice(Ranger *ranger, Ranges *box, int dim, double at[3][4]);
bool has_pole_at_corner(Ranger *ranger, const Ranges *box, int dim);

/* A grid misplaces these by up to a cell, so that its errors are erratic and of first order: the
 * point where a side turns from a value to a flux, and a jump that is not parallel to its lines. On
 * a mesh, that is any jump. */
bool side_changes_kind(const Problem *problem);
bool has_oblique_jump(const Problem *problem);

/* Does a test of the region tell a line or a point from both of its sides, as abs(y) > 0 does? */
bool region_has_slit(const Problem *problem);

enum { MAX_PLANES = 2000 };
/* Where along an axis a feature jumps across a plane, or a point source stands; in no order.
 * Returns their count. */
int list_planes(const Problem *problem, int axis, double planes[MAX_PLANES]);
