#include "check.h"

#include "expr/calculus.h"
#include "expr/evaluate.h"
#include "expr/expr.h"
#include "expr/functions.h"
#include "expr/parse.h"

#include <string.h>

static Expr parse(Pool *pool, const char *text) {
    return parse_expression(&(Names){.pool = pool, .dim = 3, .pads = true},
                            (Source){text, "test", 0, 1});
}

static double evaluated_at(const Pool *pool, Expr e, double x, double y) {
    return evaluate_point(point_evaluator(scope, pool, &e, 1), (double[VAR_COUNT]){x, y});
}

static void operators_bind_as_on_paper(void) {
    static const struct {
        const char *text;
        double value;
    } cases[] = {{"-x^2", -9},          {"2^3^2", 512},        {"2**-1", 0.5},
                 {"1-2-x", -4},         {"12/x/2", 2},         {"1+2*x<8", 1},
                 {"!y || x>3 && y", 0}, {"if(x!=3, 1, y)", 2}, {"max(1, x, y)", 3},
                 {"−x²·y", -18},        {"x.^2./y", 4.5},      {"np.cos(π)×1d1", -10},
                 {"y⁻¹", 0.5},          {"√(x+1)", 2},         {"dx(x^3*y)", 54},
                 {"Δ(x^2*y)", 4},       {"div([x*y, y])", 3},  {"ln(e)", 1}};
    Pool *pool = pool_create(scope);
    for (int c = 0; c < COUNT_OF(cases); c++)
        ASSERT_NEAR(evaluated_at(pool, parse(pool, cases[c].text), 3, 2), cases[c].value, 1e-15);
    CU_ASSERT_FALSE(failed(scope));
}

static void every_slope_matches_a_difference_quotient(void) {
    Pool *pool = pool_create(scope);
    for (int f = 0; f < function_count; f++) {
        const char *name = functions[f].name;
        const double x = strcmp(name, "acosh") == 0 ? 1.7 : 0.7, h = 1e-6;
        const Expr e = parse(
            pool, text_format(scope, functions[f].arguments == 1 ? "%s(x)" : "%s(x, y)", name));
        for (int a = 0; a < functions[f].arguments && functions[f].slope[a]; a++) {
            const double quotient = (evaluated_at(pool, e, x + !a * h, 0.3 + a * h) -
                                     evaluated_at(pool, e, x - !a * h, 0.3 - a * h)) /
                                    (2 * h);
            ASSERT_NEAR(evaluated_at(pool, expr_partial(pool, e, VAR_X + a), x, 0.3), quotient,
                        1e-8);
        }
    }
}

static void rows_give_the_values_of_the_formula(void) {
    enum { LENGTH = 777 };
    Pool *pool = pool_create(scope);
    const Expr outputs[] = {parse(pool, "sin(3*x)*cos(y) + if(x > y, x*y, 2)"), parse(pool, "x^2"),
                            parse(pool, "y + 1")};
    Evaluator *rows = evaluator_create(scope, pool, outputs, 3,
                                       (Variation){VAR_BIT(VAR_X), VAR_BIT(VAR_Y)}, LENGTH);
    const double *x = random_array(LENGTH, 3), *y = random_array(4, 4);
    for (int j = 0; j < 4; j++) {
        evaluator_run(rows, (const double *[]){x, &y[j]});
        for (int i = 0; i < LENGTH; i++) {
            ASSERT_NEAR(evaluator_output(rows, 0)[i],
                        sin(3 * x[i]) * cos(y[j]) + (x[i] > y[j] ? x[i] * y[j] : 2), 1e-15);
            CU_ASSERT(evaluator_output(rows, 1)[i] == x[i] * x[i] &&
                      evaluator_output(rows, 2)[i] == y[j] + 1);
        }
    }
}

