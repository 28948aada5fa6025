/* What --plot draws of a steady solve. */
#pragma once

#include "run/solve.h"

bool plot_history(Scope *scope, const char *path, const Result *result);
bool plot_branch(Scope *scope, const char *path, const Result *result);
