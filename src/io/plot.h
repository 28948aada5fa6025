/* The kinds of picture. */
#pragma once

#include "io/strokes.h"

typedef struct {
    const char *label;
    const double *x, *y;
    size_t count, stride; /* point i is x[i stride], y[i stride] */
} Curve;

typedef struct {
    const char *title, *x_label, *y_label;
    bool log_x, log_y;
    bool points_only;
    bool complex_plane; /* equal scales, and the unit circle */
    const Curve *curves;
    int curve_count;
} Chart;

bool plot_chart(Scope *scope, const char *path, const Chart *chart);

typedef struct {
    const char *title;
    const char *axis[3], *value; /* the labels */
    const char *const *labels;   /* of the fields, if there are several */
    bool is_signed;              /* the fields swing about 0, as modes do */
    bool is_complex;         /* the fields are pairs of parts, and are shown as modulus and phase */
    bool is_square;          /* the axes have different units */
    const Overlay *overlays; /* one for each field in 2D; or NULL */
} Captions;

/* Curves in 1D, colour maps in 2D, and the middle slices in 3D. NaN is left blank. */
bool plot_fields(Scope *scope, const char *path, const Nodal *nodal, int fields,
                 const Captions *captions);

/* Puts those in the place of each pair. A phase is left blank where the modulus is next to 0. */
bool to_modulus_and_phase(Scope *scope, Nodal *nodal, int fields);

/* An animation of the first field of each frame, on one scale. In 3D it shows the middle plane. */
bool plot_movie(Scope *scope, const char *path, const Nodal *frames, const double *times, int count,
                const Captions *captions);
