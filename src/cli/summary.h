/* The summaries of runs. Their keys are a promise to scripts: add, but never rename. */
#pragma once

#include "io/report/report.h"
#include "run/modes.h"
#include "run/solve.h"

/* The keys problem, n, h and unknowns. */
void summarise_task(Scope *scope, const Task *task, Record *summary);
void summarise_result(Scope *scope, const Result *result, Record *summary);
/* The keys from rate_settled on, which come after all others. */
void summarise_method(Scope *scope, const Result *result, Record *summary);
void record_mode_readings(Scope *scope, const Request *request, const Modes *modes,
                          Record *summary);
void summarise_modes(Scope *scope, const Modes *modes, Record *summary);

/* The part of a summary that is read off the solution. */
void record_readings(Scope *scope, const Result *result, const Readings *readings, Record *summary);
void record_range(const FieldRange *range, Record *record);

/* What a row of a study or a continuation has for the probes and the measures. */
typedef struct {
    int probes, fields, measures;
    bool is_complex;
    const char *field[MAX_UNKNOWNS], *measure[MAX_MEASURES];
} Columns;

Columns columns_of(Scope *scope, const Request *request, const Problem *problem);
/* probe_1, probe_2, ... and then the measures; all missing if there are no readings. A measure
 * with the name of an earlier column becomes measures.NAME. */
void record_probe_columns(Scope *scope, const Columns *columns, const Readings *readings,
                          Record *record);

/* Prints a summary; a table leaves out what its header has said. */
bool finish_with_summary(Report *report, const Record *summary);
/* Says on standard error why a solve failed. Returns the exit status. */
int explain_outcome(Scope *scope, const Outcome *outcome);

/* answers.c: what the user asked to know, apart from the rest of a report. */

/* The key `cuts` of JSON; and the same as data sets of a table, or as the table of CSV. */
void record_cuts(Scope *scope, const Result *result, const Readings *readings, Record *summary);
void print_cuts(Report *report, const Result *result);
/* Ends a table with the probes and the measures and their errors, if no method is named. */
void print_answers(Report *report, const Result *result);

/* header.c: what a report says of the task, above its rows. */
void task_header(Report *report, const Request *request, const Task *task);

/* Says which matrix of a nonlinear problem, or of one in time, is analysed. */
void note_linearisation(Report *report, const Request *request, const Task *task);
