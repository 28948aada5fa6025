/* Pictures of curves, points and bars. */
#pragma once

#include "base/numeric.h"
#include "base/scope.h"

#include <stdio.h>

typedef struct {
    const char *label;
    const double *x, *y;
    size_t count, stride; /* point i is x[i stride], y[i stride] */
    bool is_reference;    /* it is drawn dashed and black */
} Curve;

/* The names that stand at 0, 1, 2, ... of an axis. Along x they make bars of the curves. */
typedef struct {
    const char *const *name;
    int count;
} AxisNames;

typedef struct {
    const char *title, *x_label, *y_label;
    bool log_x, log_y;
    bool x_is_count;      /* so its ticks are whole numbers */
    bool ticks_at_points; /* along a logarithmic x, if the first curve has few */
    bool points_only;
    bool is_noisy;      /* see without_noise */
    bool complex_plane; /* equal scales, and the unit circle */
    AxisNames names[2];
    Interval limits[2];  /* of the axes, where they have an extent */
    const double *rules; /* the x of upright dashed lines */
    int rule_count;
    const Curve *curves;
    int curve_count;
} Chart;

bool plot_chart(Scope *scope, const char *path, const Chart *chart);
/* One above another, under the title of the first. */
bool plot_charts(Scope *scope, const char *path, const Chart *charts, int count);
/* One frame of an animation, in which the first curve keeps within the given values. */
void write_moving_curve(Scope *scope, FILE *script, const Chart *chart, Interval values);
