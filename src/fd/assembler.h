/* Turns the formula of a discretization into rows of numbers, for any box of the grid.
 * A linear problem gives A and b, with the Dirichlet values moved into b. A nonlinear one gives
 * the Jacobian and minus the residual at a state. */
#pragma once

#include "discrete/model.h"
#include "fd/space.h"

enum {
    WANT_MATRIX = 1,
    WANT_RHS = 2,
    WANT_MASS = 4,
    WANT_RESIDUAL = 8, /* minus the residual at a state, of a linear problem too */
    WANT_SIGN = 16     /* only a check that the diffusion at a state is nowhere negative */
};

/* The arrays run over the box along x. */
typedef struct {
    double *weight[CODE_COUNT]; /* NULL outside the shape */
    double *rhs;
    bool repeats; /* the weights are those of this thread's last row */
} AssembledRow;

typedef struct Assembler Assembler;

/* For WANT_MASS, the weights are the derivatives of the matrix by the variable s. */
Assembler *assembler_create(Scope *scope, const Model *model, const Space *space, unsigned wants);
Shape assembler_shape(const Assembler *assembler);

/* Forgets faults and Peclet numbers. */
void assembler_reset(Assembler *assembler);
/* The row of the nodes (j, k). NULL at a fault: a number that is not finite, or a point that is
 * not elliptic. That is no error yet, as Newton's method may step back from it. */
const AssembledRow *assembler_row(Assembler *assembler, int j, int k, const double *state);
/* The cause and the place of the first fault; NULL if there was none. */
const char *assembler_fault(Scope *scope, const Assembler *assembler);
/* Makes that an error. */
bool assembler_refuse(Scope *scope, const Assembler *assembler);
double assembler_peclet(const Assembler *assembler);
