/* The columns that the user has chosen from those that a record offers. */
#pragma once

#include "base/text.h"
#include "io/report/record.h"

typedef struct {
    const Source *name;
    int count; /* 0 for the usual columns */
} ColumnList;

/* The first name that neither record has; NULL if there is none. `more` may be NULL. */
const Source *missing_column(ColumnList columns, const Record *record, const Record *more);
/* Refuses such a name, and says which there are. */
bool check_columns(Scope *scope, ColumnList columns, const Record *record, const Record *more);
/* Adds the columns to `out`, or with no names all but the extras. A list gives a column for each
 * item, and a name that is missing a column of NaN. */
void select_columns(ColumnList columns, const Record *record, const Record *more, Record *out);
