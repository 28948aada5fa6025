/* Results on standard output: rows as they come, and then a summary.
 *
 * A table has '#' before all that is not data. CSV has the rows, or the summary if there are no
 * rows. JSON is one object with the summary and a list for each kind of row; it is written when
 * the report is closed, so that it has all the warnings, and an error leaves no half of it.
 *
 * With chosen columns, rows that have them all are printed as they come. If no row has, the columns
 * are those of the summary, or of rows and the summary together. */
#pragma once

#include "base/family.h"
#include "io/report/columns.h"

#include <stdio.h>

typedef enum { FORMAT_TABLE, FORMAT_CSV, FORMAT_JSON } Format;
extern const Family format_family;

enum { MAX_ROW_KINDS = 6 };

typedef struct {
    const char *name;
    Record *rows;
    size_t count, capacity;
} RowList;

/* Adds a copy of the row. */
void rows_add(Scope *scope, RowList *list, const Record *row);

typedef struct {
    Scope *scope;
    FILE *out;
    Format format;
    bool quiet; /* no notes */
    ColumnList columns;
    bool fills_gaps;     /* a row may lack a chosen column */
    const char *current; /* the kind of the last row */
    bool has_rows, break_due;
    RowList lists[MAX_ROW_KINDS]; /* that are held back */
    const Record *object;         /* of JSON, once it is finished */
} Report;

/* A comment line, which only a table has. */
void report_note(Report *report, const char *format, ...) PRINTF_LIKE(2);
/* `kind` names the list in JSON, and a new kind starts a new table. */
void report_row(Report *report, const char *kind, const Record *row);
/* Ends a gnuplot data set. */
void report_break(Report *report);
/* The summary may be NULL. False if anything could not be written. */
bool report_finish(Report *report, const Record *summary);

/* Writes what is held back of a finished report, even after an error. */
void report_close(Report *report);
/* The warnings from number `first` of the log on, as a field. */
Field warnings_field(Scope *scope, size_t first);
