#include "base/roots.h"
#include "expr/calculus.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

enum { POINTS = 16, MOST_TRIES = 256 };

static void widen(Interval *span, double value) {
    span->low = fmin(span->low, value);
    span->high = fmax(span->high, value);
}

static double condition_at(void *context, double u) {
    PointSampler *s = context;
    s->at[VAR_U] = u;
    return sampler_value(s);
}

static double is_defined_at(void *context, double u) {
    return isnan(condition_at(context, u)) ? -1 : 1;
}

/* The u at which the condition holds with no slope; NaN if there is none. A positive one is taken
 * before a negative one. */
static double level_at(PointSampler *s, bool linear) {
    const double at_zero = condition_at(s, 0);
    if (linear)
        return sampler_output(s, 1) != 0 ? -at_zero / sampler_output(s, 1) : MISSING;
    if (at_zero == 0)
        return 0;
    const double above = root_outwards(condition_at, s, 1);
    const double root = isnan(above) ? root_outwards(condition_at, s, -1) : above;
    /* A condition such as (u - 293)^1.25 vanishes where it begins to be defined. */
    return isnan(root) && isnan(at_zero) ? root_outwards(is_defined_at, s, 1) * (1 + ROUNDING)
                                         : root;
}

static void add_condition(const Problem *problem, Expr condition, int side, Levels *levels) {
    Pool *pool = problem->pool;
    if (!expr_uses(pool, condition, VAR_BIT(VAR_U)))
        return;
    const Expr outputs[] = {condition, expr_partial(pool, condition, VAR_U),
                            expr_with(pool, expr_partial(pool, condition, VAR_UN), VAR_UN, ONE)};
    const int wanted = expr_uses(pool, condition, VARS_SPACE) && problem->dim > 1 ? POINTS : 1;
    WORK_SCOPE(work, pool->scope);
    PointSampler s;
    const bool ready = point_sampler(&work, problem, outputs, 3, &s);
    for (int k = 0, taken = 0; ready && k < MOST_TRIES && taken < wanted; k++) {
        if (!sampler_move(&s, side, k))
            continue;
        const double level = level_at(&s, pool->nodes[condition].degree != DEGREE_NONLINEAR);
        taken++;
        if (!isfinite(level))
            continue;
        widen(&levels->all, level);
        if ((side != INTERIOR || (problem->is_on_mesh && wanted == 1)) &&
            sampler_output(&s, 2) == 0)
            widen(&levels->fixed, level);
    }
}

/* The points are taken inside the domain, and the normal along x. */
static void add_parts(const Problem *problem, Levels *levels) {
    Pool *pool = problem->pool;
    for (const BoundaryPart *part = problem->parts; part < problem->parts + problem->part_count;
         part++) {
        if (!part->conditions.count || !(part->source.text || part->is_used))
            continue;
        const Expr along_x = expr_with(pool, part->conditions.e[0], VAR_NORMAL, ONE);
        add_condition(problem, expr_with(pool, along_x, VAR_UX, expr_variable(pool, VAR_UN)),
                      INTERIOR, levels);
    }
}

static Levels levels_of_conditions(const Problem *problem) {
    Levels levels = {{HUGE_VAL, -HUGE_VAL}, {HUGE_VAL, -HUGE_VAL}};
    if (problem->is_on_mesh) {
        if (!problem_is_system(problem))
            add_parts(problem, &levels);
        return levels;
    }
    for (int side = 0; side < 2 * problem->dim; side++)
        if (!problem->periodic[side / 2])
            add_condition(problem, problem->side[side].value, side, &levels);
    /* The values of a region's edge are like those inside it. */
    if (problem->region != NO_EXPR)
        add_condition(problem, problem->edge.value, INTERIOR, &levels);
    return levels;
}

/* With fluxes alone on the boundary, a term such as (u - 293)^1.25 still says where u must lie. */
Levels problem_levels(const Problem *problem) {
    const double inside = 1.01; /* a little beyond where it begins, so that it has a slope */
    Levels levels = levels_of_conditions(problem);
    WORK_SCOPE(work, problem->pool->scope);
    PointSampler s;
    if (levels.all.low > levels.all.high && problem->nonlinear && !problem_is_system(problem) &&
        point_sampler(&work, problem, &problem->equation, 1, &s) && sampler_move(&s, INTERIOR, 0) &&
        isnan(condition_at(&s, 0))) {
        const double above = root_outwards(is_defined_at, &s, 1);
        widen(&levels.all, inside * (isnan(above) ? root_outwards(is_defined_at, &s, -1) : above));
    }
    return levels;
}

/* The middle of the values that the conditions linear in this field give it, with no slope and the
 * other fields at 0. With no such condition, the value of its first guess. */
