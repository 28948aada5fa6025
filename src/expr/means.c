#include "expr/interval.h"
#include "expr/ranges.h"

enum { DEEPEST = 150 };

/* Two Gauss points along each axis from this one on. That of the series is taken last, and so is
 * the innermost. */
static double gauss_mean(const Averager *av, Ranges box, int turn) {
    if (turn == 3)
        return interval_middle(enclose(av->ranger, &box).values);
    const int a = (av->series + 1 + turn) % 3;
    const Interval side = box.of[a];
    double value[2];
    if (!(av->axes >> a & 1))
        return gauss_mean(av, box, turn + 1);
    for (int k = 0; k < 2; k++) {
        box.of[a] = just(interval_middle(side) + (k ? 1 : -1) * interval_width(side) / sqrt(12));
        value[k] = gauss_mean(av, box, turn + 1);
    }
    return a == av->series ? 2 / (1 / value[0] + 1 / value[1]) : (value[0] + value[1]) / 2;
}

/* Could this share of the box still change the mean? */
static bool is_open(const Averager *av, Enclosure e, double share, double scale) {
    const double size =
        av->series == NO_SERIES ? scale : fmin(fabs(e.values.low), fabs(e.values.high));
    return !is_settled(e) && !(share * interval_width(e.values) <= av->tolerance * size);
}

/* Halves lie in series or side by side. A split that leaves both open costs from the budget, so a
 * plane interface costs nothing. */
static double refine(const Averager *av, const Ranges *box, Enclosure e, double share, double scale,
                     int budget, int depth) {
    if (e.values.low == e.values.high)
        return e.values.low;
    if (!budget || depth == DEEPEST || !is_open(av, e, share, scale))
        return gauss_mean(av, *box, 0);
    const unsigned slots = e.jumps ? e.jumps : e.sharp;
    const bool is_oblique = slots & (slots - 1);
    const int price_of_curve = av->is_quick ? 32 : 4;
    const Halves h = halve(av->ranger, box, slots);
    double value[2];
    if (is_open(av, h.within[0], share / 2, scale) && is_open(av, h.within[1], share / 2, scale))
        budget /= e.jumps && is_oblique ? price_of_curve : 2;
    for (int k = 0; k < 2; k++)
        value[k] = refine(av, &h.box[k], h.within[k], share / 2, scale, budget, depth + 1);
    return h.slot == av->series ? 2 / (1 / value[0] + 1 / value[1]) : (value[0] + value[1]) / 2;
}

/* A peak may fill little of its box, so the mean that is found sets the scale of a second try. */
double mean_over(const Averager *av, const Ranges *box) {
    const double far_below = 0.01;    /* a mean this far below the scale was sought too loosely */
    const double deepest_drop = 1e-4; /* of the scale in a round, in case the peak was missed */
    const Enclosure e = enclose(av->ranger, box);
    const double largest = interval_size(e.values);
    double scale = fmax(isfinite(largest) ? largest : fabs(gauss_mean(av, *box, 0)), av->floor),
           mean = 0;
    for (int round = 0; round < 4; round++) {
        mean = refine(av, box, e, 1, scale, affordable(av->ranger, av->budget), 0);
        if (av->series != NO_SERIES || !(fmax(fabs(mean), av->floor) < far_below * scale))
            break;
        scale = fmax(fmax(fabs(mean), av->floor), deepest_drop * scale);
    }
    return mean;
}
