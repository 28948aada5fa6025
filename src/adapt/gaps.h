/* How two solutions differ, and what a difference is to be measured against. */
#pragma once

#include "adapt/solution.h"

typedef struct {
    Distance field[MAX_UNKNOWNS];
    double of_u;
    double complex *of_values;
} Gaps;

bool find_gaps(Scope *scope, const Solution *own, const Solution *other, Gaps *gaps);

/* The components of a vector are judged together, under the number of the first. */
static inline int group_of(const Problem *problem, int field) {
    return problem->is_on_mesh ? problem->form.row[field].group : 0;
}
Distance distance_of_group(const Problem *problem, const Gaps *gaps, int group);

/* Errors as shares of their sizes. */
typedef struct {
    double of_group[MAX_UNKNOWNS];
    double *of_values, *against; /* the latter are the sizes */
} RelativeErrors;

/* From the errors of the groups, and those of the values in the estimate; it sets the worst of
 * that. For an `accuracy` the values count if there are any, each against its size. Otherwise u
 * counts too, and a probe goes by the range of its unknown. */
bool rate_estimate(Scope *scope, const Solution *own, const Gaps *gaps, const double *of_group,
                   bool for_accuracy, ErrorEstimate *estimate, RelativeErrors *relative);
/* The same where each group has `factor` times its gap. */
bool rate_for_accuracy(Scope *scope, const Solution *own, const Gaps *gaps, double factor,
                       ErrorEstimate *estimate, RelativeErrors *relative);

/* The index in `measures` of a value that is no probe. */
int measure_of_value(const Solution *s, int k);
const char *value_name(Scope *scope, const Solution *s, int k);
