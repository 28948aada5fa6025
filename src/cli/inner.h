/* What --inner shows: the history of each linear solve inside a run. */
#pragma once

#include "io/report/report.h"
#include "io/report/sheet.h"
#include "run/solve.h"

/* In a table each is a data set. CSV has them in place of the run's own rows, each after the fields
 * of `lead`. */
void print_inner_histories(Report *report, const Result *result, const Record *lead);
/* The key `inner` of JSON. */
void record_inner_histories(Scope *scope, const Result *result, Record *object);
/* All their rows, one solve after another; each as a series of its own, if asked. */
void keep_inner_histories(Sheet *sheet, const Result *result, bool as_series);
/* A row with the columns that those have. */
void blank_inner_row(Record *row);
