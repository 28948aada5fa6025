/* The fast sparse kernels, against plain loops. */
#include "check.h"

#include "geometry/mesh/topology.h"
#include "linalg/products.h"
#include "multigrid/sparse/relax.h"

#include <stdlib.h>

static int random_below(int count, uint64_t seed, uint64_t index) {
    return (int)((random_at(seed, index) + 1) / 2 * count);
}

/* Its pattern is symmetric, with rows of all lengths, and its values are exact as floats. */
static Csr *random_matrix(int n, int reach, uint64_t seed) {
    const size_t pairs = 4 * (size_t)n;
    Entry *entries = NEW(scope, Entry, 2 * pairs + (size_t)n);
    size_t count = 0;
    for (size_t k = 0; k < pairs; k++) {
        const int i = k % 7 ? random_below(n, seed, k) : 0;
        const int j = (i + 1 + random_below(k % 7 ? reach : n, seed + 1, k)) % n;
        entries[count++] = (Entry){i, j, -random_below(8, seed + 2, k)};
        entries[count++] = (Entry){j, i, -random_below(8, seed + 3, k)};
    }
    for (int i = 0; i < n; i++)
        entries[count++] = (Entry){i, i, i ? 200 : 9 * n};
    return csr_from_entries(scope, n, entries, count);
}

static const int sizes[] = {2, 5, 511, 513, 9000};

static void slices_multiply_as_rows_do(void) {
    for (int k = 0; k < COUNT_OF(sizes); k++) {
        const size_t n = (size_t)sizes[k];
        const Csr *a = random_matrix(sizes[k], 30, n);
        double *x = random_array(n, 1), *got = random_array(n, 2), *want = random_array(n, 2);
        Sliced sliced;
        CU_ASSERT_FATAL(sliced_create(scope, a, NULL, &sliced));
        sliced_multiply_add(&sliced, got, got, -1, x);
        csr_residual(a, want, x, want);
        CU_ASSERT(largest_difference(got, want, n) < 1e-9);
    }
}

static const int *turn_of_row;

static int compare_turns(const void *a, const void *b) {
    const int i = *(const int *)a, j = *(const int *)b;
    return turn_of_row[i] != turn_of_row[j] ? turn_of_row[i] - turn_of_row[j] : i - j;
}

static void plain_sweep(const Csr *a, const int *order, double *u, const double *f, double omega,
                        bool reversed) {
    for (int k = 0; k < a->n; k++) {
        const int i = order[reversed ? a->n - 1 - k : k];
        double r = f[i];
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            r -= a->value[e] * u[a->column[e]];
        u[i] += omega * r / csr_at(a, i, i);
    }
}

static void check_sweeps(const Csr *a, const int *node, int width, double omega) {
    const size_t n = (size_t)a->n;
    int *turn = NEW(scope, int, n), *order = NEW(scope, int, n);
    double *f = random_array(n, 1), *got = random_array(n, 2), *want = NEW(scope, double, n);
    double *residual = random_array(n, 3), *plain_residual = random_array(n, 4);
    Relaxer relaxer = {0};
    CU_ASSERT_FATAL(relaxer_create(scope, a, node, omega, NULL, &relaxer));
    CU_ASSERT(!node || (relaxer.nodes.run && relaxer.nodes.width == width));
    plan_sweeps(a, width, &(Schedule){0}, turn);
    for (int i = 0; i < a->n; i++) {
        order[i] = i;
        turn[i] = node && i && node[i] == node[i - 1] ? turn[i - 1] : turn[i];
    }
    turn_of_row = turn;
    qsort(order, n, sizeof *order, compare_turns);
    for (int sweep = 0; sweep < 3; sweep++) {
        plain_sweep(a, order, want, f, omega, sweep == 2);
        csr_residual(a, plain_residual, want, f);
        if (sweep) {
            relax_sweep(&relaxer, got, f, sweep == 2);
            relaxer_residual(&relaxer, residual, got, f);
        } else {
            got[0] = MISSING;
            relax_from_zero(&relaxer, got, f);
            residual_after_first_sweep(&relaxer, residual, got);
        }
        CU_ASSERT(largest_difference(got, want, n) < 1e-14);
        CU_ASSERT(largest_difference(residual, plain_residual, n) < 1e-11);
    }
}

static void coloured_sweeps_are_gauss_seidel(void) {
    for (int k = 0; k < COUNT_OF(sizes); k++) {
        check_sweeps(random_matrix(sizes[k], 30, 1), NULL, 1, 1);
        check_sweeps(random_matrix(sizes[k], sizes[k], 2), NULL, 1, 0.75);
    }
}

