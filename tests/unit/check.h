/* What the CUnit suites share. */
#pragma once

#include "base/numeric.h"
#include "run/task.h"

#include <CUnit/CUnit.h>

/* A list of tests ends with a row that has no name. */
typedef struct {
    const char *name;
    void (*run)(void);
} Test;
#define TEST(function)                                                                             \
    { #function, function }

extern const Test text_tests[], expression_tests[], kernel_tests[], linalg_tests[],
    multigrid_tests[], sparse_tests[], bounds_tests[], allocation_tests[];

/* Each test starts with this scope empty and free of errors. */
extern Scope *const scope;

/* Equal within tolerance times the larger of |want| and 1. */
#define ASSERT_NEAR(got, want, tolerance)                                                          \
    CU_ASSERT(fabs((got) - (want)) <= (tolerance)*fmax(fabs(want), 1))

double *random_array(size_t count, uint64_t seed);
double largest_difference(const double *a, const double *b, size_t count);
/* A system from an equation, n and a condition for all sides. */
const Task *make_system(const char *equation, const char *n, const char *boundary);
