/* A record of numbers for each grid row, in which equal records are stored once. Coefficients
 * that are constant, layered or constant in pieces then take no memory and no bandwidth. */
#pragma once

#include "geometry/grid/layout.h"

typedef struct {
    size_t length;
    const double **record;
    const float **single; /* the same in single precision, or NULL */
} RowStore;

typedef enum { ROW_WRITTEN, ROW_AS_BEFORE, ROW_AS_BELOW, ROW_FAILED } RowOutcome;

/* Writes the record of row (j, k), or says that it equals that of (j - 1, k) or (j, k - 1).
 * `known` has bit 0 or 1 set if that answer is allowed. Numbers that it never writes are zero.
 * Each thread gets one run of rows, in order. */
typedef RowOutcome RowMaker(void *context, int j, int k, unsigned known, double *record);

typedef struct {
    RowMaker *make;
    void *context;
    /* Set if a record depends on earlier ones. The rows are then made from both ends inwards, and
     * those from middle[0] up to middle[1] last. "Before" is in that order. */
    int middle[2];
    /* Keep the records only in single precision. The doubles of a row then last until the rows
     * around it are made. */
    bool is_rounded;
} RowSource;

bool rows_fill(Scope *scope, RowStore *store, const Layout *layout, size_t length,
               RowSource source);

/* Are the rows within `reach` of (j, k) the same records as those `step` rows back along an axis?
 */
bool rows_repeat(const RowStore *store, const Layout *layout, int j, int k, int reach, int axis,
                 int step);
