/* Solutions as functions on cells, for files and pictures. */
#pragma once

#include "io/formats/format.h"
#include "run/task.h"

/* Fills in the fields, and for a single solution its vectors. The names must be there. */
bool task_mesh_output(Scope *scope, const Task *task, double *const *solutions, int count,
                      MeshOutput *output);

/* Has it a constraint that does not hold its own multiplier? */
bool is_incompressible(const Problem *problem);

/* A solution at the points of a picture, which outlives its task. A complex field is a modulus and
 * a phase. */
bool picture_of_solution(Scope *scope, const Task *task, double *u, Nodal *picture);
/* The exact solution in the same form, where such a picture has values. */
bool picture_of_exact(Scope *scope, const Problem *problem, const Nodal *like, Nodal *picture);
