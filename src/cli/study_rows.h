/* The state of a study, and its reports: study_rows.c prints the runs, and study_plot.c draws them.
 */
#pragma once

#include "cli/display.h"
#include "cli/pictures.h"
#include "cli/summary.h"
#include "cli/variation.h"
#include "course/trend.h"

/* A run that could not be made has neither a result nor modes. */
typedef struct {
    Scope scope;
    Settings settings;
    Request request;
    Display display;
    Film film;
    Watcher watcher;
    const Result *result;
    const Modes *modes;
    RowList moments;      /* of a run in time, for --histories */
    size_t first_warning; /* in the log */
} StudyRun;

typedef struct {
    Scope *scope;
    const Settings *settings;
    Report *report;
    Variations variations;
    bool eigenvalues, histories, inner, elements;
    bool has_inner_solves; /* some run is nonlinear, or in time */
    bool has_exact;        /* solution, in every run */
    int tracks;
    Columns columns;

    StudyRun trials[2]; /* this one and the last */
    TrendPoint *points;
    Sheet sheet;         /* for --plot */
    Snapshots snapshots; /* for a --plot-solution of all runs */
    bool draws_together;
    bool has_checked_names;              /* of the columns that were asked for */
    int done, failures, errors, lacking; /* lacking: runs without the memory or library they need */
} Study;

static inline Status trial_status(const StudyRun *trial) {
    if (trial->modes)
        return trial->modes->pairs.status;
    return trial->result ? trial->result->answer->outcome.status : STATUS_ERROR;
}

/* Prints a run, and keeps what --plot needs of it. */
void report_trial(Study *study, int index, StudyRun *trial);
bool plot_study(Study *study);
