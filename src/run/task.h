/* The system that a run works on: a discretized problem, or the user's matrix. */
#pragma once

#include "run/request.h"

typedef struct {
    const char *name;
    const Problem *problem; /* NULL for a matrix, */
    Discrete *discrete;     /* and so is this */
    LinearSystem linear;    /* of a nonlinear problem, only the sizes until it is solved */
    double *rhs;
    int columns;       /* of the right-hand side */
    bool rhs_of_ones;  /* b = A times ones */
    double norm_scale; /* from Euclidean norms to grid norms */
    double assembly_seconds;
} Task;

static inline bool task_is_nonlinear(const Task *task) {
    return task->problem && task->problem->nonlinear;
}

static inline bool task_is_complex(const Task *task) {
    return task->problem ? task->problem->is_complex : task->linear.a.is_complex;
}

static inline int task_fields(const Task *task) {
    return task->problem ? task->problem->unknown_count : 1 + task_is_complex(task);
}

/* A complex one counts once. */
static inline size_t task_unknowns(const Task *task) {
    return task->linear.a.unknowns / (task_is_complex(task) ? 2 : 1);
}

/* Parses the problem, and checks the discretization and the probes against it. */
bool pose_model(Scope *scope, const Request *request, Model *model);

typedef Discrete *Discretizer(Scope *scope, const Model *model);

/* `model` may be NULL, to pose the request's own. A linear problem is assembled. */
bool task_create(Scope *scope, const Request *request, const Model *model, Discretizer *discretize,
                 Task *task);

/* For a matrix whose right-hand side or mass is complex. */
bool make_task_complex(Scope *scope, Task *task);

/* The request's limits, made tighter where the error of the discretization is to be seen. */
Limits task_limits(const Request *request, const Task *task);

/* The largest mean spacing along an axis; NaN for a matrix. */
double task_spacing(const Task *task);

/* A vector with its boundary values. */
bool task_nodal(Scope *scope, const Task *task, const double *u, Nodal *nodal);
