/* Warnings of options that have no effect on a run. */
#pragma once

#include "cli/settings.h"
#include "run/solve.h"

void warn_unused_by_method(Scope *scope, const Settings *settings, const Account *account);
void warn_unused_by_task(Scope *scope, const Settings *settings, const Task *task);
/* Both, and all else that a solve ignores, as far as that is known at its start; and the rest. */
void warn_unused_by_solve(Scope *scope, const Settings *settings, const Result *result);
void warn_unused_at_end(Scope *scope, const Settings *settings, const Result *result);
void warn_unused_by_modes(Scope *scope, const Settings *settings, const Task *task);
