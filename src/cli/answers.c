#include <string.h>

#include "cli/summary.h"

/* A magnitude is for pictures only. */
static bool is_listed(const Problem *problem, const CutTable *t, int column) {
    const int part = column - t->first_value - problem->unknown_count;
    return part < 0 || !problem->derived->part[part].is_magnitude;
}

void record_cuts(Scope *scope, const Result *result, const Readings *r, Record *summary) {
    const int count = r->cuts ? result->request->cut_count : 0;
    Record *cuts = count ? NEW(scope, Record, count) : NULL;
    for (int c = 0; cuts && c < count; c++) {
        const CutTable *t = &r->cuts[c];
        cuts[c].scope = scope;
        for (int k = 0; k < t->columns; k++)
            if (is_listed(result->task.problem, t, k))
                record_list(&cuts[c], t->name[k], t->values + (ptrdiff_t)k * t->points,
                            (size_t)t->points);
        record_distinguish(&cuts[c], t->first_value, cuts[c].count, "fields.");
    }
    if (cuts)
        record_add(summary,
                   (Field){"cuts", FIELD_RECORDS, .records = cuts, .length = (size_t)count});
}

static void print_cut(Report *report, const Result *result, int index) {
    const Problem *problem = result->task.problem;
    const CutLine *line = &result->request->cuts[index];
    const CutTable *t = &result->answer->readings.cuts[index];
    report_break(report);
    report_note(report, "cut from %s to %s", problem_point(report->scope, problem, line->from),
                problem_point(report->scope, problem, line->to));
    for (int p = 0; p < t->points; p++) {
        WORK_SCOPE(work, report->scope);
        Record row = LOCAL_RECORD(&work);
        for (int k = 0; k < t->columns; k++)
            if (is_listed(problem, t, k))
                record_add(&row, (Field){t->name[k], FIELD_PRECISE,
                                         .number = t->values[(ptrdiff_t)k * t->points + p]});
        const int end = row.count;
        if (report->format == FORMAT_CSV && result->request->cut_count > 1)
            record_count(&row, "cut", index + 1);
        record_distinguish(&row, t->first_value, end, "fields.");
        report_row(report, "cuts", &row);
    }
}

void print_cuts(Report *report, const Result *result) {
    for (int c = 0; result->answer->readings.cuts && c < result->request->cut_count; c++)
        print_cut(report, result, c);
}

/* Its digits reach one beyond those of its error. */
static void print_answer(Report *report, const char *name, const double *parts, bool is_complex,
                         const double *error) {
    enum { USUAL_DIGITS = 7, MOST_DIGITS = 12 };
    Scope *scope = report->scope;
    const double size = hypot(parts[0], is_complex ? parts[1] : 0);
    const bool is_known = error && *error >= 0;
    const int digits =
        is_known && size > 0
            ? (int)clamp(floor(log10(size)) - floor(log10(*error)) + 2, 2, MOST_DIGITS)
            : USUAL_DIGITS;
    const char *value = text_format(scope, is_complex ? "%.*g %+.*g i" : "%.*g", digits, parts[0],
                                    digits, is_complex ? parts[1] : 0);
    const char *doubt =
        is_known ? text_format(scope, " +- %.2g", *error) : ", with an error that is not known";
    report_note(report, "  %s = %s%s", name, value, error ? doubt : "");
}

void print_answers(Report *report, const Result *result) {
    const Request *request = result->request;
    const Problem *problem = result->task.problem;
    const Readings *r = &result->answer->readings;
    const Measures *m = problem ? problem->measures : NULL;
    if (!problem || !(request->probe_count || (m && m->count)) ||
        method_is_named(&request->method) || report->columns.count ||
        !status_is_success(result->answer->outcome.status))
        return;
    const double *errors = result->estimate.is_known ? result->estimate.of_values : NULL;
    int index = 0;
    report_note(report, "%s", "");
    report_note(report,
                request->is_in_time ? "Answers, at t = %.7g:" : "Answers:", result->clock.t);
    for (int k = 0; k < request->probe_count * problem->unknown_count;
         k += parts_of_unknown(problem), index++) {
        const char *where = problem_point(report->scope, problem,
                                          request->probes[k / problem->unknown_count].point);
        print_answer(report,
                     text_format(report->scope, "%s(%s)",
                                 problem->unknown[k % problem->unknown_count], where),
                     r->probes + k, problem->is_complex, errors ? errors + index : NULL);
    }
    for (int k = 0; m && k < m->count; k++)
        if (!m->is_imaginary[k]) {
            print_answer(report, m->name[k], r->measures + k,
                         k + 1 < m->count && m->is_imaginary[k + 1],
                         errors ? errors + index : NULL);
            index++;
        }
}
