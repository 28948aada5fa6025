#include "expr/calculus.h"
#include "expr/expr.h"
#include "problem/inspect/inspect.h"
#include "problem/model/terms.h"
#include "problem/parse/stages.h"

enum { POINTS = 5 };
enum { DIFFUSION, IN_FLUXES, WIND, REACTION, ACROSS, OUTPUTS = ACROSS + 3 };

bool settle_coordinates(const ProblemText *text, Problem *problem) {
    const double typed_slack = 1e-4; /* 6.283 is a full turn */
    Scope *scope = problem->pool->scope;
    const Coordinates c = problem->coordinates;
    const char *name = family_row(&coordinates_family, (int)c)->name;
    if (c == POLAR && !text->domain.text && !problem->mesh)
        problem->high[1] = 2 * PI;
    if (problem->dim > most_axes(c) || (c == POLAR && problem->dim < 2))
        return refuse(scope, "%s coordinates cannot have %d dimension%s", name, problem->dim,
                      problem->dim > 1 ? "s" : "");
    if (c != CARTESIAN && problem->low[0] < -HAIR * problem->high[0])
        return refuse(scope, "r cannot be negative, and the domain starts at %g", problem->low[0]);
    const double turns = (problem->high[1] - problem->low[1]) / (2 * PI);
    problem->periodic[1] = c == POLAR && !problem->mesh && fabs(turns - 1) < typed_slack &&
                           !text->side[2].text && !text->side[3].text;
    return true;
}

Expr with_metric(const Problem *problem, Expr equation, Source source) {
    Pool *pool = problem->pool;
    const Expr metric = volume_metric(pool, problem->coordinates),
               inverse = expr_div(pool, ONE, face_metric(pool, problem->coordinates));
    const Expr marker = expr_variable(pool, VAR_S);
    EquationTerms terms;
    Expr rest = equation, sum = ZERO;
    if (problem->coordinates == CARTESIAN || !list_terms(problem, equation, source, &terms))
        return equation;
    for (int t = 0; t < terms.flux_count; t++) {
        const Expr multiplier = expr_replace(
            pool, expr_partial_by_flux(pool, equation, terms.flux[t]), inverse, marker);
        const Expr cancelled = expr_partial(pool, multiplier, VAR_S);
        if (expr_uses(pool, multiplier, VAR_BIT(VAR_FLUX)) ||
            expr_uses(pool, cancelled, VAR_BIT(VAR_S)))
            return expr_mul(pool, metric, equation);
        const Expr whole = expr_add(
            pool, cancelled, expr_mul(pool, metric, expr_with(pool, multiplier, VAR_S, ZERO)));
        sum = expr_add(pool, sum, expr_mul(pool, whole, terms.flux[t]));
        rest = expr_replace_flux(pool, rest, terms.flux[t], ZERO);
    }
    return expr_add(pool, sum, expr_mul(pool, metric, rest));
}

static void list_outputs(const EquationTerms *terms, int field, int a, Expr outputs[OUTPUTS]) {
    Pool *pool = terms->problem->pool;
    const int slope = variable_of_field(VAR_UX + a, field);
    outputs[DIFFUSION] = second_order_coefficient(terms, field, a, a);
    outputs[WIND] = expr_partial(pool, terms->equation, slope);
    outputs[REACTION] = expr_partial(pool, terms->equation, variable_of_field(VAR_U, field));
    outputs[IN_FLUXES] = ZERO;
    for (int t = 0; t < terms->flux_count; t++) {
        const Node flux = pool->nodes[terms->flux[t]];
        if (flux.index != a)
            continue;
        outputs[IN_FLUXES] =
            expr_add(pool, outputs[IN_FLUXES], expr_partial(pool, flux.arg[0], slope));
        const Expr carried = expr_partial(pool, flux.arg[0], variable_of_field(VAR_U, field));
        outputs[WIND] = expr_add(
            pool, outputs[WIND],
            expr_mul(pool, carried, expr_partial_by_flux(pool, terms->equation, terms->flux[t])));
    }
    for (int b = 0; b < 3; b++)
        outputs[ACROSS + b] =
            b < terms->problem->dim ? second_order_coefficient(terms, field, b, b) : ZERO;
    for (int k = 0; k < OUTPUTS; k++)
        outputs[k] = expr_without(pool, outputs[k], VARS_SECOND_ORDER);
}

