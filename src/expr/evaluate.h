/* Evaluates expressions along a row of points. Each subexpression is computed once, and as
 * seldom as its variables allow: once for all rows, once per row, or at every point. */
#pragma once

#include "expr/node.h"

typedef struct {
    VarSet same_in_all_rows; /* such as x: an array that is read at the first run only */
    VarSet same_along_row;   /* such as y: one value for each run */
} Variation;

/* One thread's workspace. */
typedef struct Evaluator Evaluator;

Evaluator *evaluator_create(Scope *scope, const Pool *pool, const Expr *outputs, int count,
                            Variation variation, int length);
/* inputs[v] points to the values of variable v, for each one that the outputs use. */
void evaluator_run(Evaluator *evaluator, const double *const *inputs);
/* The values of one output, at an address that never changes. */
const double *evaluator_output(const Evaluator *evaluator, int index);

/* An evaluator for single points, whose variables are values[v]. */
Evaluator *point_evaluator(Scope *scope, const Pool *pool, const Expr *outputs, int count);
/* Returns the first output. */
double evaluate_point(Evaluator *evaluator, const double *values);

/* The value of an expression that has no variables. */
double constant_of(Scope *scope, const Pool *pool, Expr e);
