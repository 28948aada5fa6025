/* Second-order finite differences, written as a balance over the cell of each node:
 *
 *     dx(Q) = (Q at the high face - Q at the low face) / width,   and u_xx = dx(u_x).
 *
 * A face lies at the middle of an edge. At a side it is the node itself, and the condition gives
 * u_n there. The value of u at a face leans upstream by xi: 0 for central differences, 1 for
 * upwind, and coth(P) - 1/P for the fitted scheme. */
#include "fd/fd.h"

#include "fd/formulas.h"
#include "problem/model/equation.h"

static int code_towards(int side) {
    return CENTRE + (int)outward(side) * code_stride(side / 2);
}

/* u at the high end of the edge towards a side, less u at its low end. */
static Expr rise(const Site *site, int side) {
    const Expr near = site_value(site, CENTRE), far = site_value(site, code_towards(side));
    return side % 2 ? expr_sub(site->pool, far, near) : expr_sub(site->pool, near, far);
}

/* u, and its slopes along the other axes, at a node. */
static Bindings node_state(const Site *site, int axis, int code) {
    Bindings state = {0};
    bind_variable(&state, VAR_U, site_value(site, code));
    for (int b = 0; b < site->grid->dim; b++)
        bind_variable(&state, VAR_UX + b, b == axis ? ZERO : site_slope(site, b, code));
    return state;
}

Expr one_sided_slope(const Site *site, int side) {
    return site_over_gap(site, side ^ 1, rise(site, side ^ 1));
}

Expr side_slope(const Site *site, int side) {
    Pool *pool = site->pool;
    const Bindings state = node_state(site, side / 2, CENTRE);
    const Expr guess = expr_scale(pool, outward(side), one_sided_slope(site, side));
    return expr_scale(pool, outward(side),
                      expr_substitute(pool, outward_slope(site, side, guess), &state));
}

Expr quantity_at_side(const Site *site, Expr q, int side, Expr slope) {
    Bindings state = node_state(site, side / 2, CENTRE);
    bind_variable(&state, VAR_UX + side / 2, slope);
    return expr_substitute(site->pool, q, &state);
}

Expr carried_part(const Site *site, Expr q) {
    Pool *pool = site->pool;
    return expr_with(pool, expr_without(pool, q, VAR_RANGE(VAR_UX, 3)), VAR_U,
                     site_value(site, CENTRE));
}

/* The part of a linear Q that holds slopes along the face, as the mean over the two nodes.
 * Taking its coefficients there keeps a symmetric tensor's operator symmetric. */
static Expr cross_part(const Site *site, Expr q, int side) {
    Pool *pool = site->pool;
    Expr sum = ZERO;
    for (int b = 0; b < site->grid->dim; b++)
        for (int end = 0; end < 2 && b != side / 2; end++) {
            const Expr k = expr_with(pool, expr_partial(pool, q, VAR_UX + b), side / 2,
                                     site_edge_point(site, side, end));
            const Expr slope = site_slope(site, b, end == side % 2 ? code_towards(side) : CENTRE);
            sum = expr_add(pool, sum, expr_mul(pool, expr_scale(pool, 0.5, k), slope));
        }
    return sum;
}

/* A diffusion K(u) is taken at the mean of u. If it is steep, that flux falls as the difference of
 * u grows, which gives spurious solutions. So K is held to at least a quarter of the sum of its
 * values at the two nodes, which is the true mean of u^3 from 0. This returns what that adds. */
static Expr steep_part(const Site *site, Expr q, int side, Bindings state) {
    Pool *pool = site->pool;
    const Expr k = expr_partial(pool, q, VAR_UX + side / 2);
    if (!expr_uses(pool, k, VAR_BIT(VAR_U)))
        return ZERO;
    const Expr middle = expr_substitute(pool, k, &state);
    Expr least = ZERO;
    for (int end = 0; end < 2; end++) {
        bind_variable(&state, VAR_U, site_value(site, end ? code_towards(side) : CENTRE));
        least = expr_add(pool, least, expr_scale(pool, 1.0 / 4, expr_substitute(pool, k, &state)));
    }
    const Expr size = expr_call(pool, "abs", least, NO_EXPR);
    const Expr is_steep = expr_binary(
        pool, OP_AND, expr_binary(pool, OP_LESS, expr_call(pool, "abs", middle, NO_EXPR), size),
        expr_binary(pool, OP_LESS, size, expr_number(pool, NEARLY_INFINITE)));
    return expr_if(pool, is_steep,
                   expr_mul(pool, expr_sub(pool, least, middle), state.value[VAR_UX + side / 2]),
                   ZERO);
}

