#include "fem/weak.h"

#include "expr/calculus.h"
#include "expr/evaluate.h"
#include "expr/polynomial.h"
#include "expr/ranges.h"
#include "fem/batch.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

#include <string.h>

typedef Expr Parts[MAX_UNKNOWNS][4];

static bool make_room(Scope *scope, int fields, Integrand *in) {
    const int most = 4 * fields * (4 * fields + 1 + ALL_PARTS);
    *in = (Integrand){.outputs = NEW(scope, Expr, FIRST_TERM + most),
                      .terms = NEW(scope, Term, most)};
    if (!failed(scope))
        in->outputs[OUTPUT_DIFFUSION] = ONE;
    return !failed(scope);
}

static void add_term(Integrand *in, Term term, Expr e) {
    in->outputs[FIRST_TERM + in->count] = e;
    in->terms[in->count] = term;
    in->count += e != ZERO;
}

static bool differentiate(Scope *scope, const Problem *problem, Parts parts, Integrand *in) {
    Pool *pool = problem->pool;
    const int count = 4 * problem->unknown_count;
    if (!make_room(scope, problem->unknown_count, in))
        return false;
    for (int k = 0; k < count; k++) {
        const Expr e = parts[k / 4][k % 4];
        add_term(in, (Term){.row = k / 4, .row_part = k % 4},
                 problem->homogeneous ? expr_sub(pool, e, expr_without(pool, e, VARS_UNKNOWN)) : e);
    }
    in->residual_terms = in->count;
    for (int k = 0; k < count; k++)
        for (int l = 0; l < problem->unknown_count * ALL_PARTS; l++) {
            const Term term = {k / 4, k % 4, l / ALL_PARTS, l % ALL_PARTS};
            const Expr e = parts[term.row][term.row_part];
            if (expr_uses(pool, e, VAR_BIT(VAR_U + term.field_part)))
                add_term(
                    in, term,
                    expr_partial(pool, e, variable_of_field(VAR_U + term.field_part, term.field)));
        }
    return !failed(scope);
}

/* A complex diffusion may have any phase, as in an absorbing layer. */
static Expr diffusion_along(const Problem *problem, int k, int a) {
    const Expr own = form_coefficient(problem, k, a, k, a);
    return problem->is_complex
               ? expr_call(problem->pool, "hypot", own, form_coefficient(problem, k, a, k ^ 1, a))
               : own;
}

/* It is positive where each equation is elliptic in its own unknown. */
static Expr least_diffusion(const Problem *problem) {
    Pool *pool = problem->pool;
    Expr least = ONE;
    for (int k = 0; k < problem->unknown_count; k++)
        for (int a = 1; a <= problem->dim && problem->form.row[k].diffuses; a++) {
            const Expr along = diffusion_along(problem, k, a);
            least = expr_call(pool, "min", least, along);
            for (int b = 1; b < a; b++) {
                const Expr mixed = expr_mean(pool, form_coefficient(problem, k, a, k, b),
                                             form_coefficient(problem, k, b, k, a));
                if (mixed != ZERO && !problem->nonlinear && !problem->is_complex)
                    least = expr_call(
                        pool, "min", least,
                        expr_sub(pool, expr_mul(pool, along, form_coefficient(problem, k, b, k, b)),
                                 expr_mul(pool, mixed, mixed)));
            }
        }
    return least;
}

/* SUPG: Q gains tau b R, with the wind b, the residual R, and
 * tau = h (1 - 1/P) / 2|b| where the cell Peclet number P exceeds 1. Up to degree 2, R lacks the
 * diffusion. Returns P. */
static Expr stabilise(const Problem *problem, int degree, double softening, Expr parts[4]) {
    Pool *pool = problem->pool;
    Expr residual = parts[0], wind[3], squared = ZERO, diffusion = ZERO;
    for (int a = 0; a < problem->dim; a++) {
        const Expr carried = expr_without(pool, parts[1 + a], VARS_GRADIENT);
        residual = expr_sub(pool, residual, expr_total_derivative(pool, carried, a));
        diffusion = expr_add(pool, diffusion,
                             expr_scale(pool, (1 + softening) / problem->dim,
                                        form_coefficient(problem, 0, 1 + a, 0, 1 + a)));
    }
    for (int a = 0; a < problem->dim; a++) {
        wind[a] = expr_without(pool, expr_partial(pool, residual, VAR_UX + a), VARS_GRADIENT);
        squared = expr_add(pool, squared, expr_mul(pool, wind[a], wind[a]));
    }
    residual = degree > 2 ? parts[0] : residual;
    for (int a = 0; a < problem->dim && degree > 2; a++)
        residual = expr_sub(pool, residual, expr_total_derivative(pool, parts[1 + a], a));
    const Expr speed = expr_call(pool, "sqrt", squared, NO_EXPR),
               half = expr_scale(pool, 0.5, expr_variable(pool, VAR_SIZE));
    const Expr peclet = expr_div(pool, expr_mul(pool, speed, half), diffusion);
    const Expr tau =
        expr_sub(pool, expr_div(pool, half, speed), expr_div(pool, diffusion, squared));
    for (int a = 0; a < problem->dim && !problem->homogeneous; a++)
        parts[1 + a] =
            expr_add(pool, parts[1 + a],
                     expr_if(pool, expr_binary(pool, OP_LESS, ONE, peclet),
                             expr_mul(pool, tau, expr_mul(pool, wind[a], residual)), ZERO));
    return peclet;
}

