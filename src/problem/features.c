#include "problem/features.h"
#include "expr/calculus.h"
#include "expr/jumps.h"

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
        /* A pole on the lattice, as that of 1/r on an axis, is in plain sight. */
        if (isinf(interval_size(value)))
            return false;
        seen = isfinite(interval_size(value)) ? hull(seen, value) : seen;
        if (seen.low <= within.values.low && seen.high >= within.values.high)
            return false;
    }
    return seen.low <= seen.high && find_unseen(ranger, box, seen);
}

bool side_changes_kind(const Problem *problem) {
    double point[3];
    for (int side = 0; !problem->is_on_mesh && side < 2 * problem->dim; side++) {
        if (problem->periodic[side / 2])
            continue;
        const Expr share = expr_partial(problem->pool, problem->side[side].value, VAR_UN);
        for (int axis = 0; axis < problem->dim; axis++)
            if (axis != side / 2 && find_jump(problem->pool, share, axis, point))
                return true;
    }
    return false;
}

bool has_oblique_jump(const Problem *problem) {
    Feature features[MAX_FEATURES];
    double point[3];
    const int count = problem->is_on_mesh ? 0 : list_features(problem, features);
    for (int k = 0; k < count; k++) {
        int crossed = 0;
        for (int a = 0;
             features[k].side == IN_DOMAIN && features[k].e != problem->region && a < problem->dim;
             a++)
            crossed += find_jump(problem->pool, features[k].e, a, point);
        if (crossed > 1)
            return true;
    }
    return false;
}
