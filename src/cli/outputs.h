/* The files that a command writes, beside its report. */
#pragma once

#include "cli/settings.h"
#include "run/task.h"

/* Finds out, before any work, whether they can be written. */
bool check_outputs(Scope *scope, const Settings *settings, unsigned command);

static inline bool wants_fields(const Settings *settings) {
    return is_given(settings, OPT_OUTPUT) || is_given(settings, OPT_PLOT_SOLUTION);
}
typedef struct {
    double *const *vectors;
    int count;
    bool has_rate; /* they are u and u_t */
    const char *title;
    const char *const *labels; /* or NULL */
} Drawn;

/* --output and --plot-solution. */
bool write_fields(Scope *scope, const Settings *settings, const Task *task, Drawn drawn);

/* --export-matrix and --export-rhs. */
bool write_exports(Scope *scope, const Settings *settings, const Task *task);
/* --export-levels, if it is given. The solver may be NULL. */
bool write_levels(Scope *scope, const Settings *settings, const Solver *solver);
