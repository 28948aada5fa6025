#include "base/numeric.h"
#include "expr/calculus.h"
#include "expr/expr.h"
#include "expr/lexer.h"
#include "problem/model/equation.h"
#include "problem/parse/stages.h"

#include <string.h>

#define FAULT(names, mention, ...)                                                                 \
    (record_error_at((names)->pool->scope, (mention).source, (mention).at, __VA_ARGS__),           \
     scalar_value(ZERO))

static Value far_side(Names *names, Mention mention, const Arguments *args) {
    Problem *problem = names->domain;
    Pool *pool = names->pool;
    Value v = args->value[0];
    if (problem->dim && !problem->mesh)
        return FAULT(names, mention, "other() needs parts, or a mesh");
    for (int k = 0; k < 2 * value_count(&v); k++) {
        Expr *e = &(k % 2 ? v.im : v.e)[k / 2];
        if (args->count != 1 || expr_uses(pool, *e, ~(VARS_KNOWN | VAR_BIT(VAR_U))))
            return FAULT(
                names, mention,
                "other() takes one expression in the unknowns, with no derivative and no in()");
        for (int field = 0; field < problem->unknown_count; field++)
            *e = expr_with(pool, *e, variable_of_field(VAR_U, field),
                           expr_variable(pool, variable_of_field(VAR_OTHER, field)));
    }
    problem->reads_far_side = true;
    return v;
}

Value group_call(Names *names, Mention mention, const Arguments *args) {
    const Problem *problem = names->domain;
    if (strcmp(mention.name, "other") == 0)
        return far_side(names, mention, args);
    if (strcmp(mention.name, "in") != 0)
        return FAULT(names, mention, "%s() with these arguments belongs in a measure",
                     mention.name);
    if (args->count != 1)
        return FAULT(names, mention, "in() takes the name or the number of one group");
    /* Definitions are parsed once before there is a mesh, to find its numbers. */
    return scalar_value(problem->dim ? cells_of_group(problem, args->place)
                                     : expr_variable(names->pool, VAR_LABEL));
}

/* Returns the parameter that stands for it. Equal integrals are taken once. */
static Expr add_reduction(Names *names, Mention mention, Reduction r) {
    Measures *m = ((Problem *)names->domain)->measures;
    int k = r.kind == REDUCE_INTEGRAL ? 0 : m->reduction_count;
    while (k < m->reduction_count && !(m->reduction[k].kind == r.kind && m->reduction[k].e == r.e))
        k++;
    if (k == MAX_REDUCTIONS)
        return FAULT(names, mention,
                     "the measures have more than the limit of %d integrals and points",
                     MAX_REDUCTIONS)
            .e[0];
    m->reduction[k] = r;
    m->reduction_count = max_int(m->reduction_count, k + 1);
    return expr_parameter(names->pool, FIRST_REDUCTION + k);
}

/* A side of constant theta has the length dr. */
static Expr metric_of(const Problem *problem, ReductionKind kind) {
    Pool *pool = problem->pool;
    if (kind != REDUCE_INTEGRAL && kind != REDUCE_BOUNDARY)
        return ONE;
    if (problem->coordinates != POLAR || kind != REDUCE_BOUNDARY)
        return face_metric(pool, problem->coordinates);
    return expr_call(pool, "hypot",
                     expr_mul(pool, expr_variable(pool, VAR_X), expr_variable(pool, VAR_NORMAL)),
                     expr_variable(pool, VAR_NORMAL + 1));
}

static bool is_total_in_time(const Node *node, const void *measures) {
    return node->op == OP_PARAMETER && node->index >= FIRST_REDUCTION &&
           is_over_time(
               ((const Measures *)measures)->reduction[node->index - FIRST_REDUCTION].kind);
}

static bool holds_total_in_time(const Problem *problem, Expr e) {
    return expr_has_node(problem->pool, e, 0, is_total_in_time, problem->measures);
}

