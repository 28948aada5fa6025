#include "analysis/order.h"

#include "base/numeric.h"

double order_from_errors(const double h[2], const double error[2]) {
    const double order = log(error[0] / error[1]) / log(h[0] / h[1]);
    return isfinite(order) ? order : MISSING;
}

double order_from_differences(const double h[3], const double difference[2]) {
    const double lowest_order = 40.3; /* not whole, so that no midpoint is the singular p = 0 */
    const double ratio = fabs(difference[0] / difference[1]), first = log(h[0] / h[1]),
                 second = log(h[1] / h[2]);
    if (!(ratio > 0 && first * second > 0) || isinf(ratio))
        return MISSING;
    /* (h0^p - h1^p) / (h1^p - h2^p) is monotone in p. */
    double low = -lowest_order, high = 60;
    for (int halving = 0; halving < 60; halving++) {
        const double p = (low + high) / 2;
        *((expm1(p * first) / -expm1(-p * second) < ratio) == (first > 0) ? &low : &high) = p;
    }
    return low;
}
