#include "fem/frame.h"

#include "base/numeric.h"

#include <float.h>
#include <string.h>

/* Takes out the fixed fields. The fields may be in any units, so an entry is judged against the
 * terms that it is made of, and against the other entries only at the level of rounding. */
static void reduce(const Frame *frame, double *row, double size) {
    FrameRow gross = {0};
    for (int field = 0; field < frame->fields; field++) {
        const double factor = frame_fixes(frame, field) ? row[field] : 0;
        for (int c = 0; factor != 0 && c <= frame->fields; c++) {
            row[c] -= factor * frame_row(frame, field)[c];
            gross[c] += fabs(factor * frame_row(frame, field)[c]);
        }
    }
    for (int field = 0; field < frame->fields; field++)
        if (fabs(row[field]) <= fmax(HAIR * gross[field], 4 * DBL_EPSILON * size))
            row[field] = 0;
}

/* One step of Gauss-Jordan elimination. */
int frame_add(Frame *frame, const double *given, const double *preference, double least_share) {
    const int fields = frame->fields;
    FrameRow row;
    double size = 0, left = 0, best = 0;
    int pivot = NO_PIVOT;
    memcpy(row, given, (size_t)(fields + 1) * sizeof *row);
    for (int field = 0; field < fields; field++)
        size = fmax(size, fabs(row[field]));
    reduce(frame, row, size);
    for (int field = 0; field < fields; field++) {
        const double score = fabs(row[field]) * (preference ? preference[field] : 1);
        left = fmax(left, fabs(row[field]));
        if (score > (1 + HAIR) * best) {
            best = score;
            pivot = field;
        }
    }
    if (pivot == NO_PIVOT || !(left > least_share * size))
        return NO_PIVOT;
    double *own = frame_row(frame, pivot);
    for (int c = 0; c <= fields; c++)
        own[c] = row[c] / row[pivot];
    for (int field = 0; field < fields; field++) {
        const double factor = frame_fixes(frame, field) ? frame_row(frame, field)[pivot] : 0;
        for (int c = 0; factor != 0 && c <= fields; c++)
            frame_row(frame, field)[c] -= factor * own[c];
    }
    frame->fixed |= 1U << pivot;
    frame->rank++;
    return pivot;
}
