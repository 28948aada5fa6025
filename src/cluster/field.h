/* A solution that is spread over the ranks. All of these are collective. */
#pragma once

#include "cluster/part.h"
#include "discretize/errors.h"
#include "discretize/field.h"

typedef struct {
    const Part *part;
    Evaluator *exact; /* NULL if there is nothing to compare with */
    bool of_ones;     /* a matrix with b = A times ones */
} Spread;

/* Evaluates an expression along the rows of the box. */
Evaluator *part_evaluator(Scope *scope, const Part *part, Expr e);
void part_evaluate(const Part *part, Evaluator *evaluator, size_t row_start);

ErrorNorms spread_error(const Spread *spread, const double *u);
FieldRange spread_range(const Part *part, const double *u);
double spread_probe(const Part *part, const double *u, const double point[3]);
/* Takes a constant from a solution, or a constant source from a right-hand side, so that its
 * integral is zero. Returns that constant. */
double spread_centre(const Part *part, double *values, bool is_source);

/* One .npy file, through MPI-IO. */
bool spread_save(Scope *scope, const Part *part, const double *u, const char *path);
