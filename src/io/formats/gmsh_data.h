/* The $NodeData sections of a Gmsh file. */
#pragma once

#include "io/formats/arrays.h"
#include "io/formats/gmsh_cursor.h"

typedef struct {
    const char *name;
    long long step, components, count;
} DataHead;

typedef struct {
    double *values;
    long long step;
    bool has_earlier_steps;
} View;

/* Each name has one array, with its view. */
typedef struct {
    NamedArrays arrays;
    View *views;
    size_t capacity;
} NodeData;

DataHead read_data_head(GmshCursor *c);
/* Where the values of a section go, or NULL if they are not needed. A later step replaces an
 * earlier one; sections of the same step are parts of one field. */
double *values_for(Scope *scope, NodeData *data, DataHead head, size_t points);
/* Says so if the chosen field has several steps. */
void warn_of_steps(Scope *scope, DataFile file, const NodeData *data);
