#include "fd/site.h"

#include "expr/calculus.h"
#include "expr/expr.h"

Site site_at(const Model *model, const Grid *grid, int position_code) {
    Site site = {
        .model = model, .problem = model->problem, .pool = model->problem->pool, .grid = grid};
    for (int a = 0; a < 3; a++)
        site.position[a] = code_offset(position_code, a);
    return site;
}

Expr site_value(const Site *site, int code) {
    return expr_variable(site->pool, VAR_NEIGHBOUR + code);
}

bool site_has_edge(const Site *site, int side) {
    return site->position[side / 2] != (side % 2 ? 1 : -1);
}

/* Both nodes of an edge use the same formula, so they see the same coefficient. */
Expr site_edge_point(const Site *site, int side, double fraction) {
    Pool *pool = site->pool;
    return expr_add(pool, expr_scale(pool, 1 - fraction, expr_variable(pool, VAR_EDGE + 2 * side)),
                    expr_scale(pool, fraction, expr_variable(pool, VAR_EDGE + 2 * side + 1)));
}

Expr site_gap(const Site *site, int side) {
    const Axis *axis = &site->grid->axis[side / 2];
    if (!site_has_edge(site, side))
        return ZERO;
    if (axis->uniform)
        return expr_number(site->pool, axis->h);
    Pool *pool = site->pool;
    const Expr high = site_edge_point(site, side, 1),
               gap = expr_sub(pool, high, site_edge_point(site, side, 0));
    if (!axis->odd_end || axis->periodic)
        return gap;
    /* Equal cells get equal weights, which the rounding of their nodes would spoil. */
    return expr_if(pool,
                   expr_binary(pool, OP_LESS, high, expr_number(pool, axis->node[axis->cells])),
                   expr_number(pool, axis->h), gap);
}

Expr site_over_gap(const Site *site, int side, Expr e) {
    return expr_mul(site->pool, expr_div(site->pool, ONE, site_gap(site, side)), e);
}

Expr site_width(const Site *site, int axis) {
    return expr_mean(site->pool, site_gap(site, 2 * axis), site_gap(site, 2 * axis + 1));
}

Expr site_times_volume(const Site *site, Expr e) {
    Pool *pool = site->pool;
    Expr volume = ONE;
    for (int a = 0; a < site->grid->dim; a++)
        volume = expr_mul(
            pool, volume,
            expr_div(pool, site_width(site, a), expr_number(pool, site->grid->axis[a].unit)));
    return expr_mul(pool, volume, e);
}

Expr site_slope(const Site *site, int axis, int code) {
    Pool *pool = site->pool;
    const int low = code - (site_has_edge(site, 2 * axis) ? code_stride(axis) : 0);
    const int high = code + (site_has_edge(site, 2 * axis + 1) ? code_stride(axis) : 0);
    return expr_mul(pool, expr_div(pool, expr_number(pool, 0.5), site_width(site, axis)),
                    expr_sub(pool, site_value(site, high), site_value(site, low)));
}

Expr outward_slope(const Site *site, int side, Expr guess) {
    Pool *pool = site->pool;
    const Expr b = site->problem->side[side].value, slope = expr_partial(pool, b, VAR_UN);
    if (!expr_uses(pool, slope, VAR_BIT(VAR_UN)))
        return expr_div(pool, expr_neg(pool, expr_with(pool, b, VAR_UN, ZERO)), slope);
    /* Newton steps, written out. The guess is off by O(h), and each step squares that. */
    const Expr step = expr_div(pool, b, slope);
    for (int k = 0; k < 5; k++)
        guess = expr_sub(pool, guess, expr_with(pool, step, VAR_UN, guess));
    return guess;
}

const AxisSide *site_axis(const Site *site, int axis) {
    const AxisSide *side = &site->problem->axis[2 * axis + (site->position[axis] > 0)];
    return site->position[axis] && side->is_axis ? side : NULL;
}

static Expr face_towards(const Site *site, int side) {
    return site_has_edge(site, side) ? site_edge_point(site, side, 0.5)
                                     : site_edge_point(site, side ^ 1, side % 2);
}

Expr site_with_metric(const Site *site, Expr e) {
    Pool *pool = site->pool;
    const Coordinates c = site->problem->coordinates;
    if (c != CARTESIAN) {
        const char *mean = radial_power(c) == 1 ? "(x + y)/2" : "(x^2 + x*y + y^2)/3";
        e = expr_replace(pool, e, volume_power(pool, c),
                         formula_of(pool, mean, face_towards(site, 0), face_towards(site, 1)));
    }
    for (int a = 0; a < site->grid->dim; a++)
        if (site_axis(site, a))
            e = expr_with(
                pool, e, VAR_X + a,
                expr_mean(pool, face_towards(site, 2 * a), face_towards(site, 2 * a + 1)));
    return e;
}

/* The node's hat function at a point. An edge holds its low end, and the last one both. */
static Expr hat_at(const Site *site, int axis, Expr at) {
    Pool *pool = site->pool;
    const double low = site->problem->low[axis], length = site->problem->high[axis] - low;
    Expr sum = ZERO;
    if (site->grid->axis[axis].periodic)
        at = expr_sub(pool, at,
                      formula_of(pool, "y*floor(x/y)", expr_sub(pool, at, expr_number(pool, low)),
                                 expr_number(pool, length)));
    for (int side = 2 * axis; side < 2 * axis + 2; side++) {
        if (!site_has_edge(site, side))
            continue;
        const Expr from = expr_sub(pool, at, site_edge_point(site, side, 0)),
                   to = expr_sub(pool, site_edge_point(site, side, 1), at);
        const char *low_share = site_has_edge(site, side ^ 1) ? "(x >= 0 && y > 0)*x/(x + y)"
                                                              : "(x >= 0 && y >= 0)*x/(x + y)";
        const char *share = side % 2 ? "(x >= 0 && y > 0)*y/(x + y)" : low_share;
        sum = expr_add(pool, sum, formula_of(pool, share, from, to));
    }
    return sum;
}

Expr site_sources(const Site *site) {
    const Problem *problem = site->problem;
    Pool *pool = site->pool;
    Expr sum = ZERO;
    for (const PointSource *s = problem->sources; s && s < problem->sources + problem->source_count;
         s++) {
        Expr term = expr_with(pool, s->strength, VAR_U, site_value(site, CENTRE));
        for (int a = 0; a < problem->dim; a++)
            term = expr_mul(pool, expr_scale(pool, 1 / site->grid->axis[a].unit, term),
                            s->axes >> a & 1 ? hat_at(site, a, s->at[a]) : site_width(site, a));
        sum = expr_add(pool, sum, term);
    }
    return problem->negated ? expr_neg(pool, sum) : sum;
}
