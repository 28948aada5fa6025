/* An operator as a matrix on its unknowns alone, numbered with x fastest. */
#pragma once

#include "linalg/operator.h"

typedef struct {
    const Csr *matrix;
    const size_t *slot; /* where each unknown stands in a vector; NULL if at its own number */
    int count;
} Compact;

bool operator_compact(Scope *scope, const Operator *a, Compact *compact);
/* The same, with the matrix in a scope of its own. The functions below do not need it. */
bool operator_compact_within(Scope *scope, Scope *matrix_scope, const Operator *a,
                             Compact *compact);
void compact_gather(const Compact *compact, const double *vector, double *out);
void compact_scatter(const Compact *compact, double *vector, const double *in);
/* Turns a map on compact vectors into one on the operator's vectors. */
bool compact_lift(Scope *scope, const Compact *compact, LinearMap *map);

/* block.c: operations on several vectors at once, which read each of them from memory only once.
 * Small matrices are stored by columns. */
/* y[j] = A x[j]. `room` holds SIDE_BY_SIDE vectors. */
void block_apply(const Operator *a, double *const *y, double *const *x, int count, double *room);

/* g[i + j count] = x[i] . y[j]. If `symmetric`, only one triangle is computed. */
bool block_gram(Scope *scope, double *const *x, double *const *y, int count, bool symmetric,
                size_t size, double *g);

/* out[j] = the sum of c[i + j inputs] x[i]. The outputs may be among the inputs. */
bool block_combine(Scope *scope, double *const *x, int inputs, const double *c, double *const *out,
                   int outputs, size_t size);
