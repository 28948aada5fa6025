/* The axes of a picture, with labels that can be read at any scale. */
#pragma once

#include "base/numeric.h"
#include "base/scope.h"

#include <stdio.h>

Interval empty_interval(void);
/* Passes over NaN. */
void interval_include(Interval *span, double value);

/* A linear axis shows (value - offset) / unit. */
typedef struct {
    double offset, unit;
    Interval shown;
} AxisScale;

AxisScale axis_scale(Interval span);

static inline double scaled(const AxisScale *scale, double value) {
    return (value - scale->offset) / scale->unit;
}

/* Sets the label of the axis "x", "y" or "cb", with the offset and the unit in it, and at most so
 * many ticks. */
void set_linear_axis(Scope *scope, FILE *script, const char *axis, const char *label,
                     const AxisScale *scale, int most_ticks);
void set_log_axis(FILE *script, const char *axis, const char *label, Interval span);
void set_text(FILE *script, const char *what, const char *text);

/* What surrounds a colour map. */
typedef struct {
    Interval box[2], values;
    const char *label[2], *value_label;
    bool is_signed; /* the values are known to swing about 0 */
    bool is_small;  /* it is one of several panels */
} MapFrame;

/* Sets the axes and the colours, and gives the scales of the two axes and of the values. */
void set_map_frame(Scope *scope, FILE *script, const MapFrame *frame, AxisScale scale[3]);
