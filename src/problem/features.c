#include "problem/features.h"

static int add_features(const Problem *problem, Feature whole, Feature *features, int count) {
    Expr parts[MAX_FEATURES];
    const int found = whole.e == NO_EXPR ? 0
                                         : largest_parts(problem->pool, &whole.e, 1,
                                                         VARS_KNOWN | VAR_BIT(VAR_LABEL),
                                                         VARS_SPACE, parts, MAX_FEATURES - count);
    for (int k = 0; k < found; k++)
        features[count++] = (Feature){parts[k], whole.what, whole.side};
    return count;
}

int list_features(const Problem *problem, Feature features[MAX_FEATURES]) {
    static const char term[] = "a coefficient or source", condition[] = "a boundary condition";
    int count =
        add_features(problem, (Feature){problem->region, "the region", IN_DOMAIN}, features, 0);
    for (int k = 0; k < problem->unknown_count; k++) {
        count = add_features(
            problem,
            (Feature){problem->is_on_mesh ? problem->evolution.whole[k] : problem->equation, term,
                      IN_DOMAIN},
            features, count);
        if (problem->evolution.order)
            count = add_features(problem,
                                 (Feature){problem->initials[k], "the initial state", IN_DOMAIN},
                                 features, count);
    }
    for (int side = 0; side < 2 * problem->dim; side++)
        count = add_features(problem, (Feature){problem->side[side].value, condition, side},
                             features, count);
    for (const BoundaryPart *part = problem->parts;
         part && part < problem->parts + problem->part_count; part++)
        for (int k = 0; part->source.text && k < part->conditions.count; k++)
            count = add_features(
                problem,
                (Feature){part->conditions.e[k], condition,
                          part->place.side == NO_SIDE ? ON_BOUNDARY : part->place.side},
                features, count);
    for (int k = 0; problem->measures && k < problem->measures->reduction_count; k++)
        if (problem->measures->reduction[k].kind == REDUCE_INTEGRAL)
            count = add_features(
                problem, (Feature){problem->measures->reduction[k].e, "a measure", IN_DOMAIN},
                features, count);
    return count;
}

bool hides_from_lattice(Ranger *ranger, Ranges *box, int dim, double at[3][4]) {
    const Enclosure within = enclose(ranger, box);
    Interval seen = {HUGE_VAL, -HUGE_VAL};
    Ranges point = *box;
    if (is_settled(within))
        return false;
    /* The multiplier spreads the first points about, so that a plain jump is soon seen. */
    for (int k = 0; k < 1 << 2 * dim; k++) {
        for (int a = 0; a < dim; a++)
            point.of[a] = just(at[a][(k * 27) >> 2 * a & 3]);
        const Interval value = enclose(ranger, &point).values;
        seen = isfinite(interval_size(value)) ? hull(seen, value) : seen;
        if (seen.low <= within.values.low && seen.high >= within.values.high)
            return false;
    }
    return seen.low <= seen.high && find_unseen(ranger, box, seen);
}
