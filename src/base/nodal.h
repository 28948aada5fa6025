/* Values at the nodes of a box grid, as a saved solution holds them. */
#pragma once

#include <stddef.h>

typedef struct Nodal Nodal;
struct Nodal {
    int dim;
    int count[3];          /* nodes along each axis; 1 beyond dim */
    const double *node[3]; /* increasing coordinates; NULL if the file has none */
    const double *values;  /* x fastest */
    /* Data on a mesh has this function in place of all the above but `dim`. */
    void (*sample)(const void *mesh_data, const double *const point[3], double *out, int n);
    const void *mesh_data;
    double low[3], high[3]; /* of its mesh */
    /* Scattered data has count[0] values, and as many coordinates in each list of nodes. It has no
     * interpolant, and this is the error that says so; NULL for all other data. */
    const char *not_a_grid;
    Nodal *imaginary; /* of data from a file; or NULL */
};

/* The interval of an increasing list that holds x, or the nearest one. */
int find_interval(const double *node, int count, double x);

/* The multilinear interpolant; NaN outside the box. */
void nodal_values(const Nodal *nodal, const double *const point[3], double *out, int n);
double nodal_at(const Nodal *nodal, const double point[3]);

static inline size_t nodal_size(const Nodal *nodal) {
    return (size_t)nodal->count[0] * (size_t)nodal->count[1] * (size_t)nodal->count[2];
}
