/* One reader for each format of nodal data. They may change the bytes. */
#pragma once

#include "base/file.h"
#include "base/nodal.h"

bool parse_columns(Scope *scope, const char *name, Bytes bytes, bool csv, Nodal *nodal);
bool parse_npy(Scope *scope, const char *name, Bytes bytes, Nodal *nodal);
bool parse_vtk(Scope *scope, const char *name, Bytes bytes, Nodal *nodal);
