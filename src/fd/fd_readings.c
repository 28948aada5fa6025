/* What is read off the cells of second-order differences: checks of the diffusion, and fluxes. */
#include "fd/fd.h"
#include "problem/model/equation.h"

/* With D on the diagonal and m / 2 beside it, the leading minors must be positive. */
static Expr is_elliptic(const Cell *cell) {
    const Problem *problem = cell->site->problem;
    Pool *pool = cell->pool;
    Expr holds = ONE, d[3] = {ONE, ONE, ONE}, product = ONE, minor = ONE;
    for (int a = 0; a < problem->dim; a++) {
        const Expr low = face_diffusion(cell, 2 * a), high = face_diffusion(cell, 2 * a + 1);
        d[a] = expr_mean(pool, low, high);
        holds = expr_mul(pool, holds, expr_binary(pool, OP_LESS_EQUAL, ZERO, low));
        holds = expr_mul(pool, holds, expr_binary(pool, OP_LESS_EQUAL, ZERO, high));
        holds = expr_mul(pool, holds, expr_binary(pool, OP_LESS, ZERO, d[a]));
    }
    for (int b = 1; b < 3; b++)
        for (int a = 0; a < b; a++) {
            const Expr m =
                b < problem->dim ? at_cell_node(cell, diffusion_coefficient(problem, a, b)) : ZERO;
            const Expr root = expr_call(pool, "sqrt", expr_mul(pool, d[a], d[b]), NO_EXPR);
            const Expr r = expr_div(pool, expr_scale(pool, 0.5, m), root),
                       r2 = expr_mul(pool, r, r);
            holds = expr_binary(pool, OP_AND, holds, expr_binary(pool, OP_LESS, r2, ONE));
            product = expr_mul(pool, product, r);
            minor = expr_sub(pool, minor, r2);
        }
    minor = expr_add(pool, minor, expr_scale(pool, 2, product));
    return expr_binary(pool, OP_AND, holds, expr_binary(pool, OP_LESS, ZERO, minor));
}

NodeChecks fd_checks(const Site *site) {
    Pool *pool = site->pool;
    const Cell cell = central_cell(site, false);
    NodeChecks checks = {ZERO, is_elliptic(&cell)};
    for (int side = 0; side < 2 * site->problem->dim; side++) {
        const Expr p = side % 2 ? drift_peclet(&cell, side) : node_peclet(&cell, side / 2);
        if (p != ZERO)
            checks.peclet =
                expr_call(pool, "max", checks.peclet, expr_call(pool, "abs", p, NO_EXPR));
    }
    /* A nonlinear diffusion may be degenerate at a guess and fine at the solution. */
    if (expr_uses(pool, checks.elliptic, VARS_UNKNOWN))
        checks.elliptic = ONE;
    return checks;
}

Expr fd_keeps_sign(const Site *site) {
    Pool *pool = site->pool;
    const Cell cell = central_cell(site, false);
    Expr negative = ZERO;
    for (int side = 0; side < 2 * site->problem->dim; side++)
        negative =
            expr_add(pool, negative, expr_binary(pool, OP_LESS, face_diffusion(&cell, side), ZERO));
    return expr_binary(pool, OP_EQUAL, negative, ZERO);
}

/* What leaves through a side when the slope across it is `slope`. */
static Expr leaving(const Cell *cell, int side, Expr slope) {
    const Site *site = cell->site;
    const Problem *problem = site->problem;
    Pool *pool = cell->pool;
    const int a = side / 2;
    Expr sum = ZERO;
    for (int b = 0; b < problem->dim; b++) {
        const Expr c = at_cell_node(
            cell, expr_partial(pool, problem->equation, second_derivative_variable(a, b)));
        sum = expr_add(
            pool, sum,
            expr_mul(pool, c, a == b ? slope : expr_scale(pool, 0.5, site_slope(site, b, CENTRE))));
    }
    for (int t = 0; t < problem->flux_count; t++) {
        const Expr q = flux_quantity(problem, t);
        if (flux_axis(problem, t) == a)
            sum = expr_add(pool, sum,
                           expr_mul(pool, at_cell_node(cell, flux_multiplier(problem, t)),
                                    expr_sub(pool, quantity_at_side(site, q, side, slope),
                                             carried_part(site, q))));
    }
    return site_times_volume(site, over_width(cell, a, expr_scale(pool, outward(side), sum)));
}

NodeFlux fd_flux(const Site *site) {
    Pool *pool = site->pool;
    const Cell cell = leaning_cell(site, true);
    NodeFlux flux = {
        .unexplained =
            expr_neg(pool, site_times_volume(site, at_cell_node(&cell, site->problem->equation)))};
    for (int a = 0; a < site->grid->dim; a++) {
        const int side = 2 * a + (site->position[a] > 0);
        if (!site->position[a])
            continue;
        flux.open[a] = cell.open[side];
        flux.through[a] = leaving(&cell, side,
                                  expr_if(pool, flux.open[a],
                                          flux.open[a] == ZERO ? ZERO : side_slope(site, side),
                                          one_sided_slope(site, side)));
    }
    return flux;
}
