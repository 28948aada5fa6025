/* The axes of a picture, with labels that can be read at any scale. */
#pragma once

#include "base/numeric.h"
#include "base/scope.h"
#include "base/text.h"

#include <stdio.h>

Interval empty_interval(void);
/* Passes over NaN. */
void interval_include(Interval *span, double value);

/* The least of 1, 2 and 5 times a power of ten that is not below x. */
double round_step(double x);

/* A derived value that is constant but for the noise of a solver gets a span around it. */
Interval without_noise(Interval span);

/* A linear axis shows (value - offset) / unit. */
typedef struct {
    double offset, unit;
    Interval shown;
} AxisScale;

AxisScale axis_scale(Interval span);

static inline double scaled(const AxisScale *scale, double value) {
    return (value - scale->offset) / scale->unit;
}

/* Sets the label of the axis "x" or "y", with the offset and the unit in it, and at most so
 * many ticks. */
void set_linear_axis(Scope *scope, FILE *script, const char *axis, const char *label,
                     const AxisScale *scale, int most_ticks);
void set_log_axis(FILE *script, const char *axis, const char *label, Interval span);
void set_text(FILE *script, const char *what, const char *text);
void begin_multiplot(FILE *script, const char *layout, const char *title);

/* What surrounds a colour map. */
typedef struct {
    Interval box[2], values;
    const char *label[2], *value_label; /* with no second label, the map has no axes */
    bool is_signed;                     /* the values are known to swing about 0 */
    bool is_fixed;                      /* the colours span just these values */
    double size[2];                     /* in pixels */
    double label_at[2];                 /* of the values, in shares of the page */
} MapFrame;

/* Sets the axes and the colours, and gives the scales of the two axes and of the values. */
void set_map_frame(Scope *scope, FILE *script, const MapFrame *frame, AxisScale scale[3]);
