#include "check.h"

#include "backends/direct.h"
#include "eigen/search.h"
#include "fd/formulas.h"
#include "linalg/band.h"
#include "linalg/compact.h"
#include "linalg/structure.h"
#include "linalg/vector.h"
#include "linear/methods/omega.h"

#include <stdlib.h>

static void the_poisson_matrix_is_the_textbook_one(void) {
    const Task *system = make_system("-laplace(u) = 1", "4", "u = 2");
    Compact compact;
    CU_ASSERT_FATAL(operator_compact(scope, &system->linear.a, &compact) && compact.matrix->n == 9);
    for (int i = 0; i < 9; i++)
        for (int j = 0; j < 9; j++) {
            const int distance = abs(i % 3 - j % 3) + abs(i / 3 - j / 3);
            CU_ASSERT(csr_at(compact.matrix, i, j) == (distance == 0   ? 64
                                                       : distance == 1 ? -16
                                                                       : 0));
        }
    CU_ASSERT(system->rhs[compact.slot[0]] == 65 && system->rhs[compact.slot[1]] == 33 &&
              system->rhs[compact.slot[4]] == 1);
    CU_ASSERT(operator_stencil(&system->linear.a)->constant && system->linear.a.symmetric);
}

static void layered_coefficients_share_their_rows(void) {
    const Stencil *a = operator_stencil(
        &make_system("-div(if(y < 0.5, 1 + x, 9)*grad(u)) = 1", "60", "u = 0")->linear.a);
    int distinct = 1;
    for (int j = 1; j < a->layout.n[1]; j++)
        distinct += a->rows.record[j] != a->rows.record[j - 1];
    CU_ASSERT(distinct == 4 && !a->constant && a->halved);
}

static void the_band_lu_pivots(void) {
    for (int n = 1; n < 40; n += 3) {
        Entry entries[4 * 40];
        size_t count = 0;
        /* A ring with a zero diagonal but for one entry. */
        entries[count++] = (Entry){0, 0, 1};
        for (int i = 0; i < n; i++)
            for (int d = -1; d <= 2; d += 3)
                entries[count++] =
                    (Entry){i, (i + n + d) % n, d + 0.3 * random_at((uint64_t)n, (uint64_t)i)};
        const Csr *a = csr_from_entries(scope, n, entries, count);
        double *x = random_array((size_t)n, 5), *b = NEW(scope, double, n),
               *found = NEW(scope, double, n);
        BandOrder order;
        LinearMap inverse;
        bool singular = true;
        csr_apply(a, b, x);
        if (!band_order(scope, a, &order) || !band_factor(scope, a, order, &inverse, &singular)) {
            CU_FAIL("the band solver could not run");
            return;
        }
        map_apply(&inverse, found, b);
        CU_ASSERT(!singular && largest_difference(found, x, (size_t)n) < 1e-12);
    }
}

static void lanczos_finds_the_ends_of_the_spectrum(void) {
    double ends[2];
    CU_ASSERT_FATAL(spectrum_ends(scope, &make_system("-laplace(u) = 1", "40", "u = 0")->linear.a,
                                  &(LinearMap){0}, ends));
    ASSERT_NEAR(ends[0], 8 * 1600 * square(sin(PI / 80)), 1e-7);
    ASSERT_NEAR(ends[1], 8 * 1600 * square(cos(PI / 80)), 1e-7);
}

static void the_graph_shows_its_structure(void) {
    const Entry chain[] = {{0, 1, -1}, {1, 2, -1}, {2, 0, -1}},
                both_ways[] = {{0, 1, -1}, {1, 0, -4}, {1, 2, -1}, {2, 1, -9}};
    double *log_scale;
    CU_ASSERT(csr_is_irreducible(scope, csr_from_entries(scope, 3, chain, 3)) &&
              !csr_is_irreducible(scope, csr_from_entries(scope, 3, chain, 2)));
    CU_ASSERT(!csr_is_consistently_ordered(scope, csr_from_entries(scope, 3, chain, 3)) &&
              !csr_balance(scope, csr_from_entries(scope, 3, chain, 3), &log_scale));
    const Csr *balanced = csr_balance(scope, csr_from_entries(scope, 3, both_ways, 4), &log_scale);
    CU_ASSERT(balanced && csr_at(balanced, 0, 1) == -2 && csr_at(balanced, 2, 1) == -3 &&
              csr_is_consistently_ordered(scope, balanced));
}

