#include "expr/calculus.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

enum { POINTS = 64 };

static Expr wind_along(const Problem *problem, int axis) {
    Pool *pool = problem->pool;
    Expr wind = expr_partial(pool, problem->equation, VAR_UX + axis);
    for (int t = 0; t < problem->flux_count; t++)
        if (flux_axis(problem, t) == axis)
            wind = expr_add(pool, wind,
                            expr_mul(pool, flux_multiplier(problem, t),
                                     expr_partial(pool, flux_quantity(problem, t), VAR_U)));
    return wind;
}

bool has_wind(const Problem *problem) {
    if (problem_is_system(problem))
        return true;
    for (int a = 0; a < problem->dim; a++)
        if (expr_without(problem->pool, wind_along(problem, a), VARS_GRADIENT) != ZERO)
            return true;
    return false;
}

/* By differences over a good part of the box, which see jumps too, but blur a smooth wind. */
static bool diverges_here(PointSampler *s) {
    const double blur = 0.25; /* of |b| / length: more than differences make of none */
    const Problem *problem = s->problem;
    double divergence = 0, size = 0;
    for (int a = 0; a < problem->dim; a++) {
        const double x = s->at[a], length = problem->high[a] - problem->low[a];
        const double reach = fmin(length / 50, fmin(x - problem->low[a], problem->high[a] - x));
        const double ends[] = {x - reach, x + reach};
        for (int end = 0; end < 2; end++) {
            s->at[a] = ends[end];
            sampler_value(s);
            divergence += (end ? 1 : -1) * sampler_output(s, a) / (ends[1] - ends[0]);
            size += fabs(sampler_output(s, a)) / length;
        }
        s->at[a] = x;
    }
    return fabs(divergence) > blur * size;
}

static bool blows_in_unfixed(PointSampler *s, int side) {
    if (s->problem->periodic[side / 2] || side_is_dirichlet(s->problem, side))
        return false;
    for (int k = 0; k < POINTS; k++) {
        if (!sampler_move(s, side, k))
            continue;
        sampler_value(s);
        const bool is_open = sampler_output(s, 3 + side) != 0;
        if (is_open && (side % 2 ? -1 : 1) * sampler_output(s, side / 2) > 0)
            return true;
    }
    return false;
}

bool wind_may_trap(const Problem *problem) {
    if (problem->is_on_mesh)
        return true;
    Expr outputs[3 + SIDE_COUNT] = {ZERO};
    for (int side = 0; side < 2 * problem->dim; side++) {
        outputs[side / 2] = wind_along(problem, side / 2);
        outputs[3 + side] = expr_partial(problem->pool, problem->side[side].value, VAR_UN);
    }
    WORK_SCOPE(work, problem->pool->scope);
    PointSampler s;
    const bool ready = point_sampler(&work, problem, outputs, COUNT_OF(outputs), &s);
    bool traps = false;
    for (int k = 0; ready && k < 4 * POINTS && !traps; k++)
        traps = sampler_move(&s, INTERIOR, k) && diverges_here(&s);
    for (int side = 0; ready && side < 2 * problem->dim && !traps; side++)
        traps = blows_in_unfixed(&s, side);
    return traps;
}

double squared_wavenumber(const Problem *problem) {
    const Expr outputs[] = {expr_partial(problem->pool, problem->equation, VAR_U),
                            diffusion_coefficient(problem, 0, 0)};
    WORK_SCOPE(work, problem->pool->scope);
    PointSampler s;
    const bool ready = outputs[0] != ZERO && point_sampler(&work, problem, outputs, 2, &s);
    double largest = 0;
    for (int k = 0; ready && k < POINTS; k++)
        if (sampler_move(&s, INTERIOR, k)) {
            const double reaction = sampler_value(&s);
            largest = fmax(largest, -reaction / sampler_output(&s, 1));
        }
    return largest;
}

double mean_wavenumber(const Problem *problem) {
    if (problem_is_system(problem) || problem->nonlinear)
        return largest_wavenumber(problem, true);
    Pool *pool = problem->pool;
    const Expr squared =
        expr_div(pool, expr_neg(pool, expr_partial(pool, problem->equation, VAR_U)),
                 diffusion_coefficient(problem, 0, 0));
    WORK_SCOPE(work, pool->scope);
    PointSampler s;
    const bool ready = point_sampler(&work, problem, &squared, 1, &s);
    double sum = 0;
    int count = 0;
    for (int k = 0; ready && k < POINTS; k++)
        if (sampler_move(&s, INTERIOR, k)) {
            sum += sqrt(fmax(sampler_value(&s), 0));
            count++;
        }
    return sum / max_int(count, 1);
}

