/* Interval arithmetic: bounds of an operation, from bounds of its arguments. Rounding is ignored.
 */
#pragma once

#include "base/numeric.h"
#include "expr/node.h"

/* What an operation may do within those bounds, that samples at a few points would miss. */
typedef enum { BEHAVES, MAY_BE_SHARP, MAY_JUMP } Behaviour;

typedef struct {
    Interval values;
    Behaviour behaviour;
} Bounds;

/* As with fmin and fmax, which are slow, a NaN is left out. */
static inline Interval hull(Interval a, Interval b) {
    return (Interval){isnan(a.low) ? b.low : smaller(a.low, b.low),
                      isnan(a.high) ? b.high : larger(a.high, b.high)};
}

static inline Interval just(double value) {
    return (Interval){value, value};
}

static inline double interval_width(Interval a) {
    return a.low == a.high ? 0 : a.high - a.low;
}

static inline double interval_middle(Interval a) {
    return a.low / 2 + a.high / 2;
}

static inline double interval_size(Interval a) {
    return hull(just(-a.low), just(a.high)).high;
}

/* For any node that has arguments, except a flux. */
Bounds operation_bounds(const Pool *pool, const Node *node, const Interval arg[3]);

/* Of a piece of those bounds, in which each argument changes by no more than its `swing`. */
typedef struct {
    double swing;     /* of the values */
    double roughness; /* if it is 1 or less, the operation behaves in any such piece */
} LocalBounds;

LocalBounds local_bounds(const Pool *pool, const Node *node, const Interval arg[3],
                         const double swing[3]);
