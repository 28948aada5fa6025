/* Looks at the expressions of a problem at single points, before there is a grid. */
#pragma once

#include "expr/evaluate.h"
#include "problem/model/problem.h"

enum { INTERIOR = -1 };

typedef struct {
    const Problem *problem;
    Evaluator *evaluator, *region;
    double at[MAX_UNKNOWNS * VAR_COUNT];
} PointSampler;

/* Flux nodes count as 0. */
bool point_sampler(Scope *scope, const Problem *problem, const Expr *outputs, int count,
                   PointSampler *sampler);
/* Moves to point number k of a fixed random sequence, on a side or in the INTERIOR. False if that
 * is outside the region. */
bool sampler_move(PointSampler *sampler, int side, int k);
/* The first output at `at`. */
static inline double sampler_value(PointSampler *sampler) {
    return evaluate_point(sampler->evaluator, sampler->at);
}
/* Any output, from the last call of sampler_value. */
static inline double sampler_output(const PointSampler *sampler, int index) {
    return *evaluator_output(sampler->evaluator, index);
}

/* The median of the values that are finite and not 0, at some points and likely values of the
 * unknowns; 0 if there are none. */
double typical_value(const Problem *problem, Expr e);
/* Is it the same at all of those, to rounding? */
bool is_constant(const Problem *problem, Expr e, double *value);
