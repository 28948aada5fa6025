/* Shows a solve as it runs: its header, its rows, and its progress on a terminal. */
#pragma once

#include "cli/film.h"
#include "io/plot/chart.h"
#include "io/report/report.h"
#include "io/report/sheet.h"

typedef struct {
    Scope *scope;
    const Settings *settings;
    Report *report; /* NULL to show only the warnings */
    Film *film;     /* or NULL */
    Sheet *sheet;   /* gets the rows of a course, or of a run in time; or NULL */
    RowList *kept;  /* gets the same; or NULL */
    const Result *running;
    bool has_header;
    bool yields_to_inner, yields_to_cuts; /* CSV has room for one table only */
    bool follows_course; /* so it gets a row for each value, and not for each iteration */
    double started, shown_at, first_residual;
} Display;

Watcher display_watcher(Display *display, const Request *request, bool keeps_rows);
/* After rounds of refinement: the header of the last. */
void display_refined(Display *display, const Result *result);
void report_round(Report *report, const Round *round);
/* Clears the progress line. */
void display_end(const Display *display);

/* With the columns that the result's kind of run has. */
void history_record(const double row[COLUMN_COUNT], const Result *result, Record *record);
/* One column of the kept rows against the iteration. */
Curve history_curve(const History *history, int column, const char *label);
