/* The rows of a residual history: printed as they come, kept for pictures, or shown as progress. */
#pragma once

#include "discretize/errors.h"
#include "io/plot.h"
#include "io/report.h"
#include "solvers/monitor.h"

enum {
    COLUMN_ITERATION,
    COLUMN_RESIDUAL,
    COLUMN_RATIO,
    COLUMN_ERROR,
    COLUMN_ERROR_RATIO,
    COLUMN_WORK,
    COLUMN_STEP,
    COLUMN_COUNT
};

typedef struct {
    Scope *scope;
    Report *live; /* gets the notes, and the rows unless it is quiet; may be NULL */
    bool keeps, newton;
    double norm_scale;
    /* The error is measured by the meter; or, for a matrix, against `constant` unless that is NaN.
     */
    const ErrorMeter *meter;
    double constant;
    size_t size;
    double given_error; /* in their place, if size is 0: the caller has measured it */

    double (*rows)[COLUMN_COUNT], last[COLUMN_COUNT], first_residual;
    size_t count, capacity;
    double started, shown_at;
} History;

Observer history_observer(History *history);
ErrorNorms history_error(const History *history, const double *u);
void history_record(const History *history, const double *row, Record *record);
/* One column of the kept rows against the iteration. */
Curve history_curve(const History *history, int column, const char *label);

/* A line on standard error that each call replaces, if that is a terminal. */
void progress_show(const char *format, ...) PRINTF_LIKE(1);
void progress_clear(void);
