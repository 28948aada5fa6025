/* Galerkin finite elements. The equation is brought to the form G + sum of dx_a(Q_a) = 0, with
 * first derivatives only in G and Q. For the basis function v of a node, its equation is
 *
 *     (integral of G v - Q . grad v, plus the integral of v Q . n over the sides) / h^d. */
#include "discretize/grid/site.h"

#include "discretize/grid/elements.h"
#include "expr/calculus.h"
#include "problem/equation.h"

typedef struct {
    const Site *site;
    Pool *pool;
    bool triangles;
    Expr g, q[2];
    Expr lean[2]; /* SUPG adds lean . grad v to the test function */
    Expr strong;  /* the equation without its second derivatives, which that part tests */
} WeakForm;

/* c dx(Q) = dx(c Q) - c_x Q */
static void add_flux(WeakForm *form, Expr c, int axis, Expr q) {
    Pool *pool = form->pool;
    if (expr_uses(pool, c, VARS_UNKNOWN & ~VAR_BIT(VAR_U)))
        refuse(pool->scope, "finite elements need a weak form: write the second derivatives "
                            "inside div() or dx(), or use --discretization fd");
    check_no_jump(pool, c, axis, "the weak form");
    form->q[axis] = expr_add(pool, form->q[axis], expr_mul(pool, c, q));
    form->g = expr_sub(pool, form->g, expr_mul(pool, expr_total_derivative(pool, c, axis), q));
}

static WeakForm weak_form(const Site *site, bool triangles) {
    const Problem *problem = site->problem;
    Pool *pool = site->pool;
    WeakForm form = {
        site, pool, triangles,
        .g = expr_without(pool, without_fluxes(problem, problem->equation), VARS_SECOND_ORDER)};
    for (int t = 0; t < problem->flux_count; t++)
        add_flux(&form, flux_multiplier(problem, t), flux_axis(problem, t),
                 flux_quantity(problem, t));
    for (int a = 0; a < problem->dim; a++)
        for (int b = 0; b < problem->dim; b++) {
            const Expr c = expr_partial(pool, problem->equation, second_derivative_variable(a, b));
            add_flux(&form, expr_scale(pool, a == b ? 1 : 0.5, c), a,
                     expr_variable(pool, VAR_UX + b));
        }
    return form;
}

/* A cell has a bit for each axis along which it lies on the high side of the node. */
static int cell_side(int cell, int axis) {
    return 2 * axis + (cell >> axis & 1);
}

static Bindings state_at(const WeakForm *form, int cell, const double at[2]) {
    const Site *site = form->site;
    Pool *pool = form->pool;
    const int dim = site->grid->dim;
    Expr u = ZERO, slope[2] = {ZERO, ZERO};
    for (int corner = 0; corner < 1 << dim; corner++) {
        const Basis basis = element_basis(dim, form->triangles, corner, at);
        const Expr value =
            site_value(site, offset_code((corner & 1) + (cell & 1) - 1,
                                         dim > 1 ? (corner >> 1) + (cell >> 1) - 1 : 0, 0));
        u = expr_add(pool, u, expr_scale(pool, basis.value, value));
        for (int a = 0; a < 2; a++)
            slope[a] = expr_add(pool, slope[a], expr_scale(pool, basis.slope[a], value));
    }
    Bindings state = {0};
    bind_variable(&state, VAR_U, u);
    for (int a = 0; a < dim; a++) {
        bind_variable(&state, VAR_X + a, site_edge_point(site, cell_side(cell, a), at[a]));
        bind_variable(&state, VAR_UX + a, site_over_gap(site, cell_side(cell, a), slope[a]));
    }
    return state;
}

/* lean = delta h b / |b|, where h is the cell's length along the wind b. */
static void add_streamline_term(WeakForm *form, int cell) {
    const Site *site = form->site;
    const Problem *problem = site->problem;
    Pool *pool = form->pool;
    Expr wind[2] = {ZERO, ZERO}, speed2 = ZERO, crossings2 = ZERO, diffusion = ZERO;
    form->strong =
        expr_without(pool, expr_expand_fluxes(pool, problem->equation, NULL), VARS_SECOND_ORDER);
    for (int a = 0; a < problem->dim; a++) {
        wind[a] = expr_partial(pool, form->strong, VAR_UX + a);
        const Expr crossing = site_over_gap(site, cell_side(cell, a), wind[a]),
                   b2 = expr_mul(pool, wind[a], wind[a]);
        speed2 = expr_add(pool, speed2, b2);
        crossings2 = expr_add(pool, crossings2, expr_mul(pool, crossing, crossing));
        diffusion =
            expr_add(pool, diffusion, expr_mul(pool, b2, diffusion_coefficient(problem, a, a)));
    }
    const Expr time =
        expr_div(pool, ONE, expr_call(pool, "sqrt", crossings2, NO_EXPR)); /* h / |b| */
    const Expr peclet =
        expr_div(pool, expr_mul(pool, expr_scale(pool, 0.5, time), expr_mul(pool, speed2, speed2)),
                 diffusion);
    Expr delta = expr_number(pool, site->model->delta);
    if (site->model->delta_rule == DELTA_COTH)
        delta = expr_scale(pool, 0.5, expr_call(pool, "langevin", peclet, NO_EXPR));
    if (site->model->delta_rule == DELTA_DEFAULT)
        delta = expr_scale(
            pool, 0.5,
            expr_call(pool, "max", expr_sub(pool, ONE, expr_div(pool, ONE, peclet)), ZERO));
    for (int a = 0; a < problem->dim; a++)
        form->lean[a] =
            expr_if(pool, speed2, expr_mul(pool, expr_mul(pool, delta, time), wind[a]), ZERO);
}

