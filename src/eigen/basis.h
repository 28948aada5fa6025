/* A growing set of vectors that are orthonormal in the inner product of B. */
#pragma once

#include "linalg/operator.h"

typedef struct {
    Scope *scope;
    const Operator *shape; /* an operator on these vectors */
    const Operator *b;     /* NULL for the plain inner product */
    double **v;            /* v[count] and beyond are spare, or NULL */
    int count, most;
    double *product, *work;
    unsigned long seed;
} Basis;

bool basis_create(Scope *scope, const Operator *shape, const Operator *b, unsigned long seed,
                  Basis *basis);
/* Vector number `index`, which is made on first use. NULL without memory. */
double *basis_slot(Basis *basis, int index);

/* B x, or x itself if there is no B. The next call may overwrite it. */
const double *basis_weigh(const Basis *basis, const double *x);
/* Makes w orthogonal to the first `count` vectors, and of norm 1. Adds its parts along them to h,
 * unless that is NULL. Returns the norm that was left, or 0 if w lay in their span. */
double basis_orthonormalise(const Basis *basis, double *w, int count, double *h);
/* Sets vector `index` to a random one that is orthogonal to those before it. */
bool basis_randomise(Basis *basis, int index);
/* The matrix of an operator in the vectors from `first` on; of the identity for NULL. */
void basis_project(const Basis *basis, const Operator *a, int first, int count, double *matrix);