/* Twice the degree of the elements keeps their order. Constant coefficients on straight cells need
 * only the degree of their terms. */
static int choose_rule(const MeshSpace *space, const Integrand *in) {
    const int degree = space->numbering.nodes.element->degree;
    const Pool *pool = space->problem->pool;
    bool is_simple = !(degree > 1 && space->mesh->curve) && !space->problem->nonlinear;
    int needed = degree;
    for (int k = 0; k < in->count; k++) {
        const Term term = in->terms[k];
        const int of_test = space->element[term.row]->degree - (term.row_part > 0);
        const int of_trial = space->element[term.field]->degree - (term.field_part > 0);
        is_simple &= !expr_uses(pool, in->outputs[FIRST_TERM + k], VARS_SPACE);
        needed = k < in->residual_terms ? needed : max_int(needed, of_test + of_trial);
    }
    return is_simple ? needed : 2 * degree + (degree > 2);
}

/* Central differences take a slope from the edges along its axis alone. See set_edge_shares. */
static Expr along_edges(const Problem *problem, Expr source) {
    Pool *pool = problem->pool;
    Expr weighted = source;
    for (int k = 0; k < problem->unknown_count * problem->dim; k++) {
        const int axis = k % problem->dim,
                  slope = variable_of_field(VAR_UX + axis, k / problem->dim);
        if (expr_uses(pool, expr_partial(pool, source, slope), VARS_GRADIENT))
            return source;
        weighted = expr_with(
            pool, weighted, slope,
            expr_mul(pool, expr_variable(pool, VAR_NORMAL + axis), expr_variable(pool, slope)));
    }
    return weighted;
}

static void look_up(const void *table, const double *const point[3], double *out, int n) {
    for (int i = 0; i < n; i++)
        out[i] = ((const double *)table)[(int)point[0][i]];
}

/* A coefficient that only tells many materials apart becomes a table by label, so that a hundred
 * cost no more than one. */
static void tabulate_materials(Scope *scope, const MeshSpace *space, Expr *outputs, int count) {
    enum { FEW_LABELS = 8, MOST_TABLES = 12 };
    Pool *pool = space->problem->pool;
    const int labels = space->mesh->label_count;
    const Expr continued = expr_parameter(pool, CONTINUED_PARAMETER),
               label = expr_variable(pool, VAR_LABEL);
    Expr part[MOST_TABLES];
    const int parts = labels > FEW_LABELS ? largest_parts(pool, outputs, count, VAR_BIT(VAR_LABEL),
                                                          VAR_BIT(VAR_LABEL), part, MOST_TABLES)
                                          : 0;
    for (int k = 0; k < parts; k++) {
        WORK_SCOPE(work, scope);
        const bool *is_used = expr_reachable(&work, pool, &part[k], 1, 0);
        Evaluator *evaluator = point_evaluator(&work, pool, &part[k], 1);
        double *values = NEW(scope, double, labels), at[VAR_COUNT] = {0};
        Nodal *table = NEW(scope, Nodal, 1);
        if (failed(scope) || is_used[continued] || part[k] == label)
            continue;
        for (int own = 0; own < labels; own++) {
            at[VAR_LABEL] = own;
            values[own] = evaluate_point(evaluator, at);
        }
        *table = (Nodal){.dim = 1, .sample = look_up, .mesh_data = values};
        const Expr entry = expr_with(pool, expr_table(pool, scope, table, 1), VAR_X, label);
        for (int o = 0; o < count; o++)
            outputs[o] = expr_replace(pool, outputs[o], part[k], entry);
    }
}

/* g or a component of Q, with the second derivatives of the equation made larger. */
static Expr softened(Pool *pool, const FormRow *row, int part, double softening) {
    const Expr own = part ? row->flux[part - 1] : row->source;
    if (softening == 0)
        return own;
    const Expr diffusive =
        part ? expr_sub(pool, own, expr_without(pool, own, VARS_GRADIENT)) : row->of_diffusion;
    return expr_add(pool, own, expr_scale(pool, softening, diffusive));
}

