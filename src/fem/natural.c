#include "fem/natural.h"

#include "base/numeric.h"
#include "expr/calculus.h"
#include "linalg/vector.h"
#include "problem/model/equation.h"

#include <float.h>

Expr by_normal_slope(const Problem *problem, Expr e, int field) {
    Pool *pool = problem->pool;
    Expr sum = ZERO;
    for (int a = 0; a < problem->dim; a++)
        sum = expr_add(pool, sum,
                       expr_mul(pool, expr_partial(pool, e, variable_of_field(VAR_UX + a, field)),
                                expr_variable(pool, VAR_NORMAL + a)));
    return sum;
}

static Expr dot(const Problem *problem, const Expr *a, const Expr *b) {
    Expr sum = ZERO;
    for (int field = 0; field < problem->unknown_count; field++)
        sum = expr_add(problem->pool, sum, expr_mul(problem->pool, a[field], b[field]));
    return sum;
}

static Expr over_or_zero(Pool *pool, Expr a, Expr b) {
    return a == ZERO || b == ZERO ? ZERO : expr_if(pool, b, expr_div(pool, a, b), ZERO);
}

static Expr in_unit(Pool *pool, const SlopeConditions *c, int field, Expr e) {
    return c->unit[field] > 0 ? expr_scale(pool, c->unit[field], e) : e;
}

/* The least change for which N change = e, by Gram-Schmidt on the rows of N. Returns whether the
 * conditions are linear in the slopes, so that it meets them exactly. */
static bool least_change(const Problem *problem, const SlopeConditions *c, Expr *change) {
    Pool *pool = problem->pool;
    Expr row[2 * MAX_UNKNOWNS][MAX_UNKNOWNS];
    bool is_linear = true;
    for (int k = 0; k < c->count; k++) {
        for (int field = 0; field < problem->unknown_count; field++) {
            row[k][field] = in_unit(pool, c, field, by_normal_slope(problem, c->e[k], field));
            is_linear &= !expr_uses(pool, row[k][field], VARS_GRADIENT);
        }
        const Expr left = expr_sub(pool, c->e[k], dot(problem, row[k], change));
        for (int j = 0; j < k; j++) {
            const Expr part =
                over_or_zero(pool, dot(problem, row[k], row[j]), dot(problem, row[j], row[j]));
            for (int field = 0; field < problem->unknown_count; field++)
                row[k][field] = expr_sub(pool, row[k][field], expr_mul(pool, part, row[j][field]));
        }
        const Expr step = over_or_zero(pool, left, dot(problem, row[k], row[k]));
        for (int field = 0; field < problem->unknown_count; field++)
            change[field] = expr_add(pool, change[field], expr_mul(pool, step, row[k][field]));
    }
    for (int field = 0; field < problem->unknown_count; field++)
        change[field] = in_unit(pool, c, field, change[field]);
    return is_linear;
}

static bool is_bound(const Problem *problem, const SlopeConditions *c, int field) {
    for (int other = 0; other < problem->unknown_count; other++)
        if (c->binds[other] && problem->form.row[other].group == problem->form.row[field].group)
            return true;
    return false;
}

void natural_fluxes(const Problem *problem, const SlopeConditions *c, Expr *flux) {
    Pool *pool = problem->pool;
    Expr change[MAX_UNKNOWNS] = {ZERO}, rate[MAX_UNKNOWNS];

    const bool is_exact = least_change(problem, c, change);
    for (int field = 0; field < problem->unknown_count; field++) {
        const Expr whole = normal_flux(problem, field);
        for (int other = 0; other < problem->unknown_count; other++)
            rate[other] = by_normal_slope(problem, whole, other);
        if (!problem->form.row[field].diffuses)
            flux[field] = whole;
        else if (!is_bound(problem, c, field))
            flux[field] =
                problem->manufactured ? expr_at_solution(pool, whole, problem->manufactured) : ZERO;
        else
            flux[field] = is_exact ? expr_lower_slopes(pool, whole, change)
                                   : expr_sub(pool, whole, dot(problem, rate, change));
    }
}

