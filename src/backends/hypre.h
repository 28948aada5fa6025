/* A distributed system and its solvers, in hypre: on a structured grid for PFMG and SMG, or as
 * rows for BoomerAMG. A vector of ours is this rank's values, x fastest. */
#pragma once

#include "geometry/grid/grid.h"

#include <stdint.h>

typedef enum { OUTER_CYCLE, OUTER_CG, OUTER_GMRES } Outer;
typedef enum { INNER_NONE, INNER_JACOBI, INNER_PFMG, INNER_SMG, INNER_AMG } Inner;

typedef struct {
    Outer outer; /* OUTER_CYCLE repeats the cycle of PFMG or SMG alone */
    Inner inner;
    bool red_black; /* PFMG's relaxation; otherwise weighted Jacobi */
    int pre, post, restart;
    bool singular;
} HypreMethod;

static inline bool is_structured(const HypreMethod *method) {
    return method->inner == INNER_PFMG || method->inner == INNER_SMG;
}

/* This rank's share. */
typedef struct {
    int member;
    size_t count;
    int64_t first_row; /* for rows */
    int row_length;
    int dim, period[3]; /* for a grid; a period is 0 where there is none */
    Box box;
    int points, code[CODE_COUNT];
    bool symmetric;
} Share;

enum { HYPRE_MOST_STEPS = 10000 }; /* in one call of hypre_iterate */

typedef struct Hypre Hypre;

void hypre_start(void);
void hypre_stop(void);
/* Refuses sizes that overflow the indices of the linked hypre. */
bool hypre_check_size(Scope *scope, double unknowns, double local_entries);

/* Memory is had first, so that the ranks can agree on a failure before they call hypre together. */
Hypre *hypre_reserve(Scope *scope, const Share *share, const HypreMethod *method);
void hypre_open(Hypre *h);
/* A grid row, with `points` weights for each node. */
void hypre_set_line(Hypre *h, int j, int k, double *weights);
void hypre_set_row(Hypre *h, size_t row, int count, const int64_t *columns, const double *values);
void hypre_assemble(Hypre *h);

/* |b - A x| */
double hypre_residual(Hypre *h, double *b, double *x);
/* Does x . A y equal y . A x for random vectors? Overwrites the two of ours. */
bool hypre_is_symmetric(Hypre *h, double *x, double *y);

/* The outer method may differ from the one reserved, as it does not affect the matrix. */
void hypre_setup(Hypre *h, Outer outer);

/* Sees the iterate of CG after each step. */
typedef void IterateHook(void *context, int step, const double *x);

/* Iterates on x until hypre's own residual is at most `target`, or for `most` steps; one cycle
 * for OUTER_CYCLE. Returns the steps, and in *norms the residual after each, or NULL. */
int hypre_iterate(Hypre *h, double *b, double *x, double target, int most, IterateHook *hook,
                  void *context, const double **norms);
/* The time spent inside hypre. */
double hypre_seconds(const Hypre *h);

/* BoomerAMG's numbers for the parts of a cycle, and for smoothers. */
enum { DOWN = 1, UP, COARSEST };
enum { SYMMETRIC_L1_GAUSS_SEIDEL = 8, FORWARD_L1_GAUSS_SEIDEL = 13, BACKWARD_L1_GAUSS_SEIDEL };
/* A HYPRE_Solver that makes one V-cycle. */
void *boomeramg_create(int pre, int post, bool singular);