/* What is wrong with the expression of a reduction; NULL if nothing is. */
static const char *fault_of(const Problem *problem, const Reduction *r) {
    const Pool *pool = problem->pool;
    if (r->place.is_point && r->kind != REDUCE_FLUX)
        return "takes no point; use at()";
    if (is_over_time(r->kind) && !problem->evolution.order)
        return "needs a run in time";
    if (is_over_time(r->kind))
        return expr_uses(pool, r->e, ~VAR_BIT(VAR_T))
                   ? "takes a measure, such as integral(u) or at(u, 0.5)"
                   : NULL;
    if (expr_uses(pool, r->e,
                  ~(VARS_READABLE | (is_on_boundary(r) ? VARS_NORMAL | VAR_BIT(VAR_OTHER) : 0))))
        return "takes the unknowns and their first derivatives, and the normal and other() only on "
               "a boundary";
    return holds_total_in_time(problem, r->e) ? "cannot hold a measure over time" : NULL;
}

/* Makes a reduction like `r` of each part of a scalar. */
static Value reduce_parts(Names *names, Mention mention, Value v, Reduction r) {
    const Problem *problem = names->domain;
    const bool needs_order = is_extreme(r.kind) || r.kind > REDUCE_TIME_INTEGRAL;
    Expr part[2] = {ZERO, ZERO};
    if (v.rank)
        return FAULT(names, mention, "%s() takes a scalar, not %s", mention.name,
                     shape_text(names->pool->scope, &v));
    if (needs_order && value_is_complex(&v))
        return FAULT(names, mention, "%s() takes no complex value; use real(), imag() or abs()",
                     mention.name);
    for (int k = 0; k <= value_is_complex(&v); k++) {
        r.e = readable(problem, (k ? v.im : v.e)[0], "a measure");
        if (fault_of(problem, &r))
            return FAULT(names, mention, "%s() %s", mention.name, fault_of(problem, &r));
        r.needs_rates |= expr_uses(names->pool, r.e, VARS_RATE);
        r.e = expr_mul(names->pool, metric_of(problem, r.kind), r.e);
        part[k] = add_reduction(names, mention, r);
    }
    return complex_scalar(part[0], part[1]);
}

static Value mean_of(Names *names, Mention mention, const Arguments *args, Reduction r) {
    r.kind = is_on_boundary(&r) ? REDUCE_BOUNDARY : REDUCE_INTEGRAL;
    const Value total = reduce_parts(names, mention, args->value[0], r);
    const Expr size = reduce_parts(names, mention, scalar_value(ONE), r).e[0];
    return complex_scalar(expr_div(names->pool, total.e[0], size),
                          total.im[0] == ZERO ? ZERO : expr_div(names->pool, total.im[0], size));
}

static Value value_at_extreme(Names *names, Mention mention, const Arguments *args, Reduction r) {
    const Problem *problem = names->domain;
    for (int k = 0; k < 4 && problem->evolution.order; k++)
        r.needs_rates |= expr_uses(
            names->pool, (k % 2 ? args->value[k / 2].im : args->value[k / 2].e)[0], VARS_RATE);
    r.is_located = true;
    reduce_parts(names, mention, args->value[0], r);
    return reduce_parts(names, mention, args->value[1],
                        (Reduction){.kind = REDUCE_AT,
                                    .place = whole_boundary(),
                                    .is_at_extreme = true,
                                    .needs_rates = r.needs_rates});
}

static Value value_at_point(Names *names, Mention mention, const Arguments *args, Reduction r) {
    for (int a = 0; a + 1 < args->count; a++) {
        r.at[a] = args->value[1 + a].e[0];
        if (args->value[1 + a].rank || expr_uses(names->pool, r.at[a], ~VAR_BIT(VAR_T)) ||
            holds_total_in_time(names->domain, r.at[a]))
            return FAULT(names, mention, "at() takes numbers for its point");
    }
    return reduce_parts(names, mention, args->value[0], r);
}

