/* What --plot draws of one run. */
#pragma once

#include "cli/settings.h"
#include "io/report/sheet.h"
#include "run/solve.h"

/* The sheet has the rows of a course or of a run in time. */
bool plot_run(Scope *scope, const Settings *settings, const Result *result, const Sheet *sheet);
