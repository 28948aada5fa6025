#include "problem/inspect/features.h"

#include "expr/calculus.h"
#include "expr/expr.h"
#include "expr/interval.h"

#include <float.h>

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
        if (problem->measures->reduction[k].kind == REDUCE_INTEGRAL ||
            (is_extreme(problem->measures->reduction[k].kind) &&
             !is_on_boundary(&problem->measures->reduction[k])))
            count = add_features(
                problem, (Feature){problem->measures->reduction[k].e, "a measure", IN_DOMAIN},
                features, count);
    return count;
}

/* What is linear in u has no features. */
static int add_features_of_u(const Problem *problem, Feature whole, Feature *features, int count) {
    const Pool *pool = problem->pool;
    Expr parts[MAX_FEATURES];
    const int found = largest_parts(pool, &whole.e, 1, VARS_KNOWN | VAR_BIT(VAR_U), VAR_BIT(VAR_U),
                                    parts, MAX_FEATURES - count);
    for (int k = 0; k < found; k++)
        if (pool->nodes[parts[k]].degree == DEGREE_NONLINEAR)
            features[count++] = (Feature){parts[k], whole.what, whole.side};
    return count;
}

int list_features_of_u(const Problem *problem, Feature features[MAX_FEATURES]) {
    int count = add_features_of_u(
        problem, (Feature){problem->equation, "a coefficient or source", IN_DOMAIN}, features, 0);
    for (int k = 0; problem->measures && k < problem->measures->reduction_count; k++)
        if (problem->measures->reduction[k].kind == REDUCE_INTEGRAL)
            count = add_features_of_u(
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
        /* A pole on the lattice, as that of 1/r on an axis, is in plain view. */
        if (isinf(interval_size(value)))
            return false;
        seen = isfinite(interval_size(value)) ? hull(seen, value) : seen;
        if (seen.low <= within.values.low && seen.high >= within.values.high)
            return false;
    }
    return seen.low <= seen.high && find_unseen(ranger, box, seen);
}

bool has_pole_at_corner(Ranger *ranger, const Ranges *box, int dim) {
    Ranges point = *box;
    for (int k = 0; k < 1 << dim; k++) {
        for (int a = 0; a < dim; a++)
            point.of[a] = just(k >> a & 1 ? box->of[a].high : box->of[a].low);
        const Interval value = enclose(ranger, &point).values;
        if (!isfinite(value.low + value.high))
            return true;
    }
    return false;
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

typedef struct {
    Scope *scope;
    int axis;
    double finest; /* the width of a span that counts as a plane */
    double *planes;
    int count, looks;
} PlaneSearch;

/* False if there are too many, as where the jump is no plane. */
static bool find_planes(PlaneSearch *s, Ranger *ranger, Ranges box) {
    const Interval span = box.of[s->axis];
    const double middle = interval_middle(span);
    if (--s->looks < 0 || s->count == MAX_PLANES)
        return false;
    /* A jump at the very end of a span does not show within it. */
    Ranges wider = box;
    wider.of[s->axis].high += s->finest / 2;
    if (!(enclose(ranger, &wider).jumps >> s->axis & 1))
        return true;
    if (interval_width(span) <= s->finest) {
        if (!s->count || fabs(middle - s->planes[s->count - 1]) > 4 * s->finest)
            s->planes[s->count++] = middle;
        return true;
    }
    WORK_SCOPE(work, s->scope);
    ranger = outline_within(&work, ranger, &wider, NULL);
    box.of[s->axis].high = middle;
    if (!find_planes(s, ranger, box))
        return false;
    box.of[s->axis] = (Interval){middle, span.high};
    return find_planes(s, ranger, box);
}

/* Adds those of one feature; false if it has a jump that is no plane. */
static bool add_planes(const Problem *problem, const Feature *f, int axis, double *planes,
                       int *count) {
    WORK_SCOPE(work, problem->pool->scope);
    Ranges whole = whole_extent(problem->pool);
    const double finest = 4 * DBL_EPSILON * interval_size(whole.of[axis]);
    whole.of[axis].high -= finest;
    Ranger *ranger = f->e == problem->region ? NULL : ranger_create(&work, problem->pool, f->e);
    PlaneSearch s = {&work,  axis,   finest,
                     planes, *count, ranger ? affordable(ranger, 200 * MAX_PLANES) : 0};
    const bool are_planes = !ranger || find_planes(&s, ranger, whole);
    *count = are_planes ? s.count : *count;
    return are_planes;
}

bool has_oblique_jump(const Problem *problem) {
    Feature features[MAX_FEATURES];
    double planes[MAX_PLANES];
    const int feature_count = list_features(problem, features);
    for (const Feature *f = features; f < features + feature_count; f++)
        for (int a = 0; f->side == IN_DOMAIN && a < problem->dim; a++) {
            int count = 0;
            if (!add_planes(problem, f, a, planes, &count) ? problem->dim > 1
                                                           : count && problem->mesh)
                return true;
        }
    return false;
}

int list_planes(const Problem *problem, int axis, double planes[MAX_PLANES]) {
    Feature features[MAX_FEATURES];
    const int feature_count = list_features(problem, features);
    int count = 0;
    for (const Feature *f = features; f < features + feature_count; f++)
        add_planes(problem, f, axis, planes, &count);
    for (int k = 0; k < problem->source_count && count < MAX_PLANES; k++) {
        const PointSource *s = &problem->sources[k];
        if (s->axes >> axis & 1 && expr_is_number(problem->pool, s->at[axis]))
            planes[count++] = problem->pool->nodes[s->at[axis]].value;
    }
    return count;
}

/* The two sides of such a test touch and never cross, even beyond the box. */
static bool only_touches(Scope *work, Pool *pool, Expr test) {
    const Node node = pool->nodes[test];
    Ranges around = whole_extent(pool);
    for (int a = 0; a < 3; a++) {
        const double width = interval_width(around.of[a]);
        around.of[a] = (Interval){around.of[a].low - width, around.of[a].high + width};
    }
    Ranger *ranger = ranger_create(work, pool, expr_sub(pool, node.arg[1], node.arg[0]));
    const Interval gap = ranger ? enclose(ranger, &around).values : (Interval){-1, 1};
    return fmin(fabs(gap.low), fabs(gap.high)) <= ROUNDING * interval_width(gap);
}

bool region_has_slit(const Problem *problem) {
    Pool *pool = problem->pool;
    if (problem->region == NO_EXPR)
        return false;
    WORK_SCOPE(work, pool->scope);
    const bool *is_used = expr_reachable(&work, pool, &problem->region, 1, 0);
    for (Expr e = 0; is_used && e <= problem->region; e++) {
        const Node node = pool->nodes[e];
        if (is_used[e] && expr_uses(pool, e, VARS_SPACE) &&
            (node.op == OP_EQUAL ||
             ((node.op == OP_LESS || node.op == OP_LESS_EQUAL) && only_touches(&work, pool, e))))
            return true;
    }
    return false;
}