static double level_of_field(const Problem *problem, int field) {
    Pool *pool = problem->pool;
    Levels levels = {.all = {HUGE_VAL, -HUGE_VAL}};
    for (const BoundaryPart *part = problem->parts; part < problem->parts + problem->part_count;
         part++)
        for (int c = 0; part->source.text && c < part->conditions.count; c++) {
            const Expr condition = expr_without(pool, part->conditions.e[c], VARS_GRADIENT),
                       slope = expr_partial(pool, condition, variable_of_field(VAR_U, field));
            if (slope != ZERO && !expr_uses(pool, slope, VARS_UNKNOWN))
                widen(&levels.all,
                      -typical_value(
                          problem,
                          expr_div(pool, expr_without(pool, condition, VARS_UNKNOWN), slope)));
        }
    if (levels.all.low > levels.all.high && problem->initials[field] != NO_EXPR)
        return typical_value(problem, problem->initials[field]);
    return typical_level(levels);
}

bool signs_change_at_levels(const Problem *problem, double *levels) {
    Problem there = *problem;
    bool change = false;
    for (int field = 0; field < problem->unknown_count; field++)
        there.level[field] = levels[field] = problem_is_system(problem)
                                                 ? level_of_field(problem, field)
                                                 : typical_level(problem_levels(problem));
    for (int k = 0; k < problem->unknown_count; k++)
        change |= problem->form.row[k].diffuses &&
                  typical_value(&there, form_coefficient(problem, k, 1, k, 1)) < 0;
    return change;
}

static void simplify_form(Problem *simple, double source) {
    Pool *pool = simple->pool;
    for (int field = 0; field < simple->unknown_count; field++) {
        FormRow *row = &simple->form.row[field];
        row->source = row->diffuses ? expr_number(pool, -source)
                                    : expr_variable(pool, variable_of_field(VAR_U, field));
        for (int a = 0; a < simple->dim; a++)
            row->flux[a] =
                row->diffuses ? expr_variable(pool, variable_of_field(VAR_UX + a, field)) : ZERO;
    }
    simple->keeps_only_values = true;
    simple->has_zero_values = source != 0;
}

Problem *problem_harmonic(Scope *scope, const Problem *problem, double source) {
    Pool *pool = problem->pool;
    const Expr across = expr_variable(pool, VAR_UN);
    Problem *simple = NEW(scope, Problem, 1);
    if (!simple)
        return NULL;
    *simple = *problem;
    simple->unaveraged = NULL;
    simple->nonlinear = false;
    simple->flux_count = simple->source_count = 0;
    simple->equation = expr_number(pool, -source);
    for (int a = 0; a < problem->dim; a++)
        simple->equation = expr_sub(pool, simple->equation, expr_variable(pool, VAR_UXX + a));
    if (problem->is_on_mesh) {
        simplify_form(simple, source);
        return simple;
    }
    for (int side = 0; side < 2 * problem->dim; side++) {
        const Expr condition = problem->side[side].value;
        const Expr slope = expr_with(
            pool, expr_with(pool, expr_partial(pool, condition, VAR_UN), VAR_UN, ONE), VAR_U, ONE);
        const Expr fixed = source == 0
                               ? expr_without(pool, condition, VARS_UNKNOWN & ~VAR_BIT(VAR_U))
                               : expr_variable(pool, VAR_U);
        const Expr is_fixed =
            expr_binary(pool, OP_EQUAL, expr_without(pool, slope, VARS_UNKNOWN), ZERO);
        simple->side[side].value =
            problem->periodic[side / 2] ? ZERO : expr_if(pool, is_fixed, fixed, across);
    }
    if (source != 0)
        simple->edge.value = expr_variable(pool, VAR_U);
    return failed(scope) ? NULL : simple;
}

Problem *problem_projection(Scope *scope, const Problem *problem, const Expr *wanted,
                            double spacing) {
    /* Of the spacing: so little diffusion only keeps the problem elliptic. */
    const double blur = 1e-4;
    Pool *pool = problem->pool;
    Problem *simple = problem_harmonic(scope, problem, 0);
    for (int field = 0; simple && field < problem->unknown_count; field++) {
        const int u = variable_of_field(VAR_U, field);
        const Expr mass =
            expr_partial(pool, rate_terms(problem, problem->evolution.order)[field], u);
        const Expr weight = mass == ZERO ? ONE : expr_call(pool, "abs", mass, NO_EXPR);
        FormRow *row = &simple->form.row[field];
        row->source = expr_mul(pool, weight, expr_sub(pool, expr_variable(pool, u), wanted[field]));
        for (int a = 0; a < problem->dim; a++)
            row->flux[a] =
                expr_mul(pool, expr_scale(pool, square(blur * spacing), weight), row->flux[a]);
    }
    return simple;
}