void seal_wall(const Problem *problem, const SlopeConditions *c, Expr wall, Expr *flux) {
    Pool *pool = problem->pool;
    Expr direction[MAX_UNKNOWNS], outflow[MAX_UNKNOWNS];
    for (int k = 0; k < problem->unknown_count; k++) {
        if (!problem->form.row[k].is_multiplier)
            continue;
        const int p = variable_of_field(VAR_U, k);
        for (int l = 0; l < problem->unknown_count; l++) {
            const Expr force = expr_mul(pool, expr_partial(pool, normal_flux(problem, l), p),
                                        expr_variable(pool, p));
            direction[l] = expr_partial(pool, wall, variable_of_field(VAR_U, l));
            outflow[l] = by_normal_slope(problem, problem->form.row[k].source, l);
            if (!is_bound(problem, c, l))
                flux[l] =
                    expr_add(pool, flux[l], with_source_for(pool, force, problem->manufactured));
        }
        flux[k] = expr_add(pool, flux[k],
                           expr_mul(pool, wall,
                                    over_or_zero(pool, dot(problem, outflow, direction),
                                                 dot(problem, direction, direction))));
    }
}

void set_generic_state(const Problem *problem, double *variables) {
    for (int field = 0; field < problem->unknown_count; field++)
        for (int v = variable_of_field(VAR_U, field); v <= variable_of_field(VAR_UZ, field); v++)
            variables[v] = GENERIC_VALUE + random_at(1, (uint64_t)v) / 10;
}

Evaluator *slope_evaluator(Scope *scope, const Problem *problem, const SlopeConditions *c) {
    const int fields = problem->unknown_count;
    const FormRow *rows = problem->form.row;
    Expr outputs[3 * MAX_UNKNOWNS * MAX_UNKNOWNS] = {ZERO};
    for (int k = 0; k < c->count + fields; k++) {
        if (k >= c->count && !rows[k - c->count].diffuses)
            continue;
        const Expr e = k < c->count ? c->e[k] : normal_flux(problem, k - c->count);
        for (int field = 0; field < fields; field++)
            outputs[k * fields + field] =
                rows[field].diffuses ? by_normal_slope(problem, e, field) : ZERO;
    }
    return point_evaluator(scope, problem->pool, outputs, (c->count + fields) * fields);
}

static void read_row(const Evaluator *slopes, int k, int fields, double *row) {
    for (int field = 0; field < fields; field++)
        row[field] = *evaluator_output(slopes, k * fields + field);
}

int unknown_fluxes(const Problem *problem, const SlopeConditions *c, Evaluator *slopes,
                   const double *variables, FrameRow *changes) {
    const int fields = problem->unknown_count;
    Frame known = {.fields = fields, .rows = (double[FRAME_ROOM]){0}};
    FrameRow row = {0};
    int count = 0;
    evaluate_point(slopes, variables);
    for (int k = 0; k < c->count; k++) {
        read_row(slopes, k, fields, row);
        frame_add(&known, row, NULL, 0);
    }
    for (int open = 0; open < fields; open++) {
        if (frame_fixes(&known, open) || !problem->form.row[open].diffuses)
            continue;
        for (int k = 0; k < fields; k++) {
            double sum = 0, gross = 0;
            read_row(slopes, c->count + k, fields, row);
            for (int field = 0; field < fields; field++) {
                sum += row[field] * frame_basis(&known, open, field);
                gross += fabs(row[field] * frame_basis(&known, open, field));
            }
            changes[count][k] = fabs(sum) > HAIR * gross ? sum : 0;
        }
        changes[count++][fields] = 0;
    }
    return count;
}

/* One sweep of equilibration, by rows and then by groups of columns. Without it, Gram-Schmidt
 * would find the rows of unknowns in unlike units parallel. */
void balance_slopes(const Problem *problem, const Evaluator *slopes, SlopeConditions *c) {
    const double like_units = 1e-2; /* columns within this factor are left as they are */
    const int fields = problem->unknown_count;
    double column[MAX_UNKNOWNS] = {0};
    for (int k = 0; k < c->count; k++) {
        FrameRow row;
        read_row(slopes, k, fields, row);
        const double largest = largest_magnitude(row, (size_t)fields);
        for (int field = 0; field < fields; field++) {
            double *own = &column[problem->form.row[field].group];
            *own = fmax(*own, fabs(row[field]) / largest);
        }
    }
    for (int field = 0; field < fields; field++) {
        const double size = column[problem->form.row[field].group];
        c->unit[field] = size > 4 * DBL_EPSILON && size < like_units ? ldexp(1, -ilogb(size)) : 0;
    }
}
