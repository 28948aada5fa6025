/* The picture of a study. */
#pragma once

#include "cli/variation.h"
#include "io/plot.h"
#include "run/trend.h"

typedef struct {
    const char *subject; /* the problem or the equation; may be NULL */
    const Variations *variations;
    const TrendPoint *points;
    const Curve *histories; /* NULL unless they are what is to be drawn */
    int count;
    int eigenvalues; /* how many are tracked; 0 for solves */
} StudyPicture;

/* Errors against h for a refinement; otherwise the iterations, or the eigenvalues, against the key.
 */
bool plot_study(Scope *scope, const char *path, const StudyPicture *picture);
