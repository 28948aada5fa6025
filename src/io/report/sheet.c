#include "io/report/sheet.h"

#include "base/numeric.h"
#include "base/text.h"

#include <string.h>

void sheet_begin_series(Sheet *sheet, const char *label) {
    Series *series = scope_grow(sheet->scope, sheet->series, sheet->series_count,
                                &sheet->series_capacity, sizeof *series);
    if (!series)
        return;
    sheet->series = series;
    series[sheet->series_count++] =
        (Series){text_format(sheet->scope, "%s", label), sheet->rows, 0};
}

static size_t column_number(const Sheet *sheet, const char *key) {
    size_t c = 0;
    while (c < sheet->column_count && strcmp(sheet->columns[c].key, key) != 0)
        c++;
    return c;
}

const SheetColumn *sheet_column(const Sheet *sheet, const char *key) {
    const size_t c = column_number(sheet, key);
    return c < sheet->column_count ? &sheet->columns[c] : NULL;
}

static SheetColumn *column_for(Sheet *sheet, const char *key) {
    const size_t c = column_number(sheet, key);
    SheetColumn *columns =
        scope_grow(sheet->scope, sheet->columns, c, &sheet->column_capacity, sizeof *columns);
    if (!columns)
        return NULL;
    sheet->columns = columns;
    if (c == sheet->column_count)
        columns[sheet->column_count++] = (SheetColumn){.key = text_format(sheet->scope, "%s", key)};
    return &columns[c];
}

static bool fill_to(Scope *scope, SheetColumn *column, size_t count) {
    while (column->count < count) {
        double *values =
            scope_grow(scope, column->values, column->count, &column->capacity, sizeof *values);
        if (!values)
            return false;
        column->values = values;
        values[column->count++] = MISSING;
    }
    return true;
}

static double name_number(Scope *scope, SheetColumn *column, const char *name) {
    size_t k = 0;
    while (k < column->name_count && strcmp(column->names[k], name) != 0)
        k++;
    const char **names = scope_grow(scope, column->names, k, &column->name_capacity, sizeof *names);
    if (!names)
        return MISSING;
    column->names = names;
    if (k == column->name_count)
        names[column->name_count++] = text_format(scope, "%s", name);
    return (double)k;
}

void sheet_add(Sheet *sheet, const Record *row) {
    if (!sheet->series_count)
        sheet_begin_series(sheet, "");
    for (const Field *field = row->fields; field < row->fields + row->count; field++) {
        SheetColumn *column = field->kind <= FIELD_TEXT ? column_for(sheet, field->key) : NULL;
        if (column && column->count <= sheet->rows &&
            fill_to(sheet->scope, column, sheet->rows + 1))
            column->values[sheet->rows] =
                field->text ? name_number(sheet->scope, column, field->text) : field->number;
    }
    for (size_t c = 0; c < sheet->column_count; c++)
        fill_to(sheet->scope, &sheet->columns[c], sheet->rows + 1);
    if (failed(sheet->scope))
        return;
    sheet->rows++;
    sheet->series[sheet->series_count - 1].count++;
}
