#include "check.h"

#include "fd/formulas.h"
#include "run/discretizations.h"
#include <CUnit/Basic.h>

static Context context;
static Scope shared = {&context, NULL};
Scope *const scope = &shared;

double *random_array(size_t count, uint64_t seed) {
    double *values = NEW(scope, double, count);
    for (size_t i = 0; i < count; i++)
        values[i] = random_at(seed, i);
    return values;
}

double largest_difference(const double *a, const double *b, size_t count) {
    double largest = 0;
    for (size_t i = 0; i < count; i++)
        largest = isnan(a[i] - b[i]) ? HUGE_VAL : fmax(largest, fabs(a[i] - b[i]));
    return largest;
}

const Task *make_system(const char *equation, const char *n, const char *boundary) {
    const Request request = {.problem = {.equation = {equation, "equation", 0, 1},
                                         .n = {n, "n", 0, 1},
                                         .boundary = {boundary, "boundary", 0, 1}},
                             .discretization = &finite_differences,
                             .scheme = SCHEME_UPWIND};
    Task *task = NEW(scope, Task, 1);
    return task && task_create(scope, &request, NULL, discretize_whole, task) ? task : NULL;
}

static void clean_up(void) {
    scope_free(scope);
    clear_error(scope);
}

int main(void) {
    const struct {
        const char *name;
        const Test *tests;
    } suites[] = {{"text", text_tests},           {"expression", expression_tests},
                  {"kernels", kernel_tests},      {"linalg", linalg_tests},
                  {"multigrid", multigrid_tests}, {"sparse", sparse_tests},
                  {"bounds", bounds_tests},       {"allocation", allocation_tests}};
    if (CU_initialize_registry() != CUE_SUCCESS)
        return 1;
    for (int s = 0; s < COUNT_OF(suites); s++) {
        CU_pSuite suite =
            CU_add_suite_with_setup_and_teardown(suites[s].name, NULL, NULL, NULL, clean_up);
        for (const Test *test = suites[s].tests; test->name; test++)
            CU_add_test(suite, test->name, test->run);
    }
    CU_basic_run_tests();
    const unsigned failures = CU_get_number_of_failures();
    CU_cleanup_registry();
    return failures > 0;
}
