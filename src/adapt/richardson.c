#include "adapt/richardson.h"

#include "base/numeric.h"

static const struct {
    double safety;  /* of Roache's grid convergence index, with three grids */
    double slowest; /* gaps that shrink at a lower order than this have stalled */
    double fastest; /* and by this multiple of the nominal factor, are small by chance */
    double aligned; /* the least cosine between two complex gaps that go the same way */
    double to_come; /* how many more gaps of the same size a stalled sequence is allowed */
} limit = {.safety = 1.25, .slowest = 1.0 / 3, .fastest = 2, .aligned = 0.8, .to_come = 5};

/* Gaps that shrink by a factor r add up to gap / (r - 1). */
static Extrapolation at_point(Sequence s) {
    const double near = cabs(s.near), far = cabs(s.far), observed = far / near;
    const bool goes_one_way = creal(s.far * conj(s.near)) >= limit.aligned * near * far;
    if (!(observed >= pow(s.ratio, limit.slowest)))
        return (Extrapolation){.doubt = (goes_one_way ? limit.to_come : 2) * near,
                               .has_stalled = true};
    if (!goes_one_way || observed > (s.is_erratic ? 1 : limit.fastest) * s.nominal)
        return (Extrapolation){.doubt = limit.safety * fmax(near, far / s.nominal)};
    const double complex rest = s.near / (fmin(observed, s.nominal) - 1);
    return (Extrapolation){rest, (limit.safety - 1) * cabs(rest), false};
}

/* If each halving leaves a share q of the error, and `far` spans m of them, then far / near =
 * (q^-m - 1) / (1 - q), which falls as q grows. Returns the sum of the gaps to come, over `near`.
 */
static double rest_at_singularity(double far_over_near, double m) {
    enum { BISECTIONS = 20 };
    double low = 0, high = limit.to_come / (limit.to_come + 1);
    for (int k = 0; k < BISECTIONS; k++) {
        const double q = (low + high) / 2;
        *((pow(q, -m) - 1) / (1 - q) > far_over_near ? &low : &high) = q;
    }
    return low / (1 - low);
}

Extrapolation extrapolate(Sequence s) {
    const double near = fmax(cabs(s.near), s.near_around), far = fmax(cabs(s.far), s.far_around);
    if (s.assumed > 0 && s.has_far && !(far >= pow(s.ratio, limit.slowest) * near))
        return (Extrapolation){.doubt = limit.to_come * near, .has_stalled = true};
    if (s.far_halvings > 0 && near > 0)
        s.assumed = fmax(s.assumed, rest_at_singularity(far / near, s.far_halvings));
    if (s.assumed > 0)
        return (Extrapolation){.doubt = s.assumed * near};
    Extrapolation e = at_point(s);
    if (s.near_around == 0)
        return e;
    const double observed = s.far_around / s.near_around;
    const double around = limit.safety * s.near_around / (clamp(observed, s.ratio, s.nominal) - 1);
    /* Where the neighbours converge, the point has only had a gap that was small by chance. */
    if (e.has_stalled && observed >= s.ratio)
        return (Extrapolation){.doubt = fmax(cabs(s.near), around)};
    e.doubt = fmax(e.doubt, s.share_of_around * around - cabs(e.correction));
    return e;
}
