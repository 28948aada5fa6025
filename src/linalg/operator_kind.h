/* What a kind of storage must supply to be an Operator. Nothing outside linalg/ includes this.
 * Each function makes a whole pass, so the choice of kind costs nothing for each point. */
#pragma once

#include "linalg/operator.h"

struct OperatorKind {
    double (*apply)(const Operator *a, double *y, const double *x);
    /* These two return squared norms. */
    double (*residual)(const Operator *a, double *r, const double *u, const double *f);
    double (*magnitude)(const Operator *a, const double *u, const double *f);
    double (*entries)(const Operator *a);
    Layout (*layout)(const Operator *a);
    void (*diagonal)(const Operator *a, double *diagonal);
    double (*first_diagonal)(const Operator *a);
    /* Widens the interval to hold the magnitudes on the diagonal. */
    void (*diagonal_extremes)(const Operator *a, double *low, double *high);
    /* Fills a matrix with the rows of the unknowns. number[] holds 1 + the row of each place in a
     * vector, or 0. */
    void (*fill_matrix)(const Operator *a, const int *number, Csr *matrix);
    /* These two return new storage. */
    const void *(*transpose)(Scope *scope, const Operator *a);
    const void *(*combine)(Scope *scope, double alpha, const Operator *a, double beta,
                           const Operator *b);
};
