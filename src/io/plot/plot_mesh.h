/* Pictures of functions on a mesh. */
#pragma once

#include "io/formats/format.h"
#include "io/plot/plot.h"

/* A panel for each field, with the outline, the names of the groups and a coarse mesh; and one for
 * each vector, with arrows, and streamlines if it is a flow or else the deformed shape. */
bool plot_mesh_fields(Scope *scope, const char *path, const Mesh *mesh, const MeshOutput *output,
                      bool is_flow, const Captions *captions);
