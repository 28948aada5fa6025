#include "expr/calculus.h"
#include "expr/expr.h"
#include "expr/lexer.h"
#include "problem/parse/stages.h"

#include <string.h>

#define FAULT(names, mention, ...)                                                                 \
    (record_error_at((names)->pool->scope, (mention).source, (mention).at, __VA_ARGS__),           \
     scalar_value(ZERO))

Value group_call(Names *names, Mention mention, const Arguments *args) {
    const Problem *problem = names->domain;
    if (strcmp(mention.name, "in") != 0)
        return FAULT(names, mention, "%s() with these arguments belongs in a measure",
                     mention.name);
    if (args->count != 1)
        return FAULT(names, mention, "in() takes the name or the number of one group");
    /* Definitions are parsed once before there is a mesh, to find its numbers. */
    return scalar_value(problem->dim ? cells_of_group(problem, args->place)
                                     : expr_variable(names->pool, VAR_LABEL));
}

static bool read_reduction(Names *names, Mention mention, const Arguments *args, Expr e,
                           Reduction *r) {
    static const char *const calls[] = {[REDUCE_INTEGRAL] = "integral",
                                        [REDUCE_BOUNDARY] = "boundary_integral",
                                        [REDUCE_MAXIMUM] = "maximum",
                                        [REDUCE_MINIMUM] = "minimum",
                                        [REDUCE_AT] = "at"};
    const Problem *problem = names->domain;
    Pool *pool = names->pool;
    *r = (Reduction){.e = expr_expand_fluxes(pool, e, "a measure"), .place = whole_boundary()};
    while (strcmp(mention.name, calls[r->kind]) != 0)
        r->kind++;
    const int wanted =
        1 + (r->kind == REDUCE_AT ? problem->dim : r->kind == REDUCE_BOUNDARY && args->place.text);
    const VarSet allowed = VARS_KNOWN | VAR_BIT(VAR_LABEL) | VAR_BIT(VAR_U) | VARS_GRADIENT |
                           (r->kind == REDUCE_BOUNDARY ? VARS_NORMAL : 0);
    const char *fault = NULL;
    if (args->count != wanted || args->value[0].rank)
        fault = text_format(pool->scope, "takes a scalar%s",
                            r->kind == REDUCE_AT
                                ? text_format(pool->scope, " and %d coordinates", problem->dim)
                                : "");
    else if ((r->kind == REDUCE_MAXIMUM || r->kind == REDUCE_MINIMUM) &&
             value_is_complex(args->value))
        fault = "takes no complex value; use real(), imag() or abs()";
    else if (expr_uses(pool, r->e, ~allowed))
        fault = "takes the unknowns and their first derivatives in space, and the normal only on a "
                "boundary";
    for (int a = 0; r->kind == REDUCE_AT && a < problem->dim && !fault; a++)
        if (args->value[1 + a].rank ||
            expr_uses(pool, r->at[a] = args->value[1 + a].e[0], ~VAR_BIT(VAR_T)))
            fault = "takes numbers for its point";
    if (fault)
        return refuse_at(pool->scope, mention.source, mention.at, "%s() %s", mention.name, fault);
    /* A side of constant theta has the length dr. */
    const Expr by_side =
        problem->coordinates == POLAR && r->kind == REDUCE_BOUNDARY
            ? expr_call(pool, "hypot",
                        expr_mul(pool, expr_variable(pool, VAR_X), expr_variable(pool, VAR_NORMAL)),
                        expr_variable(pool, VAR_NORMAL + 1))
            : face_metric(pool, problem->coordinates);
    if (r->kind == REDUCE_INTEGRAL || r->kind == REDUCE_BOUNDARY)
        r->e = expr_mul(pool, by_side, r->e);
    return !args->place.text || parse_place(names, problem, args->place, &r->place);
}

static Value measure_call(Names *names, Mention mention, const Arguments *args) {
    Measures *m = ((Problem *)names->domain)->measures;
    if (strcmp(mention.name, "in") == 0)
        return group_call(names, mention, args);
    Expr part[2] = {ZERO, ZERO};
    for (int k = 0; k <= value_is_complex(args->value); k++) {
        if (m->reduction_count == MAX_REDUCTIONS)
            return FAULT(names, mention,
                         "the measures have more than the limit of %d integrals and points",
                         MAX_REDUCTIONS);
        read_reduction(names, mention, args, (k ? args->value[0].im : args->value[0].e)[0],
                       &m->reduction[m->reduction_count]);
        part[k] = expr_parameter(names->pool, FIRST_REDUCTION + m->reduction_count++);
    }
    return complex_scalar(part[0], part[1]);
}

static bool read_measure(Names *names, Source source, Measures *m) {
    Scope *scope = names->pool->scope;
    const char *sign = strchr(source.text, '=');
    const Source name =
        source_part(scope, source, source.text, sign ? (size_t)(sign - source.text) : 0);
    if (!sign || !is_name(name.text))
        return refuse_at(scope, source, source.text,
                         "expected NAME = EXPRESSION, as in 'heat = integral(u)'");
    for (int k = 0; k < m->count; k++)
        if (strcmp(m->name[k], name.text) == 0)
            return refuse_at(scope, name, name.text, "there are two measures called '%s'",
                             name.text);
    const Value value = parse_value(names, source_part(scope, source, sign + 1, strlen(sign + 1)));
    if (value.rank || expr_uses(names->pool, value.e[0], ~VAR_BIT(VAR_T)) ||
        expr_uses(names->pool, value.im[0], ~VAR_BIT(VAR_T)))
        return refuse_at(scope, source, NULL,
                         "a measure is one number: put the solution inside integral(), "
                         "boundary_integral(), maximum(), minimum() or at()");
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

bool read_measures(Names *names, const Source *sources, int count, Problem *problem) {
    Scope *scope = names->pool->scope;
    if (count > MAX_NAMED_MEASURES)
        return refuse(scope, "there are more than the limit of %d measures", MAX_NAMED_MEASURES);
    if (!count || !(problem->measures = NEW(scope, Measures, 1)))
        return !failed(scope);
    names->domain_call = measure_call;
    for (int k = 0; k < count && read_measure(names, sources[k], problem->measures);)
        k++;
    return !failed(scope);
}
