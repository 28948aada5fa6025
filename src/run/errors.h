/* How far an answer may be from that of the equation itself. */
#pragma once

#include <stdbool.h>

typedef struct {
    bool is_known;
    double of_u;       /* in the norm of error_l2 */
    double *of_values; /* of each probe's unknowns and then each measure; or of each eigenvalue */
    double relative;   /* the worst, by the rule of the caller */
    const char *worst; /* which that is */
} ErrorEstimate;