static Expr at_face(const Cell *cell, Expr q, int side) {
    const Site *site = cell->site;
    Pool *pool = cell->pool;
    if (!site_has_edge(site, side) && site_axis(site, side / 2) && pool->nodes[q].op != OP_VARIABLE)
        return ZERO;
    if (!site_has_edge(site, side))
        return expr_if(pool, cell->open[side],
                       cell->open[side] == ZERO
                           ? ZERO
                           : quantity_at_side(site, q, side, side_slope(site, side)),
                       carried_part(site, q));
    const int a = side / 2, far = code_towards(side);
    const bool linear = pool->nodes[q].degree != DEGREE_NONLINEAR;
    const Expr mean = expr_mean(pool, site_value(site, CENTRE), site_value(site, far));
    Bindings state = {0};
    bind_variable(&state, VAR_X + a, site_edge_point(site, side, 0.5));
    bind_variable(
        &state, VAR_U,
        expr_sub(pool, mean,
                 expr_mul(pool, expr_scale(pool, 0.5, cell->face_lean[side]), rise(site, side))));
    for (int b = 0; b < site->grid->dim; b++) {
        Expr slope = ZERO; /* across the edge it matters only within a coefficient */
        if (b == a)
            slope = site_over_gap(site, side, rise(site, side));
        else if (!linear)
            slope = expr_mean(pool, site_slope(site, b, CENTRE), site_slope(site, b, far));
        bind_variable(&state, VAR_UX + b, slope);
    }
    return expr_add(pool, expr_substitute(pool, q, &state),
                    linear ? cross_part(site, q, side) : steep_part(site, q, side, state));
}

Expr over_width(const Cell *cell, int axis, Expr e) {
    return expr_mul(cell->pool, expr_div(cell->pool, ONE, site_width(cell->site, axis)), e);
}

/* The nodes round a pole are tied together so tightly that what is left is of second order. */
static Expr divergence(const Cell *cell, Expr q, int axis) {
    const Site *site = cell->site;
    double tie = 1;
    for (int a = 0; a < site->grid->dim; a++)
        if (site_axis(site, a) && site_axis(site, a)->ties[axis] &&
            expr_uses(cell->pool, q, VAR_BIT(VAR_UX + axis)))
            tie = 4 * (site->problem->high[a] - site->problem->low[a]) / site->grid->axis[a].unit;
    return over_width(cell, axis,
                      expr_scale(cell->pool, tie,
                                 expr_sub(cell->pool, at_face(cell, q, 2 * axis + 1),
                                          at_face(cell, q, 2 * axis))));
}

/* The fitted xi would cancel the given slope in a strong wind. For a slope that is not 0,
 * 1 - xi / (P (1 + xi)) takes its place, which is exact for constant coefficients. */
static Expr outflow_lean(const Cell *cell, int side, Expr given) {
    Pool *pool = cell->pool;
    const Expr xi =
        expr_call(pool, "max", expr_scale(pool, outward(side), cell->lean[side / 2]), ZERO);
    const Expr p = expr_scale(pool, outward(side), cell->peclet[side / 2]);
    if (given == ZERO || p == ZERO)
        return xi;
    const Expr exact =
        expr_sub(pool, ONE, expr_div(pool, xi, expr_mul(pool, p, expr_add(pool, ONE, xi))));
    return expr_if(pool, expr_binary(pool, OP_LESS, ZERO, xi), exact, ZERO);
}

/* Between unequal cells, leaning changes the distance between the two faces. Without this factor a
 * straight line is not exact, and the nodes that `accuracy` places would give first order only. */
static Expr for_unequal_cells(const Cell *cell, int axis, Expr slope) {
    const Site *site = cell->site;
    Pool *pool = cell->pool;
    if (!site->model->resolution.grading[axis])
        return slope;
    const Expr low = site_gap(site, 2 * axis), high = site_gap(site, 2 * axis + 1);
    const Expr skew = expr_div(pool, expr_sub(pool, high, low), expr_add(pool, high, low));
    return expr_div(pool, slope, expr_sub(pool, ONE, expr_mul(pool, cell->lean[axis], skew)));
}

static Expr first_derivative(const Cell *cell, int axis) {
    const Site *site = cell->site;
    Pool *pool = cell->pool;
    const Expr slope = divergence(cell, expr_variable(pool, VAR_U), axis);
    if (!site->position[axis])
        return for_unequal_cells(cell, axis, slope);
    if (site_axis(site, axis))
        return expr_scale(pool, 0.5, one_sided_slope(site, 2 * axis + (site->position[axis] > 0)));
    /* At an open side, lean from the condition's slope towards the inner one if the wind leaves. */
    const int side = 2 * axis + (site->position[axis] > 0);
    if (cell->open[side] == ZERO)
        return slope;
    const Expr given = side_slope(site, side);
    const Expr xi = outflow_lean(cell, side, given);
    return expr_if(pool, cell->open[side],
                   expr_add(pool, given,
                            expr_mul(pool, xi, expr_sub(pool, one_sided_slope(site, side), given))),
                   slope);
}

