/* From functions on a mesh to the panels of a picture. */
#pragma once

#include "base/text.h"
#include "geometry/mesh/nodes.h"
#include "io/plot/plot.h"

/* Some functions of the place, by their numbers. */
typedef struct {
    double (*at)(void *context, int index, const Point x); /* NULL if there are none */
    void *context;
} Formulas;

typedef struct {
    const Mesh *mesh;
    Nodes nodes;
    const double *const *column; /* functions, by their values at the nodes */
    const Interval *extremes;    /* of each; a fine grid has more nodes than are shown */
    Formulas exact;              /* of the first columns */
    Formulas material;           /* its number, beside the labels of the cells */
    const char *axis[3];
    bool is_polar;
    bool is_grid; /* so only the edges along the axes are real */
} Scene;

typedef enum {
    SHOW_VALUE,
    SHOW_MODULUS, /* these two of a real and an imaginary part */
    SHOW_PHASE,
    SHOW_FLOW,        /* the length of a vector, with its field lines */
    SHOW_DISPLACEMENT /* the same, on the shape that it deforms */
} Showing;

typedef struct {
    const char *name;
    Showing showing;
    int column[3];
    bool is_signed, has_contours, is_exact, is_derived;
} Quantity;

enum { USUAL = -1 };

/* What the user says of a picture. Intervals with no extent are not given. */
typedef struct {
    const char *title; /* or NULL */
    const Source *draw;
    int draw_count;
    bool has_view;
    double azimuth, elevation; /* in degrees */
    Source window_source;
    int window_dim;
    Interval window[3], range;
    int contours; /* or USUAL */
    bool has_edges;
} Controls;

typedef enum {
    ALONE,
    AMONG_FEW,  /* it is smaller */
    AMONG_MANY, /* it gets one map: no close-up, and no three slices */
    AS_FRAME    /* and all its fellows have the same shape */
} Company;

/* Adds a curve, or one or more maps. `label` may be empty. */
bool draw_quantity(const Scene *scene, const Quantity *quantity, const Controls *controls,
                   Company company, const char *label, Panels *panels);
