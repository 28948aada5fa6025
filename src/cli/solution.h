/* One run of the solver on the settings, with all that is reported about it. */
#pragma once

#include "cli/history.h"
#include "cli/task.h"

typedef struct Solution Solution;

typedef struct {
    Report *live; /* gets the header and the history as they come; may be NULL */
    bool keeps_history;
    const Solution *guess; /* an earlier solution to start from, or NULL */
} RunOptions;

struct Solution {
    Task task;
    double **u; /* for each column of the right-hand side */
    History history;
    Outcome outcome; /* of the first column that failed, or of the last */
    const char *method, *reason;
    const Multigrid *mg;
    Record summary;
};

/* False only for an error. */
bool solution_run(Scope *scope, const Settings *settings, RunOptions how, Solution *solution);

/* The same, through the values of --continue if that is given. The solution lives until `scope`
 * is freed. */
bool solution_continue(Scope *scope, const Settings *settings, RunOptions how, Solution *solution);

/* The task, with a nonlinear problem linearised at its solution. */
bool linearised_task(Scope *scope, const Settings *settings, Task *task);

/* The keys from method to g_eff, and those of the times. */
void summarise_outcome(const char *method, const char *reason, const Outcome *outcome,
                       double norm_scale, Record *summary);
void summarise_times(double assembly_seconds, const Outcome *outcome, Record *summary);
/* The summary of one column. */
bool summarise(Scope *scope, const Settings *settings, const Solution *solution, const double *u,
               Record *summary);

/* The points of --probe, three numbers each. NULL after an error. */
double *read_probes(Scope *scope, const Settings *settings, const Problem *problem, int *count);

/* Says on standard error why a solve failed. Returns the exit status. */
int explain_outcome(Scope *scope, const Outcome *outcome);
