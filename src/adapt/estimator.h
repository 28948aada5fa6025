/* The one estimator of the error of a discretization: Richardson's, from the gaps between solutions
 * at two or three resolutions. */
#pragma once

#include "adapt/solution.h"

/* How two solutions differ. */
typedef struct {
    Distance field[MAX_UNKNOWNS];
    double of_u;
    double complex *of_values;
} Gaps;

bool find_gaps(Scope *scope, const Solution *own, const Solution *other, Gaps *gaps);

/* Sets the relative error of an estimate, in which u has `factor` times its gaps. For an `accuracy`
 * the values count if there are any, each against its size. Otherwise u counts too, and a probe
 * goes by the range of its unknown. */
bool rate_estimate(Scope *scope, const Solution *own, const Gaps *gaps, double factor,
                   bool for_accuracy, ErrorEstimate *estimate);

typedef enum { NO_PARTNER, COARSER, FINER, LOWER_DEGREE } Relation;

/* A solution and its partner. */
typedef struct {
    const Solution *own, *partner;
    Relation relation;
    double ratio;   /* of the spacings */
    bool is_unlike; /* the partner has averaged what the solution has sampled */
    Gaps near, far; /* from the partner, and from that to a third solution if `has_far` */
    bool has_far;
    /* For an accuracy, which must hold at corners and jumps too. The order then counts as 2 at
     * most, and the estimate has a margin. */
    bool is_guarded;
} Comparison;

/* Sets the errors of u and of the values; and the factor from the gap of u to its error. */
bool estimate_from_gaps(Scope *scope, const Comparison *c, ErrorEstimate *estimate, double *factor);
