/* The cells of a .dat or .csv file, as numbers. Quoting is that of RFC 4180. */
#pragma once

#include "base/file.h"

/* The first cell of a column that is neither a number nor empty. */
typedef struct {
    const char *text; /* NULL if there is none */
    long line;
} BadCell;

typedef struct {
    const char *file;
    int columns;
    size_t rows;
    double *cells; /* row by row; NaN where one is empty */
    long *line;    /* of each row */
    BadCell *bad;
    char *
        *names; /* from the last line before the numbers that has a cell for each column, or NULL */
    long names_line;
    bool names_are_a_comment;
} Table;

/* Skips titles and comments. Changes the bytes, which must outlive the table. */
bool table_parse(Scope *scope, const char *file, Bytes bytes, bool csv, Table *table);

static inline double table_at(const Table *table, size_t row, int column) {
    return table->cells[row * (size_t)table->columns + (size_t)column];
}

/* Refuses a column that holds anything but numbers and gaps. */
bool table_check_column(Scope *scope, const Table *table, int column);

/* The length of a name without its unit. */
size_t bare_length(const char *name);
/* The axis that a name such as "y [m]" stands for, or -1. */
int axis_of_name(const char *name);
/* Are they the same but for case and a unit? */
bool name_matches(const char *name, const char *wanted);