static Expr interior_integral(const WeakForm *form, int cell, int own_corner) {
    Pool *pool = form->pool;
    const int dim = form->site->grid->dim;
    QuadraturePoint points[MAX_QUADRATURE];
    Expr sum = ZERO;
    for (int p = element_rule(dim, form->triangles, false, points) - 1; p >= 0; p--) {
        const Basis v = element_basis(dim, form->triangles, own_corner, points[p].at);
        const Bindings state = state_at(form, cell, points[p].at);
        Expr integrand = expr_scale(pool, v.value, form->g);
        for (int a = 0; a < dim; a++) {
            const Expr tested =
                expr_sub(pool, expr_mul(pool, form->lean[a], form->strong), form->q[a]);
            integrand = expr_add(pool, integrand,
                                 site_over_gap(form->site, cell_side(cell, a),
                                               expr_scale(pool, v.slope[a], tested)));
        }
        sum =
            expr_add(pool, sum,
                     expr_scale(pool, points[p].weight, expr_substitute(pool, integrand, &state)));
    }
    return sum;
}

/* The integral of v Q . n over the cell's face on a side, with u_n from the condition. Where
 * the condition turns Dirichlet within the face, the element's own slope stands in. */
static Expr side_integral(const WeakForm *form, int cell, int own_corner, int side) {
    const Site *site = form->site;
    Pool *pool = form->pool;
    const int dim = site->grid->dim, a = side / 2;
    const double outward = side % 2 ? 1 : -1;
    const Expr own = expr_scale(pool, outward, expr_variable(pool, VAR_UX + a));
    const Expr open =
        expr_with(pool, expr_partial(pool, site->problem->side[side].value, VAR_UN), VAR_UN, own);
    const Expr slope =
        expr_scale(pool, outward, expr_if(pool, open, outward_slope(site, side, own), own));
    const Expr q = expr_with(pool, form->q[a], VAR_UX + a, slope);
    QuadraturePoint points[MAX_QUADRATURE] = {{{0}, 1}};
    Expr sum = ZERO;
    for (int p = dim > 1 ? element_rule(1, false, false, points) - 1 : 0; p >= 0; p--) {
        double at[2] = {points[p].at[0], points[p].at[0]};
        at[a] = side % 2;
        const double v = element_basis(dim, form->triangles, own_corner, at).value;
        const Bindings state = state_at(form, cell, at);
        sum = expr_add(
            pool, sum,
            expr_scale(pool, outward * v * points[p].weight, expr_substitute(pool, q, &state)));
    }
    return site_over_gap(site, side ^ 1, sum);
}

static Expr node_equation(const Site *site, bool triangles, bool streamline) {
    Pool *pool = site->pool;
    const int dim = site->grid->dim, cells = 1 << dim;
    WeakForm form = weak_form(site, triangles);
    Expr sum = ZERO;
    for (int cell = 0; cell < cells; cell++) {
        Expr volume = ONE;
        for (int a = 0; a < dim; a++)
            volume = expr_mul(pool, volume,
                              expr_div(pool, site_gap(site, cell_side(cell, a)),
                                       expr_number(pool, site->grid->axis[a].unit)));
        if (volume == ZERO)
            continue;
        if (streamline)
            add_streamline_term(&form, cell);
        const int own_corner = cells - 1 - cell;
        Expr part = interior_integral(&form, cell, own_corner);
        for (int side = 0; side < 2 * dim; side++)
            if (!site_has_edge(site, side) && !site_axis(site, side / 2))
                part = expr_add(pool, part, side_integral(&form, cell, own_corner, side));
        sum = expr_add(pool, sum, expr_mul(pool, volume, part));
    }
    return sum;
}

Expr p1_equation(const Site *site) {
    return node_equation(site, true, false);
}

Expr q1_equation(const Site *site) {
    return node_equation(site, false, false);
}

Expr supg_equation(const Site *site) {
    return node_equation(site, false, true);
}
