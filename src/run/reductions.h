/* Takes the numbers that measures are made of, one after another. */
#pragma once

#include "discrete/discrete.h"

/* What a run in time knows beyond u. All may be NULL. */
typedef struct {
    const Expr *rates; /* tables of u_t for each field, and then of u_tt */
    const double
        *remembered; /* the reductions over time; without rates, also those that need them */
} TimeData;

typedef struct {
    const Discrete *discrete;
    const double *u;
    TimeData time;
    Point extreme;   /* where the last one that is located lies */
    bool is_at_node; /* and if that was not found between the nodes */
} Reducing;

/* Does its value come from TimeData.remembered? */
static inline bool is_remembered(const Reducing *reducing, const Reduction *r) {
    return is_over_time(r->kind) || (r->needs_rates && !reducing->time.rates);
}

static inline double remembered_value(const Reducing *reducing, int k) {
    return reducing->time.remembered ? reducing->time.remembered[k] : MISSING;
}

/* e with the tables in place of its rates, or NaN if there are none. */
Expr with_rates(const Problem *problem, Expr e, const Expr *rates);

/* That of at(); else 0. */
void point_of_reduction(Scope *scope, const Reducing *reducing, const Reduction *r, Point point);
/* An extreme sets the point. */
double take_reduction(Scope *scope, Reducing *reducing, const Reduction *r, Point point);
/* Takes number k of the problem's, or remembers it, and leaves it in the pool. */
double settle_reduction(Scope *scope, Reducing *reducing, int k);

/* NaN outside. */
double read_at(Scope *scope, const Discrete *d, const double *u, Expr e, const Point point);
/* Between the nodes, along each axis. NaN outside a mesh. */
void spacing_at(Scope *scope, const Discrete *d, const Point point, Point spacing);
