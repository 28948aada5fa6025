/* A format of solutions and data: what it reads and writes. formats.c has the table of them. */
#pragma once

#include "base/file.h"
#include "base/nodal.h"
#include "geometry/mesh/nodes.h"

#include <stdio.h>

typedef struct {
    const char *name; /* of the file */
    Bytes bytes;
    const char
        *field; /* the one that is wanted, or NULL for the file's only, active or first one */
    /* The problem's, which an array holds in their order. */
    const char *const *unknowns;
    int unknown_count;
    bool is_ours; /* a mesh that Gmsh has just made for us */
    Mesh **mesh;  /* if this is set, a reader of cells gives their mesh, and no field */
} DataFile;

/* Several fields, such as modes, follow one another in nodal.values. A vector of a bare matrix is a
 * 1D field with no coordinates. Complex ones are pairs. */
typedef struct {
    Nodal nodal;
    int fields;
    const char *const *names;
    const char *title;
    bool is_complex;
} BoxOutput;

/* The fields that make up a vector of 3 or a tensor of 9; -1 stands for 0. */
typedef struct {
    const char *name;
    int size, component[9];
} VectorField;

typedef struct {
    MeshFields fields;
    const char *const *names;
    const VectorField *vectors;
    int vector_count;
    /* If the cells have groups: their mesh, and how the nodes come from it. */
    const Mesh *mesh;
    const Numbering *numbering;
} MeshOutput;

typedef struct {
    const char *extension;
    bool (*read)(Scope *scope, DataFile file, Nodal *nodal); /* it may change the bytes */
    /* Values on a box, and on cells. A format has one of them, or both. */
    void (*write_box)(FILE *out, const BoxOutput *output);
    void (*write_cells)(FILE *out, const MeshOutput *output);
    bool is_array; /* its fields have no names, and it gets complex ones joined */
} FieldFormat;

/* For readers. An array's field is asked for by its number or its unknown. Gives its place from 0,
 * out of the `count` that the file has. */
bool field_position(Scope *scope, DataFile file, int count, int *position);
/* For values that are followed by as many imaginary parts. */
bool add_imaginary(Scope *scope, Nodal *nodal);

extern const FieldFormat dat_format, csv_format, npy_format, vtk_format, mtx_format, vtu_format,
    msh_format;