/* Each entry of a random matrix becomes a block. With gaps, every ninth node lacks an unknown. */
static void check_blocks(int nodes, int width, bool has_gaps, double omega) {
    const Csr *graph = random_matrix(nodes, 30, 4);
    int *first = NEW(scope, int, nodes + 1), *node = NEW(scope, int, nodes *width);
    Entry *entries = NEW(scope, Entry, csr_count(graph) * (size_t)(width * width));
    size_t count = 0;
    for (int i = 0; i < nodes; i++)
        first[i + 1] = first[i] + width - (has_gaps && (nodes - i) % 9 == 1);
    for (int i = 0; i < nodes; i++)
        for (int row = first[i]; row < first[i + 1]; row++) {
            node[row] = i;
            for (size_t e = graph->start[i]; e < graph->start[i + 1]; e++)
                for (int j = first[graph->column[e]]; j < first[graph->column[e] + 1];
                     j++, count++) {
                    const double share = row == j ? 4 : (1 + random_below(4, 5, count)) / 4.0;
                    entries[count] = (Entry){row, j, share * graph->value[e]};
                }
        }
    check_sweeps(csr_from_entries(scope, first[nodes], entries, count), node, width, omega);
}

static void sweeps_in_blocks_are_gauss_seidel(void) {
    for (int k = 2; k < COUNT_OF(sizes); k++)
        for (int width = 2; width <= WIDEST_NODE; width++) {
            check_blocks(sizes[k], width, false, 1);
            check_blocks(sizes[k], width, true, 0.75);
        }
}

/* A chain of like nodes, in which one coupling differs by rounding and another by more. */
static void equal_rows_of_blocks_are_stored_once(void) {
    enum { ROWS = 200, NOISY = 41, UNLIKE = 81 };
    Entry entries[6 * ROWS];
    int node[ROWS];
    size_t count = 0;
    for (int i = 0; i < ROWS; i++) {
        node[i] = i / 2;
        for (int j = max_int(i - i % 2 - 2, 0); j < min_int(i - i % 2 + 4, ROWS); j++)
            entries[count++] = (Entry){i, j, j == i ? 8 : -1};
        if (i == NOISY || i == UNLIKE)
            entries[count++] = (Entry){i, i + 2, i == NOISY ? 1e-15 : 0.5};
    }
    const Csr *a = csr_from_entries(scope, ROWS, entries, count);
    Relaxer relaxer = {0};
    CU_ASSERT_FATAL(relaxer_create(scope, a, node, 1, NULL, &relaxer) && relaxer.nodes.run);
    const NodeRow *row = relaxer.nodes.run->node;
    CU_ASSERT(row[NOISY / 2].weight[LATER] == row[1].weight[LATER]);
    CU_ASSERT(row[UNLIKE / 2].weight[LATER] != row[1].weight[LATER]);
    check_sweeps(a, node, 2, 1);
}

static void transposes_and_blocks_keep_each_entry(void) {
    const Csr *whole = random_matrix(9000, 30, 3), *t = csr_transpose(scope, whole);
    const Csr *block = csr_block(scope, whole, 100, 8000, 50, 7000);
    Csr *lean = csr_copy(scope, whole);
    size_t wrong = 0, in_block = 0, zeros = 0;
    csr_drop_zeros(lean);
    for (int i = 0; i < whole->n; i++)
        for (size_t e = whole->start[i]; e < whole->start[i + 1]; e++) {
            const int j = whole->column[e];
            const bool is_in_block = i >= 100 && i < 8000 && j >= 50 && j < 7000;
            wrong += csr_at(t, j, i) != whole->value[e] || csr_at(lean, i, j) != whole->value[e];
            wrong += is_in_block && csr_at(block, i - 100, j - 50) != whole->value[e];
            in_block += is_in_block;
            zeros += whole->value[e] == 0;
        }
    CU_ASSERT(!wrong && csr_count(t) == csr_count(whole) && csr_count(block) == in_block);
    CU_ASSERT(zeros && csr_count(lean) == csr_count(whole) - zeros);
}

static void a_box_has_the_facets_of_its_sides(void) {
    enum { N = 19 };
    double node[N + 1];
    for (int i = 0; i <= N; i++)
        node[i] = i;
    for (int dim = 1; dim <= 3; dim++) {
        const int cells[] = {N, dim > 1 ? N : 0, dim > 2 ? N : 0},
                  facets[] = {2, 4 * N, 12 * N * N};
        const Mesh *mesh = box_mesh(scope, dim, cells, (const double *[]){node, node, node}, false);
        Boundary boundary = {0};
        CU_ASSERT(find_boundary(scope, mesh, &boundary) && boundary.count == facets[dim - 1]);
    }
}

const Test sparse_tests[] = {TEST(slices_multiply_as_rows_do),
                             TEST(coloured_sweeps_are_gauss_seidel),
                             TEST(sweeps_in_blocks_are_gauss_seidel),
                             TEST(equal_rows_of_blocks_are_stored_once),
                             TEST(transposes_and_blocks_keep_each_entry),
                             TEST(a_box_has_the_facets_of_its_sides),
                             {0}};
