/* The named arrays of a VTK or Gmsh file, and the choice of the field among them. */
#pragma once

#include "io/formats/format.h"

typedef struct {
    const char *name;
    const double *values; /* NULL for an array that is no field, or is not wanted */
    size_t count;
    const char *flaw; /* why it is none */
} NamedArray;

typedef struct {
    NamedArray *item;
    size_t count, capacity;
    const char *active; /* the name of the one that the file marks, or NULL */
} NamedArrays;

/* A field has one component at each point. For any other array, the values are not needed. */
bool add_array(Scope *scope, NamedArrays *arrays, NamedArray array, bool on_points,
               double components);

/* The field that was asked for; or else the active one, the first complex one, or the first. NULL
 * if there is none. */
const NamedArray *chosen_array(DataFile file, const NamedArrays *arrays);
/* Copies that. Part 1 gets NAME_imag, or NULL. */
bool choose_field(Scope *scope, DataFile file, const NamedArrays *arrays, size_t points,
                  const double *part[2]);
