/* Results on standard output: rows as they come, and then a summary.
 *
 * A table has '#' before all that is not data. CSV has the rows, or the summary if there are no
 * rows. JSON is one object with the summary and a list for each kind of row; it is written at the
 * end, so that an error leaves no half of it. */
#pragma once

#include "base/family.h"
#include "io/record.h"

#include <stdio.h>

typedef enum { FORMAT_TABLE, FORMAT_CSV, FORMAT_JSON } Format;
extern const Family format_family;

enum { MAX_ROW_KINDS = 4 };

typedef struct {
    const char *name;
    Record *rows;
    size_t count, capacity;
} RowList;

typedef struct {
    Scope *scope;
    FILE *out;
    Format format;
    bool quiet;          /* no notes */
    const char *current; /* the kind of the last row */
    bool has_rows, break_due;
    RowList lists[MAX_ROW_KINDS];
} Report;

/* A comment line, which only a table has. */
void report_note(Report *report, const char *format, ...) PRINTF_LIKE(2);
/* `kind` names the list in JSON, and a new kind starts a new table. */
void report_row(Report *report, const char *kind, const Record *row);
/* Ends a gnuplot data set. */
void report_break(Report *report);
/* The summary may be NULL. False if anything could not be written. */
bool report_finish(Report *report, const Record *summary);

/* Records an error if a write has failed. */
bool check_written(Scope *scope, FILE *out, const char *name);
