/* A matrix that is spread over a team: the sum of one sparse matrix from each member, on its piece.
 * That is how finite elements assemble, so no entries need be sent. */
#pragma once

#include "linalg/halo.h"
#include "linalg/operator.h"

typedef struct {
    const Halo *halo;
    const Csr *piece;
} Spread;

/* It has no kind after an error. */
Operator spread_operator(Scope *scope, Spread matrix, bool symmetric);
/* NULL for an operator of another kind. */
const Spread *operator_spread(const Operator *a);

/* To rounding, row by row, for a random vector. */
bool spread_is_symmetric(Scope *scope, const Operator *a);
/* |A| |u|. It lasts until the operator is next used. */
const double *spread_magnitudes(const Operator *a, const double *u);

/* For a Team's multigrid: the matrix, with the rows numbered through the whole team. Each node has
 * a row for each of its `fields`, whether or not that is an unknown. */
struct SharedMatrix {
    const Csr *piece;
    const double *row;          /* of each entry of the piece, plus 1; 0 to leave it out */
    size_t first, count, total; /* of this member's rows; and all */
    const double *padding;      /* of each own row: 0 for an unknown, and else its only entry */
    double sign;                /* the factor that makes the diagonal positive */
    int fields, dim;
    int rotation_count; /* of a solid */
    double **rotations;
    bool singular;
    int pre, post; /* sweeps */
};

/* spread_gather.c: the whole of a matrix on the leader, for methods that a team lacks. */
/* The other members get an operator with no kind. `parts` gets a parcel with the bytes of each
 * member's vector, and no data. */
bool spread_gather(Scope *scope, const Operator *a, Operator *whole, Parcel **parts);
/* Makes a map on the leader's whole vectors one on the team's. */
bool spread_lift(Scope *scope, const Operator *a, Parcel *parts, LinearMap *map);
