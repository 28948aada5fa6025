/* Pictures of fields. */
#pragma once

#include "base/numeric.h"
#include "io/formats/format.h"
#include "io/plot/strokes.h"

enum { MOST_PANELS = 12 };

typedef struct {
    const char *title;
    const char *axis[3], *value; /* the labels */
    const char *const *labels;   /* of the fields, if there are several */
    bool is_signed;              /* the fields swing about 0, as modes do */
    bool is_complex;         /* the fields are pairs of parts, and are shown as modulus and phase */
    bool is_square;          /* the axes have different units */
    bool has_one_slice;      /* of a field in 3D */
    const Overlay *overlays; /* one for each field in 2D; or NULL */
} Captions;

/* Curves in 1D, colour maps in 2D, and the middle slices in 3D. NaN is left blank. */
bool plot_fields(Scope *scope, const char *path, const Nodal *nodal, int fields,
                 const Captions *captions);

/* One field in 2D or 3D. All but that may be NULL. */
typedef struct {
    Nodal nodal;
    const char *label;
    const Overlay *overlay;
    const Interval *span; /* of the colours */
} Panel;

/* The same for fields that each have their own grid. */
bool plot_panels(Scope *scope, const char *path, const Panel *panels, int count,
                 const Captions *captions);

/* Puts the modulus and the phase in the place of each pair. A phase is left blank where the modulus
 * is next to 0. */
bool to_modulus_and_phase(Scope *scope, Nodal *nodal, int fields);

/* An animation of the first field of each frame, on one scale. In 3D it shows the middle plane. */
bool plot_movie(Scope *scope, const char *path, const Nodal *frames, const double *times, int count,
                const Captions *captions);

/* plot_mesh.c: pictures of functions on a mesh. */
/* A panel for each field, with the outline, the names of the groups and a coarse mesh; and one for
 * each vector, with arrows, and streamlines if it is a flow or else the deformed shape. */
bool plot_mesh_fields(Scope *scope, const char *path, const Mesh *mesh, const MeshOutput *output,
                      bool is_flow, const Captions *captions);

/* raster.c: samples functions on a mesh at the points of a picture. Leaves room for `spare` more
 * fields, and gives all the values in *room. Outside the mesh they are NaN. In 3D only the three
 * middle planes are filled. */
bool rasterise(Scope *scope, const Mesh *mesh, const MeshFields *fields, int spare, Nodal *raster,
               double **room);
