/* Numbers that the user computes from the solution. */
#pragma once

#include "problem/places.h"

typedef enum {
    REDUCE_INTEGRAL,
    REDUCE_BOUNDARY,
    REDUCE_MAXIMUM,
    REDUCE_MINIMUM,
    REDUCE_AT
} ReductionKind;

/* Turns an expression in the solution and its slopes into one number. */
typedef struct {
    ReductionKind kind;
    Expr e;
    Place place;
    Expr at[3];
} Reduction;

enum { MAX_NAMED_MEASURES = 24, MAX_MEASURES = 2 * MAX_NAMED_MEASURES };

/* Reduction k stands in expressions as parameter FIRST_REDUCTION + k, and may use those before it.
 */
typedef struct {
    int count, reduction_count;
    const char *name[MAX_MEASURES];
    Expr value[MAX_MEASURES];
    bool is_imaginary[MAX_MEASURES]; /* the other part of the one before it */
    Reduction reduction[MAX_REDUCTIONS];
} Measures;

/* The DomainCall outside measures, where only in() has a meaning. Its domain is the problem. */
Value group_call(Names *names, Mention mention, const Arguments *args);

/* `names` must have room for a definition for each. */
bool read_measures(Names *names, const Source *sources, int count, Problem *problem);