/* Of one real field. Its expression is the terms in u_t and u_tt, which the residual of a node
 * lacks. Faces that are not open have no residual, so there it is the integral of the flux. */
static Expr flux_of_field(Names *names, Mention mention, int field, Reduction r) {
    const Problem *problem = names->domain;
    Pool *pool = names->pool;
    const FormRow *row = &problem->form.row[field];
    const double factor = problem->is_on_mesh && expr_is_number(pool, row->factor)
                              ? fabs(pool->nodes[row->factor].value)
                              : 1;
    r.field = field;
    if (r.place.near) {
        r.kind = REDUCE_BOUNDARY;
        r.e = expr_neg(pool, normal_flux(problem, field));
    } else if (problem->is_on_mesh && problem->evolution.order) {
        for (int k = 0; k < 2 * problem->unknown_count; k++) {
            const int rate = variable_of_field(VAR_UT + k % 2, k / 2);
            const Expr weight = expr_partial(pool, problem->evolution.whole[row->equation], rate);
            r.e = expr_add(pool, r.e, expr_mul(pool, weight, expr_variable(pool, rate)));
        }
        r.e = expr_mul(pool, row->factor, r.e);
        r.needs_rates = r.e != ZERO;
    }
    return expr_scale(pool, 1 / factor, add_reduction(names, mention, r));
}

static Value flux_of(Names *names, Mention mention, const Arguments *args, Reduction r) {
    const Problem *problem = names->domain;
    const Node *node = &names->pool->nodes[args->value[0].e[0]];
    const int field = variable_field(node->index);
    if (args->value[0].rank || node->op != OP_VARIABLE || variable_kind(node->index) != VAR_U ||
        (problem->is_on_mesh && !problem->form.row[field].diffuses))
        return FAULT(
            names, mention,
            "flux() takes the name of an unknown that has second derivatives, and a place");
    if (!problem->is_on_mesh && (r.place.test != NO_EXPR || problem->region != NO_EXPR))
        return FAULT(names, mention,
                     "on a grid, flux() takes whole sides, and no region; use boundary_integral(), "
                     "or a geometry");
    if (r.place.side != NO_SIDE && problem->periodic[r.place.side / 2])
        return FAULT(names, mention, "a periodic side holds no residual; use boundary_integral()");
    const Expr re = flux_of_field(names, mention, field, r);
    return complex_scalar(
        re, value_is_complex(args->value) ? flux_of_field(names, mention, field + 1, r) : ZERO);
}

static const struct {
    const char *name;
    ReductionKind kind;
    int values; /* among its arguments, apart from a point or a place */
    Value (*read)(Names *names, Mention mention, const Arguments *args, Reduction r); /* or NULL */
} calls[] = {{"integral", REDUCE_INTEGRAL, 1, NULL},
             {"boundary_integral", REDUCE_BOUNDARY, 1, NULL},
             {"average", REDUCE_INTEGRAL, 1, mean_of},
             {"flux", REDUCE_FLUX, 1, flux_of},
             {"maximum", REDUCE_MAXIMUM, 1, NULL},
             {"minimum", REDUCE_MINIMUM, 1, NULL},
             {"at", REDUCE_AT, 1, value_at_point},
             {"at_maximum", REDUCE_MAXIMUM, 2, value_at_extreme},
             {"at_minimum", REDUCE_MINIMUM, 2, value_at_extreme},
             {"time_integral", REDUCE_TIME_INTEGRAL, 1, NULL},
             {"time_maximum", REDUCE_TIME_MAXIMUM, 1, NULL},
             {"time_minimum", REDUCE_TIME_MINIMUM, 1, NULL}};

