#include "cli/request.h"

static void record_row(const Result *result, const InnerSolve *solve, size_t k, Record *row) {
    record_count(row, "iteration", (double)k);
    record_number(row, "residual", result->task.norm_scale * solve->rows[k].residual);
    record_number(row, "ratio", solve->rows[k].ratio);
    const int first = row->count;
    record_number(row, "relative_residual", solve->rows[k].relative);
    record_number(row, "work_units", solve->rows[k].work_units);
    record_hide(row, first);
}

void print_inner_histories(Report *report, const Result *result, const Record *lead) {
    const InnerSolves *inner = &result->answer->inner;
    const bool is_quiet = report->quiet;
    report->quiet = false;
    for (size_t s = 0; s < inner->count; s++) {
        const InnerSolve *solve = &inner->solves[s];
        report_break(report);
        report_note(report, "linear solve %zu: %s; %s, at a rate of %.4g", s + 1, solve->method,
                    status_name(solve->status), solve->rate);
        for (size_t k = 0; k < solve->count; k++) {
            Record row = LOCAL_RECORD(report->scope);
            for (int f = 0; lead && f < lead->count && report->format == FORMAT_CSV; f++)
                record_add(&row, lead->fields[f]);
            const int own = row.count;
            record_add(&row, (Field){"solve", FIELD_COUNT, (double)s + 1,
                                     .is_extra = report->format != FORMAT_CSV});
            record_row(result, solve, k, &row);
            record_distinguish(&row, 0, own, "vary_");
            report_row(report, "inner", &row);
        }
    }
    report->quiet = is_quiet;
}

void record_inner_histories(Scope *scope, const Result *result, Record *object) {
    const InnerSolves *inner = &result->answer->inner;
    Record *solves = NEW(scope, Record, inner->count);
    for (size_t s = 0; s < inner->count && !failed(scope); s++) {
        const InnerSolve *solve = &inner->solves[s];
        Record *rows = NEW(scope, Record, solve->count);
        for (size_t k = 0; rows && k < solve->count; k++) {
            Record row = LOCAL_RECORD(scope);
            record_row(result, solve, k, &row);
            rows[k] = record_keep(scope, &row);
        }
        solves[s] = (Record){.scope = scope};
        record_text(&solves[s], "method", solve->method);
        record_text(&solves[s], "status", status_name(solve->status));
        record_count(&solves[s], "iterations", solve->iterations);
        record_number(&solves[s], "rate", solve->rate);
        record_add(&solves[s],
                   (Field){"history", FIELD_RECORDS, .records = rows, .length = solve->count});
    }
    if (!failed(scope))
        record_add(object,
                   (Field){"inner", FIELD_RECORDS, .records = solves, .length = inner->count});
}

static void record_place(size_t solve, size_t total, Record *row) {
    record_count(row, "solve", (double)solve + 1);
    record_count(row, "total_iteration", (double)total);
}

void keep_inner_histories(Sheet *sheet, const Result *result, bool as_series) {
    const InnerSolves *inner = &result->answer->inner;
    for (size_t s = 0, total = 0; s < inner->count;
         total += (size_t)inner->solves[s++].iterations) {
        if (as_series)
            sheet_begin_series(sheet, text_format(sheet->scope, "solve %zu", s + 1));
        for (size_t k = 0; k < inner->solves[s].count; k++) {
            Record row = LOCAL_RECORD(sheet->scope);
            record_place(s, total + k, &row);
            record_row(result, &inner->solves[s], k, &row);
            sheet_add(sheet, &row);
        }
        sheet_add(sheet, &(Record){0}); /* a gap in the curve */
    }
}

void blank_inner_row(Record *row) {
    record_place(0, 0, row);
    record_row(&(Result){0}, &(InnerSolve){.rows = &(Progress){0}}, 0, row);
}
