#include "fd/formulas.h"

/* Fornberg's recurrence. c[j][m] is derivative m of the Lagrange polynomial of point j; each new
 * point multiplies that polynomial by a linear factor. */
void difference_weights(const double *points, int count, double at, int derivative,
                        double *weights) {
    long double c[MAX_STENCIL_POINTS][MAX_DERIVATIVE + 1], last_product = 1;
    for (int m = 0; m <= derivative; m++)
        c[0][m] = m == 0;
    for (int i = 1; i < count; i++) {
        long double product = 1;
        for (int j = 0; j < i; j++)
            product *= (long double)points[i] - points[j];
        for (int m = 0; m <= derivative; m++)
            c[i][m] =
                last_product / product *
                ((m ? m * c[i - 1][m - 1] : 0) - ((long double)points[i - 1] - at) * c[i - 1][m]);
        for (int j = 0; j < i; j++)
            for (int m = derivative; m >= 0; m--)
                c[j][m] = (((long double)points[i] - at) * c[j][m] - (m ? m * c[j][m - 1] : 0)) /
                          ((long double)points[i] - points[j]);
        last_product = product;
    }
    for (int j = 0; j < count; j++)
        weights[j] = (double)c[j][derivative];
}