Wavenumber complex_wavenumber(const Problem *problem, int field) {
    Pool *pool = problem->pool;
    Value part[2], ratio;
    for (int k = 0; k < 2; k++)
        part[k] = complex_scalar(form_coefficient(problem, field, k, field, k),
                                 form_coefficient(problem, field, k, field ^ 1, k));
    if (!problem->form.row[field].diffuses ||
        !value_binary(pool, OP_DIV, part[0], part[1], false, &ratio))
        return (Wavenumber){ZERO, ZERO, ZERO};
    return (Wavenumber){expr_call(pool, "hypot", part[1].e[0], part[1].im[0]),
                        expr_neg(pool, ratio.e[0]), ratio.im[0]};
}

double largest_wavenumber(const Problem *problem, bool undamped) {
    double largest =
        problem_is_system(problem) || problem->nonlinear ? 0 : squared_wavenumber(problem);
    WORK_SCOPE(work, problem->pool->scope);
    for (int field = 0; problem->is_complex && field < problem->unknown_count; field += 2) {
        const Wavenumber k = complex_wavenumber(problem, field);
        PointSampler s;
        const bool ready = point_sampler(&work, problem, (Expr[]){k.re, k.im}, 2, &s);
        for (int p = 0; ready && p < POINTS; p++)
            if (sampler_move(&s, INTERIOR, p)) {
                const double re = sampler_value(&s);
                largest = fmax(largest, re - undamped * fabs(sampler_output(&s, 1)));
            }
    }
    return sqrt(largest);
}

/* With a wind, a term in u may be part of a conserved flux. */
bool check_reaction_kept(Scope *scope, const Problem *problem) {
    const bool is_one_complex = problem->is_complex && problem->unknown_count == 2;
    const Expr reaction =
        is_one_complex ? expr_call(problem->pool, "hypot", form_coefficient(problem, 0, 0, 0, 0),
                                   form_coefficient(problem, 0, 0, 1, 0))
                       : expr_partial(problem->pool, problem->equation, VAR_U);
    if (problem->homogeneous || problem->evolution.order ||
        (!is_one_complex && has_wind(problem)) || typical_value(problem, reaction) == 0)
        return true;
    return refuse(scope,
                  "only the term in u fixes the level of the solution, and on cells so small it is "
                  "lost in the rounding of the diffusion; use fewer, or fix u on a side");
}

/* A side that fixes u counts as 1, and  u_n + c u  as c times the length, up to that. */
static double hold_of_side(const Problem *problem, int side, double length) {
    const Expr b = problem->side[side].value;
    const double of_value = typical_value(problem, expr_partial(problem->pool, b, VAR_U)),
                 of_slope = typical_value(problem, expr_partial(problem->pool, b, VAR_UN));
    return problem->periodic[side / 2] || of_value == 0
               ? 0
               : fmin(fabs(of_value / of_slope) * length, 1);
}

double looseness_of_box(const Problem *problem) {
    bool is_held = true;
    for (int a = 0; a < problem->dim; a++)
        is_held &= !problem->periodic[a] &&
                   (side_is_dirichlet(problem, 2 * a) || side_is_dirichlet(problem, 2 * a + 1));
    if (is_held || problem->region != NO_EXPR || problem->evolution.order)
        return 1;
    double stiffest = 0,
           lowest =
               fabs(typical_value(problem, expr_partial(problem->pool, problem->equation, VAR_U)));
    for (int a = 0; a < problem->dim; a++) {
        const double length = problem->high[a] - problem->low[a],
                     own = fabs(typical_value(problem, diffusion_coefficient(problem, a, a))) /
                           square(length);
        stiffest = fmax(stiffest, own);
        lowest += own * fmax(hold_of_side(problem, 2 * a, length),
                             hold_of_side(problem, 2 * a + 1, length));
    }
    return lowest > 0 ? fmax(stiffest / lowest, 1) : 1;
}
