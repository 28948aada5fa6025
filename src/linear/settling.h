/* Estimates the error of an iteration from how its iterates settle: the last change, times
 * rho / (1 - rho) for a rate rho. A sample of the unknowns serves, so it costs next to nothing. */
#pragma once

#include "linalg/operator.h"

typedef struct {
    double error;     /* the largest; NaN if it is not known */
    double rounding;  /* a rough bound of what rounding the entries of the matrix adds to it */
    double variation; /* the greatest value of u, less the least */
    double size;      /* the largest magnitude */
} Accuracy;

typedef struct {
    Scope *scope;
    int count;
    size_t *place;
    double *last, *next;
    bool has_last, has_next;
    double first_rate; /* stands for the rate until there is one; NaN if nothing is known of it */
    double first_gain; /* the first rate that was seen, or 0 */
    double change, residual; /* at the last iterate */
    double rate;             /* of the changes; NaN until there are two */
    Accuracy accuracy;
} Settling;

/* `a` may be NULL, if all `size` places of a vector are unknowns. */
bool settling_create(Scope *scope, const Operator *a, size_t size, Settling *settling);
/* Says that the next iterate is u + the sum of c[k] x[k], for a method that does not form it. */
void settling_expect(Settling *settling, const double *u, const double *c, double *const *x,
                     int count);
/* Reading a vector that was never written would make each of its pages fault twice. */
void settling_expect_zero(Settling *s);
/* Takes the next iterate, which is u unless one was expected. */
void settling_take(Settling *settling, const double *u, double residual);
/* For iterates that were passed over. */
void settling_forget(Settling *settling);

/* The iterates have been multiplied by 2^shift. */
void settling_rescale(Settling *settling, int shift);