static Value measure_call(Names *names, Mention mention, const Arguments *args) {
    const Problem *problem = names->domain;
    int c = 0;
    while (c < COUNT_OF(calls) && strcmp(mention.name, calls[c].name) != 0)
        c++;
    if (c == COUNT_OF(calls))
        return group_call(names, mention, args);
    Reduction r = {.kind = calls[c].kind, .place = whole_boundary()};
    const int coordinates = r.kind == REDUCE_AT ? problem->dim : 0;
    if (args->count != calls[c].values + coordinates + !!args->place.text)
        return FAULT(
            names, mention, "%s() takes %s%s", mention.name,
            calls[c].values == 2 ? "two scalars" : "a scalar",
            coordinates ? text_format(names->pool->scope, " and %d coordinates", coordinates) : "");
    if (failed(names->pool->scope) ||
        (args->place.text && !parse_place(names, problem, args->place, &r.place)))
        return scalar_value(ZERO);
    return calls[c].read ? calls[c].read(names, mention, args, r)
                         : reduce_parts(names, mention, args->value[0], r);
}

static bool check_one_number(const Pool *pool, Source source, const Value *v, const char *what) {
    if (v->rank || expr_uses(pool, v->e[0], ~VAR_BIT(VAR_T)) ||
        expr_uses(pool, v->im[0], ~VAR_BIT(VAR_T)))
        return refuse_at(pool->scope, source, NULL,
                         "%s: put the solution inside integral(), boundary_integral(), average(), "
                         "maximum(), minimum() or at()",
                         what);
    return !failed(pool->scope);
}

static bool read_measure(Names *names, Source source, Measures *m) {
    Scope *scope = names->pool->scope;
    Source name, text;
    if (!split_named(scope, source, "heat = integral(u)", &name, &text))
        return false;
    for (int k = 0; k < m->count; k++)
        if (strcmp(m->name[k], name.text) == 0)
            return refuse_at(scope, name, name.text, "there are two measures called '%s'",
                             name.text);
    const Value value = parse_value(names, text);
    if (!check_one_number(names->pool, source, &value, "a measure is one number"))
        return false;
    m->name[m->count] = name.text;
    m->value[m->count++] = value.e[0];
    if (value_is_complex(&value)) {
        m->name[m->count] = text_format(scope, "%s_imag", name.text);
        m->is_imaginary[m->count] = true;
        m->value[m->count++] = value.im[0];
    }
    /* Later measures may use it, unless the name has a meaning already. */
    if (!is_reserved_name(names, name.text))
        names->definitions[names->definition_count++] = (Definition){
            .name = name.text, .source = source, .state = DEFINITION_GIVEN, .value = value};
    return !failed(scope);
}

static bool read_until(Names *names, Source source, Measures *m) {
    Pool *pool = names->pool;
    const Value test = parse_value(names, source);
    const Op op = pool->nodes[test.e[0]].op;
    if (!check_one_number(pool, source, &test, "this must be a test of measures"))
        return false;
    if (op < OP_LESS || op == OP_EQUAL)
        return refuse_at(pool->scope, source, NULL,
                         "expected a test with < or >, such as 'maximum(u) > 200'");
    m->until = test.e[0];
    m->name[m->count] = "the time of the end";
    m->value[m->count++] = expr_parameter(pool, TIME_PARAMETER);
    return true;
}

bool read_results(Names *names, const ProblemText *text, Problem *problem) {
    Scope *scope = names->pool->scope;
    if (text->measure_count > MAX_NAMED_MEASURES)
        return refuse(scope, "there are more than the limit of %d measures", MAX_NAMED_MEASURES);
    Measures *m = problem->measures = NEW(scope, Measures, 1);
    if (!m || !declare_fields(names, text))
        return false;
    names->domain_call = measure_call;
    names->in_measure = true;
    m->until = NO_EXPR;
    for (int k = 0; k < text->measure_count && read_measure(names, text->measures[k], m);)
        k++;
    m->typed = m->count;
    if (failed(scope) || !read_fields(names, text, problem) ||
        (text->until.text && problem->evolution.order && !read_until(names, text->until, m)))
        return false;
    problem->measures = m->count || m->reduction_count ? m : NULL;
    return true;
}
