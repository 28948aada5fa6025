/* The weak form: the residual of a test function v is the integral of g v + Q . grad v over the
 * cells, less that of (Q . normal) v over the boundary. */
#pragma once

#include "fem/space.h"

/* Part 0 of a function is its value, and part 1 + a its slope along axis a. Second derivatives
 * follow. */
typedef struct {
    int row, row_part;     /* of the test function */
    int field, field_part; /* of the trial function, in a term of the matrix */
} Term;

enum { OUTPUT_DIFFUSION, OUTPUT_PECLET, FIRST_TERM };

/* Term k has output FIRST_TERM + k. Those of the residual come first. */
typedef struct {
    Expr *outputs;
    Term *terms;
    int residual_terms, count;
    int rule;
} Integrand;

typedef struct {
    Integrand cells;
    Integrand *facets; /* for each rule; or NULL */
} WeakForm;

/* If the model lumps, integrals are sums over the corners, which makes linear elements differences.
 * A power above 0 gives just the terms in that power of a named eigenvalue. */
bool weak_form(Scope *scope, const MeshSpace *space, const Model *model, int power, WeakForm *form);
/* Does each term of its matrix hold a slope of both functions? */
bool has_only_slopes(const MeshSpace *space, const WeakForm *form);
/* By its terms alone. If not, the matrix may still be. */
bool is_symmetric_form(const MeshSpace *space, const WeakForm *form);
/* A matrix alone: the integral of term[f] v_f, for terms that are linear in the unknowns. */
bool mass_form(Scope *scope, const MeshSpace *space, const Expr *term, bool lumps, WeakForm *form);
/* The terms of a mass matrix that is like the Schur complement of the multipliers. */
void schur_weights(const Problem *problem, Expr *weight);
