#include "expr/calculus.h"
#include "expr/ranges.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"
#include "problem/model/terms.h"

#include <stdlib.h>

enum { MOST_TERMS = MAX_FLUXES + MAX_UNKNOWNS * 12 };

/* multiplier * d(quantity) / d(axis) */
typedef struct {
    Expr multiplier, quantity;
    int axis;
} Derivative;

typedef struct {
    const Problem *problem;
    FormRow *row;
    Derivative term[MOST_TERMS];
    int count;
} Splitting;

static void add_term(Splitting *s, Expr multiplier, int variable, int axis) {
    if (multiplier != ZERO)
        s->term[s->count++] =
            (Derivative){multiplier, expr_variable(s->problem->pool, variable), axis};
}

/* Moves from g to the list all that is to be integrated by parts. */
static void take_terms(Splitting *s, const EquationTerms *terms) {
    const Problem *problem = s->problem;
    Pool *pool = problem->pool;
    Expr g = terms->equation;
    for (int t = 0; t < terms->flux_count; t++) {
        const Node flux = pool->nodes[terms->flux[t]];
        const Expr multiplier = expr_partial_by_flux(pool, g, terms->flux[t]);
        const bool is_a_mere_slope = pool->nodes[multiplier].degree != DEGREE_NONE &&
                                     !expr_uses(pool, flux.arg[0], VARS_GRADIENT);
        g = expr_replace_flux(
            pool, g, terms->flux[t],
            is_a_mere_slope ? expr_expand_fluxes(pool, terms->flux[t], "a product of derivatives")
                            : ZERO);
        if (!is_a_mere_slope)
            s->term[s->count++] = (Derivative){multiplier, flux.arg[0], flux.index};
    }
    for (int field = 0; field < problem->unknown_count; field++)
        for (int a = 0; a < problem->dim; a++) {
            const int slope = variable_of_field(VAR_UX + a, field);
            for (int b = 0; b < problem->dim; b++)
                add_term(s,
                         expr_scale(pool, a == b ? 1 : 0.5,
                                    expr_partial(pool, g,
                                                 variable_of_field(second_derivative_variable(a, b),
                                                                   field))),
                         slope, b);
            if (problem->form.row[field].is_multiplier) {
                add_term(s, expr_partial(pool, g, slope), variable_of_field(VAR_U, field), a);
                g = expr_with(pool, g, slope, ZERO);
            }
        }
    s->row->source = expr_without(pool, g, VARS_SECOND_ORDER);
}

/* Would its derivative be lost, or hold second derivatives of an unknown? */
static bool is_rough(const Problem *problem, Expr e, int axis) {
    Pool *pool = problem->pool;
    double point[3];
    return reads_data(pool, e) || expr_uses(pool, e, VAR_BIT(VAR_LABEL) | VARS_GRADIENT) ||
           tests_the_unknown(pool, e) || find_jump(pool, e, axis, point);
}

/* A rough factor before all the derivatives, as in K*laplace(u), is divided out. */
static bool divide_out_roughness(Splitting *s) {
    Pool *pool = s->problem->pool;
    FormRow *row = s->row;
    for (int t = 0; t < s->count && row->factor == ONE; t++)
        if (is_rough(s->problem, s->term[t].multiplier, s->term[t].axis))
            row->factor = expr_div(pool, ONE, s->term[t].multiplier);
    row->source = expr_mul(pool, row->factor, row->source);
    for (Derivative *term = s->term; term < s->term + s->count; term++) {
        double value;
        const bool is_linear =
            !expr_uses(pool, term->multiplier, VARS_SECOND_ORDER | VAR_BIT(VAR_FLUX));
        term->multiplier = expr_mul(pool, row->factor, term->multiplier);
        if (is_linear && row->factor != ONE && is_constant(s->problem, term->multiplier, &value))
            term->multiplier = expr_number(pool, value);
        if (!is_linear || is_rough(s->problem, term->multiplier, term->axis))
            return refuse_at(pool->scope, row->text, NULL,
                             "elements need this equation in flux form, as -div(K*grad(u)): a "
                             "factor outside its second derivatives jumps, or holds a derivative");
    }
    return true;
}

/* m dq/dx = d(m q)/dx - q dm/dx */
bool split_equation(const Problem *problem, Expr equation, FormRow *row) {
    Pool *pool = problem->pool;
    Splitting s = {.problem = problem, .row = row};
    EquationTerms terms;
    row->factor = ONE;
    row->of_diffusion = ZERO;
    if (row->is_multiplier) {
        row->source = expr_expand_fluxes(pool, equation, "a constraint");
        return !failed(pool->scope);
    }
    if (!list_terms(problem, equation, row->text, &terms))
        return false;
    take_terms(&s, &terms);
    if (!divide_out_roughness(&s))
        return false;
    for (const Derivative *term = s.term; term < s.term + s.count; term++) {
        row->flux[term->axis] =
            expr_sub(pool, row->flux[term->axis], expr_mul(pool, term->multiplier, term->quantity));
        const Expr by_parts = expr_mul(pool, term->quantity,
                                       expr_total_derivative(pool, term->multiplier, term->axis));
        row->source = expr_sub(pool, row->source, by_parts);
        if (expr_uses(pool, term->quantity, VARS_GRADIENT))
            row->of_diffusion = expr_sub(pool, row->of_diffusion, by_parts);
    }
    return !failed(pool->scope);
}

static void multiply_row(Problem *problem, int field, double factor) {
    FormRow *row = &problem->form.row[field];
    row->source = expr_scale(problem->pool, factor, row->source);
    row->of_diffusion = expr_scale(problem->pool, factor, row->of_diffusion);
    row->factor = expr_scale(problem->pool, factor, row->factor);
    for (int a = 0; a < 3; a++)
        row->flux[a] = expr_scale(problem->pool, factor, row->flux[a]);
}

