#include "io/report/report.h"

#include "base/numeric.h"
#include "io/output.h"
#include "io/quote.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>

static const Choice formats[] = {
    [FORMAT_TABLE] = {"table", "columns for gnuplot, with # before all else"},
    [FORMAT_CSV] = {"csv", "the rows; with --quiet, the summary"},
    [FORMAT_JSON] = {"json", "one object"}};
const Family format_family = FAMILY_OF(formats);

static void json_number(FILE *out, double value) {
    if (isfinite(value))
        write_exact(out, value);
    else
        fputs("null", out);
}

static void json_record(FILE *out, const Record *record, bool top);

static void json_value(FILE *out, const Field *field) {
    const bool list = field->kind == FIELD_LIST;
    if (list || field->kind == FIELD_RECORDS) {
        fputc('[', out);
        for (size_t i = 0; i < field->length; i++) {
            fputs(i ? "," : "", out);
            if (i || !list)
                fputs(list ? " " : "\n    ", out);
            fputs(field->width && i % field->width == 0 ? "[" : "", out);
            if (list)
                json_number(out, field->list[i]);
            else
                json_record(out, &field->records[i], false);
            fputs(field->width && (i + 1) % field->width == 0 ? "]" : "", out);
        }
        fputc(']', out);
    } else if (field->kind == FIELD_TEXTS) {
        fputc('[', out);
        for (size_t i = 0; i < field->length; i++) {
            fputs(i ? ", " : "", out);
            write_json_text(out, field->texts[i]);
        }
        fputc(']', out);
    } else if (field->kind == FIELD_RECORD) {
        json_record(out, field->records, false);
    } else if (field->kind == FIELD_TEXT && field->text) {
        write_json_text(out, field->text);
    } else if (field->kind == FIELD_FLAG && !isnan(field->number)) {
        fputs(field->number != 0 ? "true" : "false", out);
    } else {
        json_number(out, field->number);
    }
}

static void json_record(FILE *out, const Record *record, bool top) {
    fputc('{', out);
    for (int f = 0, shown = 0; f < record->count; f++) {
        if (record->fields[f].is_extra)
            continue;
        fputs(shown ? "," : "", out);
        if (top || shown)
            fputs(top ? "\n  " : " ", out);
        shown++;
        write_json_text(out, record->fields[f].key);
        fputs(": ", out);
        json_value(out, &record->fields[f]);
    }
    fputs(top ? "\n}\n" : "}", out);
}

/* A list has its numbers in one cell, with spaces between them. */
static void csv_cell(FILE *out, const Field *field) {
    for (size_t i = 0; field->kind == FIELD_LIST && i < field->length; i++) {
        if (i)
            fputc(' ', out);
        else if (field->length > 1 && field->list[0] < 0)
            fputc('\'', out); /* a spreadsheet would take it for a formula */
        write_exact(out, field->list[i]);
    }
    if (field->kind == FIELD_TEXT)
        write_csv_text(out, field->text ? field->text : "");
    else if (field->kind == FIELD_FLAG && !isnan(field->number))
        json_value(out, field);
    else if (field->kind != FIELD_LIST)
        write_exact(out, field->number);
}

static void csv_line(FILE *out, const Record *record, bool header) {
    for (int f = 0; f < record->count; f++) {
        if (!field_is_flat(&record->fields[f]))
            continue;
        fputs(f ? "," : "", out);
        if (header)
            write_csv_text(out, record->fields[f].key);
        else
            csv_cell(out, &record->fields[f]);
    }
    fputc('\n', out);
}

static int column_width(const Field *field) {
    const int usual = field->kind == FIELD_COUNT || field->kind == FIELD_FLAG ? 8 : 13;
    return max_int((int)strlen(field->key), field->kind == FIELD_PRECISE ? 18 : usual);
}

