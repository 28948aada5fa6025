/* The distance of a solution from the exact one, which is evaluated again and never stored. */
#pragma once

#include "discretize/space.h"

typedef struct {
    double l2, max;
} ErrorNorms;

typedef struct ErrorMeter ErrorMeter;

/* With `up_to_constant`, the mean of the error is taken out. */
ErrorMeter *error_meter_create(Scope *scope, const Space *space, const bool *active,
                               bool up_to_constant);
/* The grid norm and the maximum, over the unknowns. */
ErrorNorms error_measure(const ErrorMeter *meter, const double *u);

/* The L2 norm and the H1 norm of the error of a finite element function, by quadrature. */
bool element_errors(Scope *scope, const Space *space, const double *u, bool triangles, double shift,
                    double *l2, double *h1);
/* The constant that the last measurement took out. */
double error_shift(const ErrorMeter *meter);
