/* Reads the settings, once, into a typed request. */
#pragma once

#include "cli/settings.h"
#include "io/report/report.h"
#include "io/report/sheet.h"
#include "run/solve.h"

bool read_request(Scope *scope, const Settings *settings, Request *request);
/* Turns it into one for eigenvalues. */
void ask_for_modes(Request *request);

/* method.c: the part of it that names the method. */
Method read_method(Scope *scope, const Settings *settings);

/* places.c: the part that says where to look: the probes, the cuts, and what a picture shows. */
void read_places(Scope *scope, const Settings *settings, Request *request);

/* unused.c: warnings of options that have no effect on a run. */
void warn_unused_by_method(Scope *scope, const Settings *settings, const Account *account);
void warn_unused_by_task(Scope *scope, const Settings *settings, const Task *task);
/* Both, and all else that a solve ignores, as far as that is known at its start; and the rest. */
void warn_unused_by_solve(Scope *scope, const Settings *settings, const Result *result);
void warn_unused_at_end(Scope *scope, const Settings *settings, const Result *result);
void warn_unused_by_modes(Scope *scope, const Settings *settings, const Task *task);

/* inner.c: what --inner shows: the history of each linear solve inside a run. */
/* In a table each is a data set. CSV has them in place of the run's own rows, each after the fields
 * of `lead`. */
void print_inner_histories(Report *report, const Result *result, const Record *lead);
/* The key `inner` of JSON. */
void record_inner_histories(Scope *scope, const Result *result, Record *object);
/* All their rows, one solve after another; each as a series of its own, if asked. */
void keep_inner_histories(Sheet *sheet, const Result *result, bool as_series);
/* A row with the columns that those have. */
void blank_inner_row(Record *row);
