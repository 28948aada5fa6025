/* Elements on the cells of a grid, as the formula of a stencil, so that geometric multigrid and
 * Fourier analysis apply. For g - div Q = 0 and the basis function v of a node, its equation is
 *
 *     (the integral of g v + Q . grad v, less that of v Q . n over the sides) / h^d. */
#include "expr/calculus.h"
#include "fem/elements.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

typedef struct {
    const Site *site;
    Pool *pool;
    const BoxElement *element;
    FormRow row;
    Expr lean[2]; /* SUPG adds lean . grad v to the test function */
    Expr strong;  /* the equation without its second derivatives, which that part tests */
} WeakForm;

enum { RULE_DEGREE = 2 }; /* twice that of the elements */

/* The stencil must be that of the equation as it was typed, so no factor may be divided out. */
static WeakForm weak_form(const Site *site) {
    const Problem *problem = site->problem;
    WeakForm form = {site, site->pool, site->model->discretization->box_element,
                     .row.text = problem->source};
    if (split_equation(problem, problem->equation, &form.row) && form.row.factor != ONE)
        refuse(site->pool->scope,
               "finite elements need a weak form, and a factor outside the second derivatives "
               "jumps or holds a derivative; write them inside div() or dx()");
    return form;
}

/* A cell has a bit for each axis along which it lies on the high side of the node. */
static int cell_side(int cell, int axis) {
    return 2 * axis + (cell >> axis & 1);
}

static Bindings state_at(const WeakForm *form, int cell, const BoxPoint *p) {
    const Site *site = form->site;
    Pool *pool = form->pool;
    const int dim = site->grid->dim;
    Expr u = ZERO, slope[2] = {ZERO, ZERO};
    for (int corner = 0; corner < 1 << dim; corner++) {

        const Expr value =
            site_value(site, offset_code((corner & 1) + (cell & 1) - 1,
                                         dim > 1 ? (corner >> 1) + (cell >> 1) - 1 : 0, 0));
        u = expr_add(pool, u, expr_scale(pool, p->value[corner], value));
        for (int a = 0; a < 2; a++)
            slope[a] = expr_add(pool, slope[a], expr_scale(pool, p->slope[corner][a], value));
    }
    Bindings state = {0};
    bind_variable(&state, VAR_U, u);
    for (int a = 0; a < min_int(dim, 2); a++) {
        bind_variable(&state, VAR_X + a, site_edge_point(site, cell_side(cell, a), p->at[a]));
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
    BoxPoint points[MAX_BOX_POINTS];
    Expr sum = ZERO;
    for (int p = box_rule(form->element, dim, RULE_DEGREE, points) - 1; p >= 0; p--) {
        const Bindings state = state_at(form, cell, &points[p]);
        Expr integrand = expr_scale(pool, points[p].value[own_corner], form->row.source);
        for (int a = 0; a < dim; a++) {
            const Expr tested =
                expr_add(pool, expr_mul(pool, form->lean[a], form->strong), form->row.flux[a]);
            integrand =
                expr_add(pool, integrand,
                         site_over_gap(form->site, cell_side(cell, a),
                                       expr_scale(pool, points[p].slope[own_corner][a], tested)));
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
    const Expr q = expr_with(pool, form->row.flux[a], VAR_UX + a, slope);
    BoxPoint along[MAX_BOX_POINTS] = {{.weight = 1}};
    Expr sum = ZERO;
    for (int k = dim > 1 ? box_rule(form->element, 1, RULE_DEGREE, along) - 1 : 0; k >= 0; k--) {
        BoxPoint p = {.at = {along[k].at[0], along[k].at[0]}};
        p.at[a] = side % 2;
        form->element->basis(dim, &p);
        const Bindings state = state_at(form, cell, &p);
        sum = expr_add(pool, sum,
                       expr_scale(pool, outward * p.value[own_corner] * along[k].weight,
                                  expr_substitute(pool, q, &state)));
    }
    return site_over_gap(site, side ^ 1, sum);
}

Expr element_equation(const Site *site) {
    Pool *pool = site->pool;
    const int dim = site->grid->dim, cells = 1 << dim;
    WeakForm form = weak_form(site);
    Expr sum = ZERO;
    for (int cell = 0; cell < cells; cell++) {
        Expr volume = ONE;
        for (int a = 0; a < dim; a++)
            volume = expr_mul(pool, volume,
                              expr_div(pool, site_gap(site, cell_side(cell, a)),
                                       expr_number(pool, site->grid->axis[a].unit)));
        if (volume == ZERO)
            continue;
        if (site->model->discretization->takes_delta)
            add_streamline_term(&form, cell);
        const int own_corner = cells - 1 - cell;
        Expr part = interior_integral(&form, cell, own_corner);
        for (int side = 0; side < 2 * dim; side++)
            if (!site_has_edge(site, side) && !site_axis(site, side / 2))
                part = expr_sub(pool, part, side_integral(&form, cell, own_corner, side));
        sum = expr_add(pool, sum, expr_mul(pool, volume, part));
    }
    return sum;
}
