#include "base/roots.h"

#include "base/numeric.h"

double last_positive(ScalarFunction *f, void *context, double good, double bad) {
    for (int halving = 0; halving < 56; halving++) {
        const double middle = (good + bad) / 2;
        *(f(context, middle) > 0 ? &good : &bad) = middle;
    }
    return good;
}

typedef struct {
    ScalarFunction *f;
    void *context;
    double sign;
} Signed;

static double with_sign(void *context, double x) {
    const Signed *s = context;
    return s->sign * s->f(s->context, x);
}

double root_outwards(ScalarFunction *f, void *context, double direction) {
    enum { REACH = 100 }; /* from 2^-100 to 2^100 */
    Signed oriented = {f, context, 0};
    double last = 0;
    for (int power = -REACH; power <= REACH; power += 2) {
        const double x = ldexp(direction, power), value = f(context, x);
        if (oriented.sign * value < 0)
            return last_positive(with_sign, &oriented, last, x);
        if (fabs(value) > 0) {
            oriented.sign = copysign(1, value);
            last = x;
        }
    }
    return MISSING;
}