/* Text that is not one word goes in double quotes, as gnuplot wants it. */
static void table_text(FILE *out, const char *text, int width) {
    const bool quoted = !*text || strpbrk(text, " \t\n\r#\"");
    fprintf(out, "%*s%s", max_int(0, width - (int)strlen(text) - 2 * quoted), "",
            quoted ? "\"" : "");
    for (; *text; text++) {
        const int shown = (unsigned char)*text < ' ' ? ' ' : *text;
        fputc(shown == '"' ? '\'' : shown, out);
    }
    fputs(quoted ? "\"" : "", out);
}

static void table_line(FILE *out, const Record *record, bool header) {
    fputc(header ? '#' : ' ', out);
    for (const Field *field = record->fields; field < record->fields + record->count; field++) {
        const int width = column_width(field);
        const double size = fabs(field->number);
        const bool is_last_word =
            field->kind == FIELD_TEXT && field + 1 == record->fields + record->count;
        fputc(' ', out);
        if (header || field->text)
            table_text(out, header ? field->key : field->text, is_last_word ? 0 : width);
        else if (!isfinite(size))
            table_text(out, "NaN", width);
        else if (field->kind != FIELD_NUMBER)
            fprintf(out, "%*.12g", width, field->number);
        else
            fprintf(out, "%*.6e", width, field->number);
    }
    fputc('\n', out);
}

static void table_summary(FILE *out, const Record *summary) {
    for (const Field *field = summary->fields; field < summary->fields + summary->count; field++) {
        if (!field->text &&
            (field->kind == FIELD_LIST ? !field->length
                                       : !field_is_flat(field) || isnan(field->number)))
            continue;
        fputs("# ", out);
        write_one_line(out, field->key, 200);
        fprintf(out, "%*s", max_int(0, 24 - (int)strlen(field->key)), "");
        for (size_t i = 0; field->kind == FIELD_LIST && i < field->length; i++)
            fprintf(out, isnan(field->list[i]) ? " NaN" : " %.10g", field->list[i]);
        if (field->kind != FIELD_LIST)
            fputc(' ', out);
        if (field->text)
            write_one_line(out, field->text, 1000);
        else if (field->kind == FIELD_FLAG)
            fputs(field->number != 0 ? "yes" : "no", out);
        else if (field->kind == FIELD_COUNT)
            fprintf(out, "%.15g", field->number);
        else if (field->kind != FIELD_LIST)
            fprintf(out, "%.*g", text_ends_with(field->key, "seconds") ? 3 : 7, field->number);
        fputc('\n', out);
    }
}

static void take_break(Report *report) {
    fputs(report->break_due && report->format == FORMAT_TABLE ? "\n\n" : "", report->out);
    report->break_due = false;
}

void report_note(Report *report, const char *format, ...) {
    char text[1000];
    if (report->format != FORMAT_TABLE || report->quiet)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    take_break(report);
    fputs(text[0] ? "# " : "#", report->out);
    write_one_line(report->out, text, sizeof text);
    fputc('\n', report->out);
}

void rows_add(Scope *scope, RowList *list, const Record *row) {
    Record *rows = scope_grow(scope, list->rows, list->count, &list->capacity, sizeof *rows);
    if (!rows)
        return;
    list->rows = rows;
    rows[list->count++] = record_keep(scope, row);
}

static void keep_row(Report *report, const char *kind, const Record *row) {
    RowList *list = report->lists;
    Record shown = LOCAL_RECORD(row->scope);
    while (list < report->lists + MAX_ROW_KINDS - 1 && list->name && strcmp(list->name, kind) != 0)
        list++;
    select_columns((ColumnList){0}, row, NULL, &shown);
    rows_add(report->scope, list, report->format == FORMAT_JSON ? &shown : row);
    list->name = list->count ? kind : NULL;
}

