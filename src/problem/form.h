/* Every equation as g(u, grad u) - div Q(u, grad u) = 0, which is what elements need. */
#pragma once

#include "expr/parse.h"

typedef struct Problem Problem;

/* The equation that goes with one unknown. */
typedef struct {
    Expr source, flux[3]; /* g and Q */
    Expr factor;          /* by which the typed equation was multiplied */
    Source text;
    int equation;       /* its number, as typed */
    bool diffuses;      /* the unknown has second derivatives, so it takes a condition */
    bool is_multiplier; /* it has none, and its gradient drives others, as a pressure's does */
    bool was_negated;
    double scale; /* a power of two: the solvers work on the unknown over this */
    int group;    /* the least of the unknowns that make up one vector with it */
} FormRow;

typedef struct {
    FormRow row[MAX_UNKNOWNS];
    bool has_multiplier;
} Form;

/* Pairs the equations with the unknowns, in whatever order they were typed. It makes each diffusion
 * positive, and a self-adjoint system symmetric. */
bool derive_form(Problem *problem, const Equations *equations);

/* Q . normal */
Expr normal_flux(const Problem *problem, int field);

/* The derivative of g or Q of an equation by an unknown or its slope. Part 0 is g, or the unknown
 * itself, and part 1 + a goes along axis a. */
Expr form_coefficient(const Problem *problem, int row, int row_part, int field, int field_part);
