/* Solutions that a team holds in pieces. All members call these together. */
#pragma once

#include "geometry/grid/grid.h"
#include "io/formats/format.h"

/* Each member writes its own cells as STEM_MEMBER.vtu, and the leader their list as STEM.pvtu. All
 * those files appear, or none. */
bool save_pieces(Scope *scope, const char *path, const MeshOutput *output);

/* A box of an array, with its values, x fastest. It may be empty. */
typedef struct {
    Box box;
    const double *values;
} ArrayPatch;

/* One .npy file, from as many patches of each member. The leader alone writes, so no disk need be
 * shared. */
bool save_patches(Scope *scope, const char *path, int dim, const int shape[3],
                  const ArrayPatch *patches, int count);

/* The path without its ending. XML cannot name a file whose name has a control character or is not
 * UTF-8, so such bytes become %XX. */
const char *stem_for_xml(Scope *scope, const char *path);
/* What follows the last slash. */
const char *name_in_folder(const char *path);
