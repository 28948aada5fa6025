/* Rows that are kept by columns, so that any column can be drawn against any other. */
#pragma once

#include "io/report/record.h"

/* A column of text holds the number of each name. */
typedef struct {
    const char *key;
    double *values;
    const char **names;
    size_t count, capacity, name_count, name_capacity;
} SheetColumn;

/* Rows that make one curve. */
typedef struct {
    const char *label;
    size_t first, count;
} Series;

typedef struct {
    Scope *scope;
    SheetColumn *columns;
    Series *series;
    size_t rows, column_count, column_capacity, series_count, series_capacity;
} Sheet;

/* The rows that follow are a new series. Without this, all are one. */
void sheet_begin_series(Sheet *sheet, const char *label);
/* What a row lacks is NaN. */
void sheet_add(Sheet *sheet, const Record *row);
/* NULL if there is none. */
const SheetColumn *sheet_column(const Sheet *sheet, const char *key);
