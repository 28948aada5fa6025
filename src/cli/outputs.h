/* The files that a command writes, beside its report. */
#pragma once

#include "cli/settings.h"
#include "io/plot.h"
#include "run/task.h"

/* Finds out, before any work, whether they can be written. */
bool check_outputs(Scope *scope, const Settings *settings, unsigned command);

static inline bool wants_fields(const Settings *settings) {
    return is_given(settings, OPT_OUTPUT) || is_given(settings, OPT_PLOT_SOLUTION);
}
/* --output and --plot-solution. `labels` may be NULL. */
bool write_fields(Scope *scope, const Settings *settings, const Task *task, double *const *vectors,
                  int count, const char *title, const char *const *labels);
/* --export-matrix and --export-rhs. */
bool write_exports(Scope *scope, const Settings *settings, const Task *task);
