/* Several solutions in one picture, with the exact one. */
#pragma once

#include "cli/settings.h"
#include "io/report/sheet.h"
#include "run/solve.h"

typedef struct {
    const char *label;
    Nodal solution, exact; /* the second has no values if it is not known */
    int fields;
    const char *field[MAX_UNKNOWNS], *axis[3];
} Snapshot;

static inline bool shows_exact_solution(const Task *task) {
    return task->problem && problem_has_exact(task->problem) && !task->problem->homogeneous;
}

/* It outlives the task. */
bool take_snapshot(Scope *scope, const Task *task, double *u, const char *label,
                   Snapshot *snapshot);
/* Curves in 1D. Otherwise a panel for the first unknown of each, all in the same colours. */
bool plot_snapshots(Scope *scope, const char *path, const char *title, const Snapshot *snapshots,
                    int count);

const char *name_of_unknown(const Task *task, int field);
/* What a picture shows in the place of a field: "u", "|u|" or "arg u". */
const char *field_label(Scope *scope, const Task *task, int field);

/* solve_plot.c: what --plot draws of one run. The sheet has the rows of a course or of a run in
 * time. */
bool plot_run(Scope *scope, const Settings *settings, const Result *result, const Sheet *sheet);