/* The factor for equation l that makes its coupling to k the mirror of k's coupling to l; NaN if
 * there is none. The terms with the most derivatives decide. */
static double mirror_factor(const Problem *problem, int k, int l) {
    for (int part = 15; part >= 0; part--) {
        const Expr there = form_coefficient(problem, k, part / 4, l, part % 4);
        const Expr back = form_coefficient(problem, l, part % 4, k, part / 4);
        double ratio;
        if (there != ZERO && back != ZERO)
            return is_constant(problem, expr_div(problem->pool, there, back), &ratio) &&
                           (ratio > 0 || !problem->form.row[l].diffuses) && isnormal(ratio)
                       ? ratio
                       : MISSING;
    }
    return MISSING;
}

static void symmetrise_from(Problem *problem, int k, bool *is_set) {
    is_set[k] = true;
    for (int l = 0; l < problem->unknown_count; l++) {
        const double factor = is_set[l] ? MISSING : mirror_factor(problem, k, l);
        if (isnan(factor))
            continue;
        multiply_row(problem, l, fabs(fabs(factor) - 1) < LAST_BITS ? round(factor) : factor);
        symmetrise_from(problem, l, is_set);
    }
}

static bool has_slope(const Problem *problem, int row, int row_part, int field) {
    for (int a = 0; a < problem->dim; a++)
        if (form_coefficient(problem, row, row_part, field, 1 + a) != ZERO)
            return true;
    return false;
}

/* The components of a vector meet in mixed derivatives, or in one constraint. */
static void find_groups(Problem *problem) {
    FormRow *rows = problem->form.row;
    for (int k = 0; k < problem->unknown_count; k++)
        rows[k].group = k;
    for (int k = 0; k < problem->unknown_count; k++)
        for (int l = 0, first = rows[k].diffuses ? k : -1; l < problem->unknown_count; l++) {
            bool is_joined = (rows[k].is_multiplier && has_slope(problem, k, 0, l)) ||
                             (problem->is_complex && rows[k].diffuses && l == (k ^ 1));
            for (int a = 0; rows[k].diffuses && a < problem->dim; a++)
                is_joined |=
                    form_coefficient(problem, k, 1 + a, l, 1 + (a + 1) % problem->dim) != ZERO &&
                    problem->dim > 1;
            first = is_joined && first < 0 ? l : first;
            const int low = is_joined ? min_int(rows[first].group, rows[l].group) : 0,
                      high = is_joined ? max_int(rows[first].group, rows[l].group) : 0;
            for (int m = 0; m < problem->unknown_count; m++)
                rows[m].group = rows[m].group == high ? low : rows[m].group;
        }
}

/* The size of the diagonal of the equations of an unknown, on cells of size h. For a multiplier it
 * is that of the Schur complement. */
static double stiffness_of(const Problem *problem, int field, double h) {
    const FormRow *row = &problem->form.row[field];
    if (row->diffuses)
        return fabs(
            typical_value(problem, form_coefficient(problem, row->group, 1, row->group, 1)));
    double sum =
        fabs(typical_value(problem, form_coefficient(problem, field, 0, field, 0))) * h * h;
    for (int l = 0; l < problem->unknown_count; l++)
        if (problem->form.row[l].diffuses)
            sum += square(h * typical_value(problem, form_coefficient(problem, field, 0, l, 1))) /
                   stiffness_of(problem, l, h);
    return sum;
}

/* Unknowns in like units are left as they are, so that an exported matrix is the plain one. */
static void find_scales(Problem *problem) {
    const int count = problem->unknown_count;
    double stiffness[MAX_UNKNOWNS], h = 0;
    for (int a = 0; a < problem->dim; a++)
        h = fmax(h, (problem->high[a] - problem->low[a]) / 8);
    for (int k = 0; k < count; k++)
        stiffness[k] = count > 1 ? stiffness_of(problem, k - k % parts_of_unknown(problem), h) : 1;
    for (int k = 0; k < count; k++) {
        const double scale = sqrt(stiffness[0] / stiffness[k]);
        problem->form.row[k].scale =
            isnormal(scale) && abs(ilogb(scale)) > 3 ? ldexp(1, ilogb(scale)) : 1;
    }
}

bool derive_form(Problem *problem, const Equations *equations) {
    const int count = problem->unknown_count;
    int equation_of[MAX_UNKNOWNS];
    bool is_set[MAX_UNKNOWNS] = {false};
    problem->form = (Form){0};
    if (!match_equations(problem, equations, equation_of))
        return false;
    for (int k = 0; k < count; k++) {
        FormRow *row = &problem->form.row[k];
        row->equation = equation_of[k];
        row->text = equations->source[equation_of[k]];
        if (!split_equation(problem, equations->e[equation_of[k]], row))
            return false;
        const int part = row->diffuses;
        const Expr leading = form_coefficient(problem, k, part, k, part);
        const bool is_negative = !row->is_multiplier && typical_value(problem, leading) < 0;
        multiply_row(problem, k, is_negative ? -1 : 1);
        row->was_negated = row->diffuses && typical_value(problem, row->factor) < 0;
    }
    /* The two rows of a complex equation must keep one factor. */
    for (int pass = 0; pass < 2 && !problem->is_complex; pass++)
        for (int k = 0; k < count; k++)
            if (!is_set[k] && (pass || problem->form.row[k].diffuses))
                symmetrise_from(problem, k, is_set);
    find_groups(problem);
    find_scales(problem);
    return !failed(problem->pool->scope);
}
