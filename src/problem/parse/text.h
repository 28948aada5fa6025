/* A problem as the user wrote it. */
#pragma once

#include "problem/model/problem.h"

typedef struct {
    const char *name;
    Source equation; /* the last of these: */
    const Source *equations, *on, *measures, *fields, *parts;
    int equation_count, on_count, measure_count, field_count, part_count;
    Source unknowns, domain, side[SIDE_COUNT], boundary, exact, manufacture, n, map[3], region;
    Source mesh, geometry, scale, size, refine;
    Source initial; /* an expression or @FILE */
    Source time, until;
    Coordinates coordinates;
    Source weight, eigenvalue; /* of an eigenproblem; the latter is its name */
    bool is_for_modes, is_for_stability;
    const Definition *lets;
    int let_count;
    const char *parameter; /* a definition whose value may change later, or NULL */
    double parameter_value;
    const double *levels; /* for Problem.level; NULL stands for zeros */
    bool homogeneous;
    bool chebyshev_nodes;
    int least_mesh_dim; /* from this dimension up, the discretization meshes a box; 0 for never */
    int degree;         /* of the elements, if it has any; 0 stands for 1 */
    MeshStore *meshes;  /* or NULL */
    Nodal *(*read_data)(Scope *scope, const char *path, const char *const *unknowns, int count);
    Mesh *(*read_mesh)(Scope *scope, const char *path);
    Mesh *(*make_mesh)(Scope *scope, const MeshOrder *order);
    bool (*read_cad)(Scope *scope, const char *path, Solid *solid);
    int coarsenings; /* how often the size of a geometry's cells is doubled, to estimate an error */
} ProblemText;

/* It is not on a box. */
static inline bool has_own_mesh(const ProblemText *text) {
    return text->mesh.text || text->geometry.text || text->part_count;
}

/* domain.c: reads [a,b]x[c,d]. Returns the number of intervals; 0 after an error. */
int read_intervals(Names *names, Source source, double low[3], double high[3]);

/* A path in a problem file starts at that file's folder. */
const char *path_beside(Scope *scope, Source source, const char *path);

/* The same for a source such as '@u.npy'. */
const char *data_path(Scope *scope, Source source);
