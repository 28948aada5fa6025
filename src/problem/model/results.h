/* What the user makes of a solution: numbers, which are measures, and functions, which are fields.
 */
#pragma once

#include "problem/model/places.h"

typedef enum {
    REDUCE_INTEGRAL,
    REDUCE_BOUNDARY,
    REDUCE_MAXIMUM,
    REDUCE_MINIMUM,
    REDUCE_AT,
    REDUCE_FLUX,
    REDUCE_TIME_INTEGRAL,
    REDUCE_TIME_MAXIMUM,
    REDUCE_TIME_MINIMUM
} ReductionKind;

static inline bool is_extreme(ReductionKind kind) {
    return kind == REDUCE_MAXIMUM || kind == REDUCE_MINIMUM;
}

static inline bool is_over_time(ReductionKind kind) {
    return kind >= REDUCE_TIME_INTEGRAL;
}

/* Turns an expression in the solution and its slopes into one number; or, over time, an expression
 * in earlier reductions. */
typedef struct {
    ReductionKind kind;
    Expr e;
    Place place;
    Expr at[3];
    int field;          /* of a flux */
    bool takes_peak;    /* in place of an integral, the largest term of its sum */
    bool is_located;    /* an extreme whose point the next reductions use */
    bool is_at_extreme; /* one of those */
    bool needs_rates;   /* it, or its extreme, holds u_t */
} Reduction;

static inline bool is_on_boundary(const Reduction *r) {
    return r->kind == REDUCE_BOUNDARY || r->place.source.text;
}

enum { MAX_NAMED_MEASURES = 24, MAX_MEASURES = 2 * MAX_NAMED_MEASURES + 1 };

/* Reduction k stands in expressions as parameter FIRST_REDUCTION + k, and may use those before it.
 */
typedef struct {
    int count, reduction_count;
    int typed; /* of the count; with `until`, the time of the end follows, to get an error bar */
    const char *name[MAX_MEASURES];
    Expr value[MAX_MEASURES];
    bool is_imaginary[MAX_MEASURES]; /* the other part of the one before it */
    Reduction reduction[MAX_REDUCTIONS];
    Expr until; /* the test that ends a run, or NO_EXPR */
} Measures;

enum { MAX_DERIVED = 24, MAX_DERIVED_PARTS = MAX_DERIVED * (2 * MAX_UNKNOWNS + 1) };

/* One real function: a component of a field, its imaginary part, or the magnitude of them all. */
typedef struct {
    const char *name;
    Expr e;
    bool is_imaginary, is_magnitude;
} DerivedPart;

/* Its parts are its components, row by row, each with its imaginary part if the field is complex.
 * The magnitude of a vector or a tensor comes last. */
typedef struct {
    const char *name;
    int rank, rows, columns;
    bool is_complex;
    int first, count;
} DerivedField;

typedef struct {
    int count, part_count;
    DerivedField field[MAX_DERIVED];
    DerivedPart part[MAX_DERIVED_PARTS];
    bool needs_rates;
} Derived;
