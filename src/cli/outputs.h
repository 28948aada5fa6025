/* The files that a command writes, beside its report. */
#pragma once

#include "cli/film.h"
#include "run/modes.h"

/* Finds out, before any work, whether they can be written. */
bool check_outputs(Scope *scope, const Settings *settings, unsigned command);

/* --output, --plot-solution and --plot-cut. `label` tells the runs of a study apart. */
bool write_result(Scope *scope, const Settings *settings, const Result *result, Film *film,
                  const char *label);
bool write_modes(Scope *scope, const Settings *settings, const Request *request, const Modes *modes,
                 const char *label);
/* A mode with its derived fields. */
Shown shown_mode(Scope *scope, const Request *request, const Modes *modes, int index);

/* --export-matrix and --export-rhs. */
bool write_exports(Scope *scope, const Settings *settings, const Task *task);
/* --export-levels, if it is given. The solver may be NULL. */
bool write_levels(Scope *scope, const Settings *settings, const Solver *solver);
