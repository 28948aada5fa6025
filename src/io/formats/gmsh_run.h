/* Runs Gmsh in a folder of its own. Users' files are copied there under names of ours, so Gmsh
 * finds no options beside them, and picks its reader by an extension that we choose. */
#pragma once

#include "base/file.h"

typedef struct {
    const char *name;
    Bytes bytes;
} GmshInput;

typedef struct {
    const GmshInput *inputs; /* it opens the first */
    int input_count;
    const char *action;  /* -0 to convert, -2 or -3 to mesh */
    const char *purpose; /* "a geometry", for the message that Gmsh is missing */
    const char *fault;   /* how a message about an error of Gmsh's begins */
    const char *const *part_names;
    int part_count;
} GmshJob;

/* Gives the .msh file that it has written. */
bool run_gmsh(Scope *scope, const GmshJob *job, Bytes *mesh);
