/* Properties of interval arithmetic, of means, and of local refinement. */
#include "check.h"

#include "expr/evaluate.h"
#include "expr/expr.h"
#include "expr/parse.h"
#include "expr/ranges.h"
#include "geometry/mesh/topology.h"

static Expr parse(Pool *pool, const char *text) {
    return parse_expression(&(Names){.pool = pool, .dim = 2}, (Source){text, "test", 0, 1});
}

static void an_enclosure_holds_every_value(void) {
    static const char *const texts[] = {"sin(3*x)*cos(x*y)",
                                        "tan(x) + tanh(y)",
                                        "x^2 - y^3",
                                        "1/(x - y)",
                                        "abs(x)^y",
                                        "if(x < y, exp(x), -y)",
                                        "floor(2*x) + fmod(y, 0.7)",
                                        "hypot(x, y)*atan2(y, x)",
                                        "max(x, y)*(x > 0 && y < 1)",
                                        "sqrt(x) + log(y)",
                                        "cosh(x) - erf(y)",
                                        "sign(x)*asinh(5*y)",
                                        "j0(5*y) + j1(3*x)"};
    Pool *pool = pool_create(scope);
    for (int t = 0; t < COUNT_OF(texts); t++) {
        const Expr e = parse(pool, texts[t]);
        Ranger *ranger = ranger_create(scope, pool, e);
        Evaluator *plain = point_evaluator(scope, pool, &e, 1);
        CU_ASSERT_FATAL(ranger && plain);
        for (uint64_t seed = 0; seed < 500; seed++) {
            const double *r = random_array(6, seed);
            const double x = 3 * r[0], y = 3 * r[1], dx = square(r[2]), dy = square(r[3]);
            const Interval within =
                enclose(ranger, &(Ranges){.of = {{x - dx, x + dx}, {y - dy, y + dy}}}).values;
            const double value = evaluate_point(plain,
                                                (double[VAR_COUNT]){x + dx * r[4], y + dy * r[5]}),
                         slack = 1e-12 * fabs(value);
            CU_ASSERT_FALSE(value < within.low - slack || value > within.high + slack);
        }
    }
}

static void an_outline_is_rough_wherever_its_formula_is(void) {
    static const char *const factors[] = {"sin(40*x*y)",        "exp(3*cos(9*x))",
                                          "tanh(12*(x - y^2))", "1/(0.05 + (x - 0.4)^2)",
                                          "sqrt(0.05 + x*y)",   "(x + y < 0.7)",
                                          "max(x, y^2)",        "(1 + x/9)^300/1e13",
                                          "cosh(20*x - 25*y)",  "cos(50*hypot(x, y - 0.3))"};
    Pool *pool = pool_create(scope);
    const char *waves = "0";
    for (int k = 1; k <= 12; k++)
        waves = text_format(scope, "%s + sin(%d*x/4)*cos(y/%d)", waves, k, k);
    for (int t = 0; t < COUNT_OF(factors); t++)
        for (int cells = 4, was_settled = 0; cells <= 64; cells *= 2) {
            const Expr e = parse(pool, text_format(scope, "%s + (1 + x)*%s", waves, factors[t]));
            const double h = 1.0 / cells;
            Ranger *ranger = ranger_create(scope, pool, e);
            const Ranges whole = {.of = {{0, 1}, {0, 1}}};
            Ranger *outline = outline_within(scope, ranger, &whole, (double[]){h, h, 0});
            CU_ASSERT_FATAL(outline != ranger);
            for (int i = 0; i < cells; i++)
                for (int j = 0; j < cells; j++) {
                    const Ranges cell = {.of = {{i * h, i * h + h}, {j * h, j * h + h}}};
                    CU_ASSERT(is_settled(enclose(ranger, &cell)) ||
                              !is_settled(enclose(outline, &cell)));
                }
            was_settled |= is_settled(enclose(outline, &whole));
            CU_ASSERT(was_settled || cells < 64 || t == 5 || t == 6);
        }
}

static void a_mean_misses_no_layer(void) {
    Pool *pool = pool_create(scope);
    for (uint64_t seed = 0; seed < 20; seed++) {
        const double *r = random_array(2, seed), width = pow(10, 2 * r[1] - 4);
        const Expr e = parse(pool, text_format(scope, "if(abs(x - %.17g) < %.17g, 1e-5, 1)",
                                               0.5 + 0.4 * r[0], width / 2));
        const Averager in_series = {
            .ranger = ranger_create(scope, pool, e), .axes = 1, .tolerance = 1e-10, .budget = 4096};
        ASSERT_NEAR(1 / mean_over(&in_series, &(Ranges){.of = {{0, 1}}}), 1 - width + 1e5 * width,
                    1e-8);
    }
}

/* By Euler's formula, T = 2 V - B - 2 with B vertices on the boundary. A hanging node makes T less.
 */
static void bisection_leaves_no_hanging_node(void) {
    const double node[] = {0, 0.3, 1};
    const Mesh *mesh =
        box_mesh(scope, 2, (int[]){2, 2, 0}, (const double *[]){node, node, node}, false);
    for (uint64_t round = 0; round < 5; round++) {
        bool *marked = NEW(scope, bool, mesh->cells.count);
        for (int c = 0; c < mesh->cells.count; c++)
            marked[c] = c == 0 || random_at(round, (uint64_t)c) > 0.8;
        const int before = mesh->cells.count;
        mesh = mesh_bisect(scope, mesh, marked);
        CU_ASSERT_FATAL(mesh && mesh->cells.count > before);
        int outer = 0;
        double area = 0;
        for (int v = 0; v < mesh->vertex_count; v++)
            outer += fmax(fabs(mesh->point[v][0] - 0.5), fabs(mesh->point[v][1] - 0.5)) == 0.5;
        for (int c = 0; c < mesh->cells.count; c++) {
            const int *corner = cell_corners(mesh, c);
            const double *a = mesh->point[corner[0]], *b = mesh->point[corner[1]],
                         *d = mesh->point[corner[2]];
            area += fabs((b[0] - a[0]) * (d[1] - a[1]) - (b[1] - a[1]) * (d[0] - a[0])) / 2;
        }
        CU_ASSERT_EQUAL(mesh->cells.count, 2 * mesh->vertex_count - outer - 2);
        ASSERT_NEAR(area, 1.0, 1e-14);
    }
}

const Test bounds_tests[] = {TEST(an_enclosure_holds_every_value),
                             TEST(an_outline_is_rough_wherever_its_formula_is),
                             TEST(a_mean_misses_no_layer),
                             TEST(bisection_leaves_no_hanging_node),
                             {0}};