/* Gives u, its derivatives and the fluxes their discrete forms, with the cell's leanings. */
static void bind_cell(Cell *cell) {
    const Problem *problem = cell->site->problem;
    Pool *pool = cell->pool;
    for (int t = 0; t < problem->flux_count; t++)
        cell->flux[t] = divergence(cell, flux_quantity(problem, t), flux_axis(problem, t));
    bind_variable(&cell->node, VAR_U, site_value(cell->site, CENTRE));
    for (int a = 0; a < problem->dim; a++) {
        Cell windward = *cell;
        for (int side = 2 * a; side < 2 * a + 2; side++)
            windward.face_lean[side] = cell->lean[a];
        if (expr_uses(pool, problem->equation, VAR_BIT(VAR_UX + a)))
            bind_variable(&cell->node, VAR_UX + a, first_derivative(&windward, a));
        for (int b = a; b < problem->dim; b++)
            if (expr_uses(pool, problem->equation, VAR_BIT(second_derivative_variable(a, b))))
                bind_variable(&cell->node, second_derivative_variable(a, b),
                              expr_mean(pool, divergence(cell, expr_variable(pool, VAR_UX + b), a),
                                        divergence(cell, expr_variable(pool, VAR_UX + a), b)));
    }
}

Expr at_cell_node(const Cell *cell, Expr e) {
    const Problem *problem = cell->site->problem;
    for (int t = 0; t < problem->flux_count; t++)
        e = expr_replace_flux(cell->pool, e, problem->flux[t], cell->flux[t]);
    return expr_substitute(cell->pool, e, &cell->node);
}

/* The sum over the fluxes along a side's axis of their multiplier times dQ/d(variable) at that
 * face. A side of the domain borrows the face opposite. */
static Expr face_coefficient(const Cell *cell, int side, int variable) {
    const Problem *problem = cell->site->problem;
    Pool *pool = cell->pool;
    Expr sum = ZERO;
    side ^= !site_has_edge(cell->site, side);
    for (int t = 0; t < problem->flux_count; t++)
        if (flux_axis(problem, t) == side / 2)
            sum = expr_add(
                pool, sum,
                expr_mul(
                    pool, at_cell_node(cell, flux_multiplier(problem, t)),
                    at_face(cell, expr_partial(pool, flux_quantity(problem, t), variable), side)));
    return sum;
}

Expr face_diffusion(const Cell *cell, int side) {
    Pool *pool = cell->pool;
    const Expr own =
        at_cell_node(cell, expr_partial(pool, cell->site->problem->equation, VAR_UXX + side / 2));
    return expr_neg(pool, expr_add(pool, own, face_coefficient(cell, side, VAR_UX + side / 2)));
}

/* b h / (2 eps) at a face, with the sign of the wind b. */
static Expr face_peclet(const Cell *cell, int side, Expr wind) {
    Pool *pool = cell->pool;
    const Expr gap = site_gap(cell->site, side ^ !site_has_edge(cell->site, side));
    return expr_mul(pool, wind,
                    expr_div(pool, expr_scale(pool, 0.5, gap), face_diffusion(cell, side)));
}

Expr node_peclet(const Cell *cell, int axis) {
    Pool *pool = cell->pool;
    if (site_axis(cell->site, axis))
        return ZERO;
    const Expr wind =
        at_cell_node(cell, expr_partial(pool, cell->site->problem->equation, VAR_UX + axis));
    return expr_if(pool, expr_binary(pool, OP_LESS, ZERO, wind),
                   face_peclet(cell, 2 * axis + 1, wind), face_peclet(cell, 2 * axis, wind));
}

Expr drift_peclet(const Cell *cell, int side) {
    return face_peclet(cell, side, face_coefficient(cell, side, VAR_U));
}

Cell central_cell(const Site *site, bool balance) {
    const Problem *problem = site->problem;
    Pool *pool = site->pool;
    Cell cell = {.site = site, .pool = pool};
    for (int side = 0; side < 2 * problem->dim; side++) {
        const Expr slope = expr_partial(pool, problem->side[side].value, VAR_UN);
        cell.open[side] = balance && !expr_uses(pool, slope, VARS_UNKNOWN) ? slope : ONE;
    }
    bind_cell(&cell);
    return cell;
}

Cell leaning_cell(const Site *site, bool balance) {
    const Cell central = central_cell(site, balance);
    if (site->model->scheme == SCHEME_CENTRAL)
        return central;
    const char *xi = site->model->scheme == SCHEME_UPWIND ? "sign" : "langevin";
    Cell cell = central;
    for (int a = 0; a < site->problem->dim; a++) {
        const Expr peclet = node_peclet(&central, a);
        cell.lean[a] = expr_call(cell.pool, xi, peclet, NO_EXPR);
        cell.peclet[a] = site->model->scheme == SCHEME_FITTED ? peclet : ZERO;
    }
    for (int side = 0; side < 2 * site->problem->dim; side++)
        cell.face_lean[side] = expr_call(cell.pool, xi, drift_peclet(&central, side), NO_EXPR);
    bind_cell(&cell);
    return cell;
}

static Expr fd_equation(const Site *site) {
    const Cell cell = leaning_cell(site, false);
    return site_times_volume(site, at_cell_node(&cell, site->problem->equation));
}

const Discretization finite_differences = {{"fd", "second-order finite differences"},
                                           .order = 2,
                                           .max_dim = 3,
                                           .equation = fd_equation,
                                           .element = LINEAR_ELEMENT,
                                           .lumps = true,
                                           .takes_scheme = true,
                                           .takes_region = true};
