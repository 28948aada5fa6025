/* Writes functions on a mesh, in the format that the file's extension names. */
#pragma once

#include "io/save.h"
#include "mesh/nodes.h"

/* The fields that make up one vector, by axis. */
typedef struct {
    const char *name;
    int component[3];
} VectorField;

typedef struct {
    MeshFields fields;
    const char *const *names;
    const VectorField *vectors;
    int vector_count;
} MeshOutput;

bool save_mesh_fields(Scope *scope, const char *path, const MeshOutput *output);

/* The .pvd file of the frames STEM-0000.vtu, STEM-0001.vtu and so on. */
void write_collection(FILE *out, const char *stem, const double *times, size_t count);