static Expr with_power(Pool *pool, Expr e, int power) {
    return power ? expr_as_polynomial(pool, e, EIGEN_PARAMETER).coefficient[power] : e;
}

bool weak_form(Scope *scope, const MeshSpace *space, const Model *model, int power,
               WeakForm *form) {
    const Problem *problem = space->problem;
    const bool lumps = model->discretization->lumps;
    Parts parts = {{ZERO}};
    for (int field = 0; field < space->fields; field++)
        for (int part = 0; part <= problem->dim; part++)
            parts[field][part] = with_power(
                problem->pool,
                softened(problem->pool, &problem->form.row[field], part, model->softening), power);
    const Expr peclet =
        !problem_is_system(problem) && has_wind(problem) && !problem->eigenvalue_degree
            ? stabilise(problem, space->element[0]->degree, model->softening, parts[0])
            : ZERO;
    for (int field = 0; lumps && field < space->fields; field++)
        parts[field][0] = along_edges(problem, parts[field][0]);
    if (!differentiate(scope, problem, parts, &form->cells) ||
        !(form->facets = NEW(scope, Integrand, space->rule_count)))
        return false;
    form->cells.outputs[OUTPUT_DIFFUSION] = power ? ONE : least_diffusion(problem);
    form->cells.outputs[OUTPUT_PECLET] = peclet;
    form->cells.rule = lumps ? RULE_CORNERS : choose_rule(space, &form->cells);
    tabulate_materials(scope, space, form->cells.outputs, FIRST_TERM + form->cells.count);
    for (int r = 0; r < space->rule_count; r++) {
        Parts through = {{ZERO}};
        const bool fixes_all = space->rules[r].value_count == space->fields;
        for (int field = 0; field < space->fields && !fixes_all; field++)
            through[field][0] = with_power(
                problem->pool, expr_neg(problem->pool, space->rules[r].flux[field]), power);
        if (!differentiate(scope, problem, through, &form->facets[r]))
            return false;
        form->facets[r].rule = RULE_FOR_DATA;
    }
    return true;
}

static bool has_mirrored_terms(const Integrand *in) {
    for (int k = in->residual_terms; k < in->count; k++) {
        const Term own = in->terms[k], mirror = {own.field, own.field_part, own.row, own.row_part};
        int l = in->residual_terms;
        while (l < in->count && memcmp(&in->terms[l], &mirror, sizeof mirror) != 0)
            l++;
        if (l == in->count || in->outputs[FIRST_TERM + l] != in->outputs[FIRST_TERM + k])
            return false;
    }
    return true;
}

bool has_only_slopes(const MeshSpace *space, const WeakForm *form) {
    bool has_only = true;
    for (int k = form->cells.residual_terms; k < form->cells.count; k++)
        has_only &= form->cells.terms[k].row_part && form->cells.terms[k].field_part;
    for (int r = 0; r < space->rule_count; r++)
        has_only &= form->facets[r].count == form->facets[r].residual_terms;
    return has_only;
}

bool is_symmetric_form(const MeshSpace *space, const WeakForm *form) {
    bool is_symmetric = !space->is_skew && !space->locator && has_mirrored_terms(&form->cells);
    for (int r = 0; form->facets && r < space->rule_count; r++)
        is_symmetric &= has_mirrored_terms(&form->facets[r]);
    return is_symmetric;
}

bool mass_form(Scope *scope, const MeshSpace *space, const Expr *term, bool lumps, WeakForm *form) {
    Parts parts = {{ZERO}};
    for (int field = 0; field < space->fields; field++)
        parts[field][0] = term[field];
    form->facets = NULL;
    if (!differentiate(scope, space->problem, parts, &form->cells))
        return false;
    form->cells.rule = lumps ? RULE_CORNERS : 2 * space->numbering.nodes.element->degree;
    return true;
}

/* c - b b' / viscosity, where the constraint is b du/dx + c p, and Q holds b' p. */
void schur_weights(const Problem *problem, Expr *weight) {
    Pool *pool = problem->pool;
    for (int k = 0; k < problem->unknown_count; k++) {
        const bool counts = problem->form.row[k].is_multiplier;
        weight[k] = counts ? form_coefficient(problem, k, 0, k, 0) : ZERO;
        for (int l = 0; counts && l < problem->unknown_count; l++) {
            const Expr both = expr_mul(pool, form_coefficient(problem, k, 0, l, 1),
                                       form_coefficient(problem, l, 1, k, 0));
            if (both != ZERO && problem->form.row[l].diffuses)
                weight[k] = expr_sub(pool, weight[k],
                                     expr_div(pool, both, form_coefficient(problem, l, 1, l, 1)));
        }
        weight[k] = expr_mul(pool, weight[k], expr_variable(pool, variable_of_field(VAR_U, k)));
    }
}
