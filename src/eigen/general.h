/* Pencils whose mass is singular, indefinite or unsymmetric, those of second degree, and the
 * leftmost eigenvalues of any. All are solved by Arnoldi's method on (A - pole B)^-1 B, at as many
 * poles as it takes, in complex arithmetic. */
#pragma once

#include "eigen/harmonic.h"
#include "linalg/compact.h"
#include "linalg/complex.h"

/* A x = lambda B x on the unknowns alone. With a term in lambda^2, x is u and then lambda u. */
typedef struct {
    const EigenRequest *request;
    Compact compact;  /* of the vectors of the request */
    const Csr *a, *b; /* real, unless the problem is complex */
    Operator real_form_of_b;
    const Csr *term[3];       /* real forms: (term[0] - lambda term[1] - lambda^2 term[2]) u = 0 */
    const Csr *plain_term[3]; /* the same, stored as `a` is */
    const double *scale;      /* a vector is this times one of the pencil; or NULL */
    bool is_real;
    double size;      /* of its largest finite eigenvalues, roughly */
    double frequency; /* a bound of their imaginary parts */
} GeneralPencil;

/* companion.c */
bool general_pencil(Scope *scope, const EigenRequest *request, GeneralPencil *pencil);
/* The same pencil, scaled to be well conditioned for the eigenvalues of about this modulus. */
bool pencil_near(Scope *scope, const GeneralPencil *pencil, double modulus, GeneralPencil *near);
/* The real form of A - pole B, and its inverse. */
bool shift_pencil(Scope *scope, const GeneralPencil *pencil, double complex pole, Operator *shifted,
                  LinearMap *inverse);

/* A Ritz value, and about how far it may be from an eigenvalue. */
typedef struct {
    double complex value;
    double doubt;
} Candidate;

typedef struct {
    Candidate *list;
    size_t count, capacity;
    int steps;
} Candidates;

/* sweep.c: looks along the imaginary axis and the negative real one, from a modulus upwards. */
bool sweep_spectrum(Scope *scope, const GeneralPencil *pencil, double from, Candidates *found);

/* general.c. The arrays of `pairs` must be there. */
bool general_search(Scope *scope, const EigenRequest *request, EigenPairs *pairs);