static void print_row(Report *report, const char *kind, const Record *all, const Record *more) {
    const bool new_kind = !report->current || strcmp(report->current, kind) != 0;
    if (report->format == FORMAT_CSV && report->has_rows && new_kind)
        return; /* one table to a file */
    WORK_SCOPE(work, report->scope);
    Record row = LOCAL_RECORD(&work);
    select_columns(report->columns, all, more, &row);
    report->break_due |= new_kind && report->current;
    const bool header = new_kind || (report->break_due && report->format == FORMAT_TABLE);
    take_break(report);
    for (int line = header; line >= 0; line--)
        (report->format == FORMAT_CSV ? csv_line : table_line)(report->out, &row, line);
    scope_free(&work);
    report->current = kind;
    report->has_rows = true;
    check_written(report->scope, report->out, "the output");
}

void report_row(Report *report, const char *kind, const Record *row) {
    if (report->format == FORMAT_JSON ||
        (!report->fills_gaps && missing_column(report->columns, row, NULL)))
        keep_row(report, kind, row);
    else
        print_row(report, kind, row, NULL);
}

void report_break(Report *report) {
    report->break_due = report->has_rows;
    if (report->format == FORMAT_TABLE)
        report->current = NULL;
}

static bool print_chosen_columns(Report *report, const Record *summary) {
    const RowList *list = report->lists;
    if (!missing_column(report->columns, summary, NULL) || !list->name) {
        if (check_columns(report->scope, report->columns, summary, NULL))
            print_row(report, "summary", summary, NULL);
        return !failed(report->scope);
    }
    while (list + 1 < report->lists + MAX_ROW_KINDS && list[1].name &&
           missing_column(report->columns, list->rows, summary))
        list++;
    if (!check_columns(report->scope, report->columns, list->rows, summary))
        return false;
    for (const Source *name = report->columns.name;
         name < report->columns.name + report->columns.count; name++)
        if (!record_find(list->rows, name->text))
            warn(report->scope, "the rows have no column %s, so each repeats that of the summary",
                 name->text);
    for (size_t r = 0; r < list->count; r++)
        print_row(report, list->name, &list->rows[r], summary);
    return !failed(report->scope);
}

static bool keep_object(Report *report, const Record *summary) {
    Record *object = NEW(report->scope, Record, 1);
    if (!object)
        return false;
    *object = record_keep(report->scope, summary);
    for (const RowList *list = report->lists;
         list < report->lists + MAX_ROW_KINDS && list->name && !failed(report->scope); list++)
        record_add(object, (Field){list->name, FIELD_RECORDS, .records = list->rows,
                                   .length = list->count});
    if (!failed(report->scope))
        record_add(object, (Field){.key = "warnings"});
    report->object = failed(report->scope) ? NULL : object;
    return report->object;
}

bool report_finish(Report *report, const Record *summary) {
    Record all = LOCAL_RECORD(report->scope), shown = LOCAL_RECORD(report->scope);
    if (failed(report->scope))
        return false;
    if (report->format == FORMAT_JSON)
        return keep_object(report, summary ? summary : &all);
    for (int f = 0; summary && f < summary->count; f++)
        record_spread(&all, summary->fields[f]);
    if (report->columns.count && !report->has_rows && !print_chosen_columns(report, &all))
        return false;
    select_columns((ColumnList){0}, &all, NULL, &shown);
    report->break_due = false;
    if (summary)
        report_note(report, "%s", "");
    if (report->format == FORMAT_TABLE && !(report->quiet && report->columns.count))
        table_summary(report->out, &shown);
    for (int header = 1; report->format == FORMAT_CSV && !report->has_rows && header >= 0; header--)
        csv_line(report->out, &shown, header);
    return check_written(report->scope, report->out, "the output");
}

Field warnings_field(Scope *scope, size_t first) {
    const WarningLog *log = scope->context->log;
    const size_t count = log ? log->count - first : 0;
    return (Field){"warnings", FIELD_TEXTS, .texts = count ? log->text + first : NULL,
                   .length = count};
}

void report_close(Report *report) {
    if (!report->object)
        return;
    report->object->fields[report->object->count - 1] = warnings_field(report->scope, 0);
    json_record(report->out, report->object, true);
    check_written(report->scope, report->out, "the output");
}
