/* The end of a pass: the residual of each slab is found, measured and restricted. Only that of the
 * last few slabs is kept. */
#pragma once

#include "multigrid/grid/smoother.h"

/* Restriction reads three slabs of the residual, and two fronts at once need four. */
enum { HELD_SLABS = 4 };

/* One for each thread. */
typedef struct {
    double *residuals;
    Span held[HELD_SLABS]; /* which slabs and rows those are */
    double *lines;         /* scratch for the transfers, at each of MOST_FRONTS */
} PassWorker;

typedef struct {
    const SweepRun *sweeps;
    bool is_zero;     /* u is, so the residual is f */
    Colours colours;  /* on which the sweeps leave a residual */
    double *coarse_f; /* or NULL */
    double *row_norm; /* gets the square of the norm of each row; or NULL */
} Closing;

void close_span(const Closing *c, PassWorker *worker, Span span);

/* For two fronts that are paired, before and after the kernel. The first gives it the work that it
 * can do, and the second does the rest. */
void hand_over_closing(const Closing *c, PassWorker *worker, const Front fronts[2],
                       ScaledSum sums[2], Surroundings work[2]);
void finish_closing(const Closing *c, PassWorker *worker, const Front fronts[2],
                    const Surroundings work[2]);
