/* The system that a command works on: a discretized problem, or the user's matrix. */
#pragma once

#include "cli/values.h"

typedef struct {
    const char *name;
    const Problem *problem; /* NULL for a matrix */
    System *system;         /* not yet assembled, if the problem is nonlinear */
    const LinearSystem *linear;
    double *rhs;
    int columns;       /* of the right-hand side */
    bool rhs_of_ones;  /* b = A times ones */
    double norm_scale; /* from Euclidean norms to grid norms */
    double assembly_seconds;
} Task;

/* Parses the problem and the names of its discretization. */
bool read_model(Scope *scope, const Settings *settings, bool homogeneous, Model *model);
bool task_create(Scope *scope, const Settings *settings, bool homogeneous, Task *task);

/* The problem, the grid and the scheme, as notes. */
void model_header(Report *report, const Settings *settings, const Model *model, const Grid *grid,
                  double unknowns, double peclet);
void task_header(Report *report, const Settings *settings, const Task *task);
/* The keys problem, n, h and unknowns. `grid` is NULL for a matrix. */
void describe_size(Scope *scope, const char *name, const Grid *grid, double unknowns,
                   Record *summary);
void task_describe(Scope *scope, const Task *task, Record *summary);
/* Warns if central differences or plain elements may oscillate. */
void warn_of_wiggles(Scope *scope, const Model *model, double peclet);

/* Vectors with their boundary values; `count` of them, one after another. */
bool task_nodal(Scope *scope, const Task *task, double *const *vectors, int count, Nodal *nodal);

/* Finds out, before any work, whether the files that the command may write can be written. */
bool check_outputs(Scope *scope, const Settings *settings, unsigned command);
bool task_export(Scope *scope, const Settings *settings, const Task *task);