/* Each term at a distance d from the side, over the size that the diffusion has on that scale. */
static void look_at(PointSampler *s, int side, double d, double ratio[OUTPUTS]) {
    const Problem *problem = s->problem;
    const double inward = side % 2 ? -1 : 1;
    s->at[side / 2] = (side % 2 ? problem->high : problem->low)[side / 2] + inward * d;
    const double diffusion = sampler_value(s);
    for (int k = 0; k < OUTPUTS; k++)
        ratio[k] = sampler_output(s, k) / diffusion * (k == WIND ? inward * d : d * d);
    ratio[IN_FLUXES] = sampler_output(s, IN_FLUXES);
}

/* The ratios must tend to limits as the side is neared. */
static bool tends_to_limit(double near, double far) {
    const double settled = 0.01; /* at twice the distance; any power of it changes more */
    return near != 0 && fabs(near - far) < settled * fabs(near);
}

static bool look_along(PointSampler *s, int side, int field, AxisSide *found) {
    const double nearness = 1e-10; /* a share of the length, yet some digits of the coordinate */
    const double critical_power = 0.999; /* 1, less the error of the samples */
    const Problem *problem = s->problem;
    const double low = problem->low[side / 2], high = problem->high[side / 2];
    const double d = fmax(nearness * (high - low), nearness / 10 * fabs(side % 2 ? high : low));
    double near[OUTPUTS], far[OUTPUTS];
    if (problem->coordinates && side == 0 && low > 0)
        return false;
    for (int k = 0; k < POINTS; k++) {
        sampler_move(s, INTERIOR, k);
        look_at(s, side, d, near);
        look_at(s, side, 2 * d, far);
        const double power = near[IN_FLUXES] != 0 ? log2(far[IN_FLUXES] / near[IN_FLUXES]) : 0;
        if (!(power + (tends_to_limit(near[WIND], far[WIND]) ? near[WIND] : 0) > critical_power))
            return false;
        found->vanishes[field] =
            tends_to_limit(near[REACTION], far[REACTION]) && problem->coordinates != POLAR;
        for (int b = 0; b < problem->dim; b++)
            found->ties[b] = tends_to_limit(near[ACROSS + b], far[ACROSS + b]);
    }
    return true;
}

static bool is_axis_for(const Problem *problem, const EquationTerms *terms, int field, int side,
                        AxisSide *found) {
    Expr outputs[OUTPUTS];
    list_outputs(terms, field, side / 2, outputs);
    if (outputs[DIFFUSION] == ZERO)
        return true;
    if (!expr_uses(problem->pool, outputs[DIFFUSION], VAR_BIT(side / 2)) &&
        !expr_uses(problem->pool, outputs[WIND], VAR_BIT(side / 2)))
        return false;
    for (int k = 0; k < OUTPUTS * terms->flux_count; k++)
        outputs[k % OUTPUTS] =
            expr_replace_flux(problem->pool, outputs[k % OUTPUTS], terms->flux[k / OUTPUTS], ZERO);
    WORK_SCOPE(work, problem->pool->scope);
    PointSampler s;
    const bool ready = point_sampler(&work, problem, outputs, OUTPUTS, &s);
    for (int v = 0; v < problem->unknown_count * VAR_COUNT; v++)
        s.at[v] = variable_kind(v) >= VAR_U ? GENERIC_VALUE : 0;
    return ready && look_along(&s, side, field, found);
}

bool find_axes(Problem *problem, const Expr *equations) {
    for (int side = 0; side < 2 * problem->dim; side++) {
        AxisSide found = {.is_axis = !problem->periodic[side / 2]};
        for (int field = 0; field < problem->unknown_count && found.is_axis; field++) {
            EquationTerms terms;
            found.is_axis = list_terms(problem, equations[field], problem->source, &terms) &&
                            is_axis_for(problem, &terms, field, side, &found);
        }
        problem->axis[side] = found.is_axis ? found : (AxisSide){0};
    }
    return !failed(problem->pool->scope);
}

bool suits_axis(const Problem *problem, int side, Expr condition, Source source) {
    static const char fault[] = "is an axis, where a bounded solution takes no condition";
    Pool *pool = problem->pool;
    if (expr_without(pool, condition, VARS_SLOPE) == ZERO)
        return true;
    for (int field = 0; field < problem->unknown_count; field++)
        if (problem->axis[side].vanishes[field] &&
            expr_uses_field(pool, condition, field, VAR_BIT(VAR_U)))
            return false;
    if (problem->coordinates)
        return refuse_at(pool->scope, source, NULL, "r = 0 %s", fault);
    if (!problem_has_exact(problem))
        warn(pool->scope, "the %s side %s; this one may act at those nodes alone", side_names[side],
             fault);
    return false;
}
