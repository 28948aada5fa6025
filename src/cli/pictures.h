/* The pictures of solutions and of cuts. */
#pragma once

#include "cli/settings.h"
#include "io/report/sheet.h"
#include "run/fields.h"
#include "run/solve.h"

static inline Shown shown_of(const Answer *answer) {
    return (Shown){answer->u, answer->readings.part};
}

/* The user's title, if there is one. */
static inline const char *title_or(const Request *request, const char *usual) {
    return request->picture.title ? request->picture.title : usual;
}

/* Adds the panels of one solution, which outlive its task. */
bool add_solution(Panels *panels, const Request *request, const Task *task, Shown shown,
                  Company company, const char *label);

/* Several solutions for one picture, with the exact ones where those are known. */
typedef struct {
    Panels solutions, exacts;
    size_t runs, runs_with_exact;
} Snapshots;

bool take_snapshot(Snapshots *all, const Request *request, const Task *task, Shown shown,
                   const char *label);
/* Curves in 1D, and otherwise maps in the same colours. */
bool plot_snapshots(Snapshots *all, const char *path, const char *title);

/* Adds a curve for each cut and each of its quantities. */
void add_cuts(Panels *panels, const Request *request, const Task *task, const CutTable *cuts,
              const char *label);

/* solve_plot.c: what --plot draws of one run. The sheet has the rows of a course or of a run in
 * time. */
bool plot_run(Scope *scope, const Settings *settings, const Result *result, const Sheet *sheet);
