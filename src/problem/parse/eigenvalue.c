/* What makes a problem one for eigenvalues: a weight, or the eigenvalue itself by its name. */
#include "base/numeric.h"
#include "expr/calculus.h"
#include "expr/polynomial.h"
#include "problem/model/equation.h"
#include "problem/parse/stages.h"

#include <string.h>

const char *eigenvalue_name(const ProblemText *text, const Problem *problem) {
    static const char usual[] = "lambda";
    if (!text->is_for_modes || text->is_for_stability)
        return NULL;
    if (text->eigenvalue.text)
        return text->eigenvalue.text;
    for (int i = 0; i < text->let_count; i++)
        if (strcmp(text->lets[i].name, usual) == 0)
            return NULL;
    for (int k = 0; k < problem->unknown_count; k++)
        if (strcmp(problem->unknown[k], usual) == 0)
            return NULL;
    return usual;
}

/* Returns its degree. */
static int note_degree(Problem *problem, Expr e, Source source, bool is_condition) {
    Pool *pool = problem->pool;
    const int degree = e == NO_EXPR ? 0 : expr_as_polynomial(pool, e, EIGEN_PARAMETER).degree;
    if (degree >= MOST_POWERS)
        refuse_at(pool->scope, source, NULL,
                  "the eigenvalue may stand only to the first or second power, and not in a "
                  "function, a test or a divisor");
    if (degree && is_condition &&
        (!expr_uses(pool, e, VARS_SLOPE) || expr_uses(pool, e, VAR_BIT(VAR_OTHER)) ||
         expr_uses(pool, expr_as_polynomial(pool, e, EIGEN_PARAMETER).coefficient[1],
                   VAR_BIT(VAR_UN))))
        refuse_at(pool->scope, source, NULL,
                  "a condition with the eigenvalue must give a flux, as u_n = lambda*u does");
    problem->eigenvalue_degree = max_int(problem->eigenvalue_degree, degree);
    return degree;
}

/* A grid takes it in place of a weight, where it multiplies just u. */
static void find_eigenvalue(Problem *problem) {
    Pool *pool = problem->pool;
    for (int k = 0; k < problem->unknown_count; k++) {
        const FormRow *row = &problem->form.row[k];
        note_degree(problem,
                    problem->is_on_mesh ? problem->evolution.whole[row->equation]
                                        : problem->equation,
                    problem->is_on_mesh ? row->text : problem->source, false);
    }
    for (int k = 0; k < problem->source_count; k++)
        if (expr_as_polynomial(pool, problem->sources[k].strength, EIGEN_PARAMETER).degree)
            refuse_at(pool->scope, problem->source, NULL,
                      "the eigenvalue cannot multiply delta(); give a point mass in --weight");
    for (const BoundaryPart *part = problem->parts;
         part && part < problem->parts + problem->part_count; part++)
        for (int c = 0; c < part->conditions.count; c++)
            note_degree(problem, part->conditions.e[c], part->conditions.source[c], true);
    if (problem->is_on_mesh)
        return;
    for (int side = 0; side < 2 * problem->dim; side++)
        problem->needs_mesh |=
            note_degree(problem, problem->side[side].value, problem->side[side].source, true) > 0;
    problem->needs_mesh |= problem->region != NO_EXPR &&
                           note_degree(problem, problem->edge.value, problem->edge.source, true);
    const Expr term = expr_as_polynomial(pool, problem->equation, EIGEN_PARAMETER).coefficient[1];
    problem->needs_mesh |=
        problem->eigenvalue_degree > 1 || pool->nodes[term].degree == DEGREE_NONLINEAR ||
        expr_uses(pool, term, VARS_SLOPE | VARS_SECOND_ORDER | VAR_BIT(VAR_FLUX));
    if (problem->eigenvalue_degree)
        problem->weights[0] = expr_sub(pool, expr_without(pool, term, VARS_UNKNOWN), term);
}

/* Takes each delta() out of the weight of a field, as a point mass. */
static Expr take_out_point_masses(Problem *problem, int field, Expr weight, Source source) {
    Problem bare = *problem;
    bare.sources = problem->point_masses;
    bare.source_count = problem->point_mass_count;
    const Expr rest = take_out_sources(&bare, field, weight, source);
    problem->point_masses = bare.sources;
    problem->point_mass_count = bare.source_count;
    problem->needs_mesh |= bare.source_count && !problem->is_on_mesh;
    return rest;
}

static bool read_weights(Names *names, Source source, Problem *problem) {
    Pool *pool = names->pool;
    const Value weight = source.text ? parse_value(names, source) : scalar_value(ONE);
    const int parts = parts_of_unknown(problem);
    if (weight.rank && (weight.rank > 1 || weight.rows != names->unknown_count))
        return refuse_at(pool->scope, source, NULL,
                         "the weight is a scalar, or a vector with a part for each unknown");
    for (int field = 0; field < problem->unknown_count; field++) {
        const FormRow *row = &problem->form.row[field];
        const int k = weight.rank ? field / parts : 0,
                  first = variable_of_field(VAR_U, field - field % parts);
        const Value u =
            complex_scalar(expr_variable(pool, first),
                           problem->is_complex ? expr_variable(pool, first + VAR_COUNT) : ZERO);
        Value term;
        if (expr_uses(pool, expr_add(pool, weight.e[k], weight.im[k]),
                      ~(VARS_SPACE | VAR_BIT(VAR_LABEL))))
            return refuse_at(pool->scope, source, NULL, "the weight may depend on x, y and z only");
        const bool has_mass = weight.rank || !row->is_multiplier;
        const Expr smooth =
            has_mass ? take_out_point_masses(problem, field, weight.e[k], source) : ZERO;
        value_binary(pool, OP_MUL, complex_scalar(smooth, weight.im[k]), u, false, &term);
        const Expr part = (row->equation % parts ? term.im : term.e)[0];
        problem->weights[field] =
            has_mass ? expr_mul(pool, volume_metric(pool, problem->coordinates), part) : ZERO;
    }
    return !failed(pool->scope);
}

bool read_eigenvalue(Names *names, const ProblemText *text, Problem *problem) {
    Scope *scope = problem->pool->scope;
    if (text->is_for_stability && text->weight.text)
        return refuse_at(scope, text->weight, NULL,
                         "stability takes no weight; write it before the rate, as in 2*u_t");
    if (!read_weights(names, text->weight, problem) || !eigenvalue_name(text, problem))
        return !failed(scope);
    find_eigenvalue(problem);
    if (text->eigenvalue.text && !problem->eigenvalue_degree && !failed(scope))
        return refuse_at(scope, text->eigenvalue, NULL, "no equation or condition holds '%.60s'",
                         text->eigenvalue.text);
    if (problem->eigenvalue_degree && text->weight.text && !failed(scope))
        return refuse_at(scope, text->weight, NULL,
                         "the equations hold the eigenvalue, so they take no weight");
    return !failed(scope);
}
