/* Linear equations in the values of the fields at one node, in reduced row echelon form. */
#pragma once

#include "expr/node.h"

/* A coefficient for each field, and then the right-hand side. */
typedef double FrameRow[MAX_UNKNOWNS + 1];

/* For a fixed field f, its row r says:  value_f + the sum of r[g] value_g over the free g =
 * r[fields]. */
typedef struct {
    int fields, rank;
    unsigned fixed; /* a bit for each field */
    double *rows;   /* room for fields * (fields + 1) */
} Frame;

enum { FRAME_ROOM = MAX_UNKNOWNS * (MAX_UNKNOWNS + 1), NO_PIVOT = -1 };

static inline bool frame_fixes(const Frame *frame, int field) {
    return frame && frame->fixed >> field & 1;
}

static inline double *frame_row(const Frame *frame, int field) {
    return frame->rows + (ptrdiff_t)field * (frame->fields + 1);
}

/* The solution of the homogeneous equations in which one free field is 1, and the others are 0. */
static inline double frame_basis(const Frame *frame, int free_field, int field) {
    return frame_fixes(frame, field) ? -frame_row(frame, field)[free_field] : field == free_field;
}

/* Returns the field that the row now fixes: that of its largest entry, times any `preference`.
 * It is NO_PIVOT if less than `least_share` of the row is new, so an earlier row wins. */
int frame_add(Frame *frame, const double *row, const double *preference, double least_share);