static void norms_survive_extreme_scales(void) {
    ASSERT_NEAR(vector_norm((double[]){3e200, 4e200}, 2) / 1e200, 5.0, 1e-15);
    ASSERT_NEAR(vector_norm((double[]){3e-200, 4e-200}, 2) / 1e-200, 5.0, 1e-15);
}

static void difference_weights_are_exact_on_polynomials(void) {
    for (int count = 3; count < 9; count++) {
        const double *points = random_array((size_t)count, (uint64_t)count);
        double weights[9], sum = 0;
        difference_weights(points, count, 0.25, 2, weights);
        for (int j = 0; j < count; j++)
            sum += weights[j] * pow(points[j], count - 1);
        ASSERT_NEAR(sum, (count - 1) * (count - 2) * pow(0.25, count - 3), 1e-9);
    }
}

/* Of two rods that do not touch, each has a level of its own. */
static void a_null_space_may_have_several_dimensions(void) {
    double first[] = {1, 2, 0, 0}, second[] = {0, 0, 1, 1}, *weights[] = {first, second};
    double difference[] = {0, 0, 1, 1}, sum[] = {1, 1, 1, 1}, *vectors[] = {difference, sum};
    double b[] = {4, 2, -1, 5}, u[] = {1, 4, 3, 5};
    NullSpace null = {.scope = scope, .dimension = 2, .size = 4, .weights = weights};
    CU_ASSERT_FATAL(nullspace_adopt(&null, vectors, vectors));
    nullspace_project(&null, b);
    nullspace_centre(&null, u);
    CU_ASSERT(largest_difference(b, (double[]){2, -2, -3, 3}, 4) < 1e-14);
    CU_ASSERT(largest_difference(u, (double[]){-2, 1, -1, 1}, 4) < 1e-14);
}

/* Of mode (i, j) of five points on 8 x 8 cells. */
static double poisson_eigenvalue(int i, int j) {
    return 256 * (square(sin(i * PI / 16)) + square(sin(j * PI / 16)));
}

static void inertia_shows_a_missed_twin(void) {
    const Task *system = make_system("-laplace(u) = 0", "8", "u = 0");
    EigenRequest request = {.system = &system->linear, .count = 3, .shift = MISSING};
    double values[] = {poisson_eigenvalue(1, 1), poisson_eigenvalue(1, 2),
                       poisson_eigenvalue(2, 1)},
           zeros[3] = {0};
    const EigenPairs pairs = {STATUS_CONVERGED, .re = values, .im = zeros, .residual = zeros};
    const bool counts = suitesparse_present();
    CU_ASSERT(count_by_inertia(scope, &request, MASS_DEFINITE, &pairs) ==
              (counts ? ALL_FOUND : NOT_COUNTED));
    values[2] = poisson_eigenvalue(2, 2);
    CU_ASSERT(count_by_inertia(scope, &request, MASS_DEFINITE, &pairs) ==
              (counts ? ONE_MISSED : NOT_COUNTED));
    request.shift = values[0];
    CU_ASSERT(count_by_inertia(scope, &request, MASS_DEFINITE, &pairs) ==
              (counts ? ONE_MISSED : NOT_COUNTED));
}

const Test linalg_tests[] = {TEST(a_null_space_may_have_several_dimensions),
                             TEST(the_poisson_matrix_is_the_textbook_one),
                             TEST(inertia_shows_a_missed_twin),
                             TEST(layered_coefficients_share_their_rows),
                             TEST(the_band_lu_pivots),
                             TEST(lanczos_finds_the_ends_of_the_spectrum),
                             TEST(the_graph_shows_its_structure),
                             TEST(norms_survive_extreme_scales),
                             TEST(difference_weights_are_exact_on_polynomials),
                             {0}};
