/* What three values of one number, on ever finer cells, say of its limit. */
#pragma once

#include <complex.h>
#include <stdbool.h>

typedef struct {
    double complex near, far; /* the finest less the middle one, and that less the coarsest */
    /* At a point, two errors can cancel. These are the root mean squares of the same gaps at points
     * around it, or 0; and the share of the error there that the point is taken to have. */
    double near_around, far_around, share_of_around;
    double ratio;   /* of the spacings, or 2 if that is more */
    double nominal; /* the factor by which the gaps shrink at the order of the method */
    /* Unless this is 0, `far` shows no order. The error is then this multiple of `near`. */
    double assumed;
    /* If the coarsest differs in its degree, the halvings that this is worth at a singularity. */
    double far_halvings;
    bool has_far;
    bool is_erratic; /* the cells misplace something, so that even a steady order may be chance */
} Sequence;

typedef struct {
    double complex correction; /* from the finest value to the limit */
    double doubt;              /* of that limit */
    bool has_stalled;          /* the gaps do not shrink, so the doubt is a mere guess */
} Extrapolation;

Extrapolation extrapolate(Sequence s);

/* Of any value, which may be a coarser one: `to_finest` is the finest less that. */
static inline double error_by(Extrapolation e, double complex to_finest) {
    return cabs(to_finest + e.correction) + e.doubt;
}
