/* Keeps the rows of an interpolation short, and so the coarse matrices sparse. */
#pragma once

#include "linalg/products.h"

/* The most weights of a row, and the share of the largest below which one is dropped (De Sterck,
 * Falgout, Nolting and Yang, 2008). */
enum { MOST_WEIGHTS = 4 };
static const double least_weight = 0.1;

/* Rounds to a multiple of 2^-23. Such weights and their sums are exact in single precision, so a
 * constant is interpolated exactly. */
static inline double on_single_grid(double weight) {
    const double shift = 0x1.8p29;
    return (weight + shift) - shift;
}

/* Keeps the largest weights, with the sum of all. */
static inline RowSum truncated(RowSum row, double factor) {
    int kept[MOST_WEIGHTS + 1], count = 0;
    double weight[MOST_WEIGHTS + 1], all = 0, part = 0;
    for (int k = 0; k < row.count; k++) {
        const double own = row_take(&row, row.column[k]);
        int place = count;
        for (; place > 0 && weight[place - 1] < own; place--) {
            weight[place] = weight[place - 1];
            kept[place] = kept[place - 1];
        }
        weight[place] = own;
        kept[place] = row.column[k];
        count += count < MOST_WEIGHTS;
        all += own;
    }
    while (count > 1 && weight[count - 1] < least_weight * weight[0])
        count--;
    for (int k = 0; k < count; k++)
        part += weight[k];
    double rest = on_single_grid(factor * all);
    for (int k = count - 1; k >= 0; k--) {
        row.column[k] = kept[k];
        rest -= row.slot[kept[k]].sum =
            k ? on_single_grid(weight[k] * (factor * all / part)) : rest;
    }
    row.count = count;
    return row;
}