static void nonlinearity_is_seen_where_the_derivative_hides_it(void) {
    Pool *pool = pool_create(scope);
    const Expr linear = parse(pool, "if(x > 0, u, 2*u_x)/y + dx(x*u)"),
               step = parse(pool, "u_xx + (u > 0)");
    CU_ASSERT(pool->nodes[linear].degree == DEGREE_LINEAR &&
              pool->nodes[step].degree == DEGREE_NONLINEAR);
}

static void bad_data_survives_a_test(void) {
    static const char *const texts[] = {"if(sqrt(x) > 1, 1, 2)", "max(sqrt(x), 1)",
                                        "min(1, sqrt(x))", "sign(log(x))"};
    Pool *pool = pool_create(scope);
    for (int t = 0; t < COUNT_OF(texts); t++)
        CU_ASSERT(isnan(evaluated_at(pool, parse(pool, texts[t]), -1, 0)));
    CU_ASSERT(evaluated_at(pool, parse(pool, "if(x > 0 && sqrt(x) > 1, sqrt(x), 5)"), -1, 0) == 5);
}

static void each_unknown_has_its_own_variables(void) {
    Pool *pool = pool_create(scope);
    Names names = {
        .pool = pool, .dim = 2, .unknowns = (const char *[]){"T", "Tw"}, .unknown_count = 2};
    const int t = VAR_U, t_x = VAR_UX, w = variable_of_field(VAR_U, 1),
              w_x = variable_of_field(VAR_UX, 1), w_y = variable_of_field(VAR_UY, 1),
              w_xy = variable_of_field(VAR_UXY, 1);
    const Expr e = parse_expression(&names, (Source){"T^2*Tw_y + 3*Tw", "test", 0, 1});
    const Expr outputs[] = {e,
                            expr_partial(pool, e, t),
                            expr_partial(pool, e, w),
                            expr_total_derivative(pool, e, 0),
                            expr_with(pool, e, w, ONE),
                            expr_without(pool, e, VARS_GRADIENT)};
    const double wanted[] = {4 * 5 + 21, 4 * 5, 3, 4 * 11 * 5 + 4 * 13 + 3 * 17, 4 * 5 + 3, 21};
    double values[2 * VAR_COUNT] = {0};
    values[t] = 2, values[w_y] = 5, values[w] = 7;
    values[t_x] = 11, values[w_xy] = 13, values[w_x] = 17;
    Evaluator *all = point_evaluator(scope, pool, outputs, COUNT_OF(outputs));
    evaluate_point(all, values);
    for (int o = 0; o < COUNT_OF(outputs); o++)
        CU_ASSERT(*evaluator_output(all, o) == wanted[o]);
    parse_expression(&names, (Source){"u", "test", 0, 1});
    CU_ASSERT(failed(scope));
}

static void a_parameter_changes_without_a_new_evaluator(void) {
    Pool *pool = pool_create(scope);
    const Expr e = expr_mul(pool, expr_call(pool, "exp", expr_parameter(pool, 0), NO_EXPR),
                            parse(pool, "x^2"));
    Evaluator *row = evaluator_create(scope, pool, &e, 1, (Variation){VAR_BIT(VAR_X), 0}, 2);
    for (int value = 0; value < 3; value++) {
        pool_set_parameter(pool, 0, value);
        evaluator_run(row, (const double *[]){(double[]){2, 3}});
        ASSERT_NEAR(evaluator_output(row, 0)[1], 9 * exp(value), 1e-15);
    }
}

const Test expression_tests[] = {TEST(each_unknown_has_its_own_variables),
                                 TEST(a_parameter_changes_without_a_new_evaluator),
                                 TEST(operators_bind_as_on_paper),
                                 TEST(every_slope_matches_a_difference_quotient),
                                 TEST(rows_give_the_values_of_the_formula),
                                 TEST(nonlinearity_is_seen_where_the_derivative_hides_it),
                                 TEST(bad_data_survives_a_test),
                                 {0}};
