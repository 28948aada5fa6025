/* The compact fourth-order scheme for F = sum of a_i u_ii + c u + g(x), with constant a_i and c.
 * With d_i the second difference and t_i = h_i^2 / 12, the equation itself gives the h^2 error:
 *
 *     sum over i of a_i d_i (1 + sum over j != i of t_j d_j) u + c (1 + sum of t_i d_i) u
 *         + g + sum of t_i g_ii = 0. */
#include "expr/calculus.h"
#include "expr/expr.h"
#include "fd/formulas.h"
#include "fd/site.h"

static Expr second_difference(const Site *site, int axis, int code) {
    Pool *pool = site->pool;
    const Expr ends = expr_add(pool, site_value(site, code - code_stride(axis)),
                               site_value(site, code + code_stride(axis)));
    return expr_scale(pool, 1 / square(site->grid->axis[axis].h),
                      expr_sub(pool, ends, expr_scale(pool, 2, site_value(site, code))));
}

/* t_j d_j d_i u */
static Expr cross_difference(const Site *site, int i, int j) {
    Pool *pool = site->pool;
    const Expr ends = expr_add(pool, second_difference(site, i, CENTRE - code_stride(j)),
                               second_difference(site, i, CENTRE + code_stride(j)));
    return expr_scale(
        pool, 1.0 / 12,
        expr_sub(pool, ends, expr_scale(pool, 2, second_difference(site, i, CENTRE))));
}

static const char *obstacle(const Site *site, Expr f) {
    Pool *pool = site->pool;
    if (site->problem->nonlinear)
        return "a linear equation";
    for (int v = VAR_U; v < VAR_UN; v++) {
        const Expr coefficient = expr_partial(pool, f, v);
        if (expr_uses(pool, coefficient, VARS_SPACE))
            return "constant coefficients";
        if (coefficient != ZERO && v != VAR_U && (v < VAR_UXX || v > VAR_UZZ))
            return "an equation with no first or mixed derivatives";
    }
    for (int a = 0; a < site->grid->dim; a++) {
        if (!site->grid->axis[a].uniform)
            return "a uniform grid";
        if (site->position[a])
            return "Dirichlet or periodic sides";
    }
    return NULL;
}

static Expr compact_equation(const Site *site) {
    Pool *pool = site->pool;
    const Expr f = expr_expand_fluxes(pool, site->problem->equation, "the compact scheme");
    const char *needed = obstacle(site, f);
    if (needed) {
        refuse(pool->scope, "the compact scheme needs %s; --discretization fd4 does not", needed);
        return ZERO;
    }
    const Expr g = expr_without(pool, f, VARS_UNKNOWN), c = expr_partial(pool, f, VAR_U);
    Expr sum = expr_add(pool, g, expr_mul(pool, c, site_value(site, CENTRE)));
    for (int i = 0; i < site->grid->dim; i++) {
        const Expr d = second_difference(site, i, CENTRE);
        const Expr g_ii = expr_partial(pool, expr_partial(pool, g, VAR_X + i), VAR_X + i);
        Expr corrected = d;
        for (int j = 0; j < site->grid->dim; j++)
            corrected =
                j == i ? corrected : expr_add(pool, corrected, cross_difference(site, i, j));
        sum = expr_add(pool, sum, expr_mul(pool, expr_partial(pool, f, VAR_UXX + i), corrected));
        sum = expr_add(pool, sum,
                       expr_scale(pool, square(site->grid->axis[i].h) / 12,
                                  expr_add(pool, g_ii, expr_mul(pool, c, d))));
    }
    return site_times_volume(site, sum);
}

const Discretization compact_differences = {
    {"compact", "fourth-order compact differences, for constant coefficients"},
    .order = 4,
    .max_dim = 3,
    .equation = compact_equation,
    .needs_uniform_grid = true};
