/* What the entries and the graph of a matrix show. */
#pragma once

#include "linalg/csr.h"

typedef enum { DOMINANCE_NONE, DOMINANCE_WEAK, DOMINANCE_STRICT } Dominance;

typedef struct {
    Dominance dominance;
    bool some_row_strict;
    double jacobi_norm;   /* the largest sum of |a_ij / a_ii| over j != i */
    double gershgorin[2]; /* bounds on the real parts of the eigenvalues */
    bool positive_diagonal, nonpositive_elsewhere;
} RowFacts;

RowFacts csr_row_facts(const Csr *a);

/* The spectral radius of D^-1 A, by power steps, and a margin for what they fall short by. */
double jacobi_radius(Scope *scope, const Csr *a);

/* Is the graph strongly connected? Like those below, false after an error too. */
bool csr_is_irreducible(Scope *scope, const Csr *a);
/* Is there a level for each unknown such that each coupling goes one level up if j > i, and one
 * down if not? Young's theory of SOR holds then. */
bool csr_is_consistently_ordered(Scope *scope, const Csr *a);

/* The symmetric matrix D^-1 A D, if a diagonal D gives one, as it does for a constant wind; else
 * NULL. Unlike those of A, its eigenvalues are well conditioned. *log_scale is set to log D. */
Csr *csr_balance(Scope *scope, const Csr *a, double **log_scale);
