/* Pictures of fields: curves in 1D, and else colour maps, side by side. */
#pragma once

#include "io/plot/plot_axis.h"
#include "io/plot/strokes.h"

enum { MOST_PANELS = 12 };

/* The longer side of a raster, in pixels: alone, and as one of several. */
enum { LARGE_RASTER = 600, SMALL_RASTER = 400 };

/* One quantity, ready to be drawn. */
typedef struct {
    Nodal raster;        /* a curve, or the values at the centres of pixels; NaN is left blank */
    const char *value;   /* its name; curves of one name share a chart */
    const char *label;   /* of this curve or map; may be empty */
    const char *axis[2]; /* a view of a solid has no second one, and the first is a footnote */
    Interval box[2];     /* of a curve: the part that is shown, or empty for all */
    Interval span;       /* of the values */
    bool has_fixed_span; /* it is the user's, and is shown as it is */
    bool is_signed;      /* the values are known to swing about 0 */
    bool is_derived;     /* from slopes, perhaps, so its last digits are noise */
    bool is_reference;   /* a curve that is dashed and black */
    const double *shade; /* how much darker each pixel is, from 0 to 1; or NULL */
    Overlay overlay;
} Panel;

typedef struct {
    Scope *scope;
    Panel *panel;
    size_t count, capacity;
} Panels;

void add_panel(Panels *panels, const Panel *panel);
/* Gives the panels of one quantity the same colours. */
void share_span(Panels *panels);

/* Sets the raster of a panel for its box, whose sides are in the given ratio, and returns room for
 * the values. NULL after an error. */
double *lay_raster(Scope *scope, Panel *panel, double height_over_width, int longest);
/* The ratio in which a box is shown: its own, unless it would be a mere line. */
double shown_ratio(const Interval box[2]);

bool plot_panels(const Panels *panels, const char *path, const char *title);
/* An animation, with a panel for each frame, on one scale. */
bool plot_movie(Panels *panels, const char *path, const char *title);

typedef struct {
    const char *title;
    const char *axis[3], *value; /* the labels */
    const char *const *labels;   /* of the fields, if there are several */
    bool is_square;              /* the axes have different units */
    const Overlay *overlay;      /* or NULL */
    Interval window;             /* the part of the first axis that is shown, if it has an extent */
} Captions;

/* One field on a box of nodes, or in 3D its middle plane across an axis. */
Panel panel_of_nodal(Scope *scope, const Nodal *nodal, int across, int longest,
                     const Captions *captions);
/* Several fields on one box. */
bool plot_fields(Scope *scope, const char *path, const Nodal *nodal, int fields,
                 const Captions *captions);
