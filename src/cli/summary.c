#include "cli/summary.h"

#include "base/numeric.h"

#include <string.h>

void summarise_task(Scope *scope, const Task *task, Record *summary) {
    double *n = NEW(scope, double, 3);
    const int dim = n && task->discrete ? task->problem->dim : 0;
    for (int a = 0; a < dim; a++)
        n[a] = task->discrete->grid->axis[a].cells;
    record_text(summary, "problem", task->name);
    record_list(summary, "n", n, (size_t)dim);
    record_number(summary, "h", task_spacing(task));
    record_count(summary, "unknowns", (double)task->linear.a.unknowns);
}

static void record_outcome(const Outcome *o, double norm_scale, Record *summary) {
    record_text(summary, "status", status_name(o->status));
    record_count(summary, "iterations", o->iterations);
    record_number(summary, "residual", norm_scale * o->residual);
    record_number(summary, "relative_residual",
                  o->reference > 0 ? o->residual / o->reference : o->residual);
    record_number(summary, "rate", o->rate);
    record_number(summary, "asymptotic_rate", o->asymptotic_rate);
    record_number(summary, "work_units", o->work_units);
    record_number(summary, "g_eff", o->g_eff);
}

void record_range(const FieldRange *range, Record *record) {
    record_number(record, "u_min", range->min);
    record_number(record, "u_max", range->max);
    record_number(record, "u_mean", range->mean);
}

void record_probe_columns(Scope *scope, const double *values, int count, Record *record) {
    for (int p = 0; p < count; p++)
        record_number(record, text_format(scope, "probe_%d", p + 1), values ? values[p] : MISSING);
}

static void record_readings(const Result *result, const Readings *r, Record *summary) {
    static const char *const flux_keys[] = {"flux_left", "flux_right", "flux_bottom",
                                            "flux_top",  "flux_front", "flux_back"};
    const Discrete *d = result->task.discrete;
    record_number(summary, "error_l2", r->error.l2);
    record_number(summary, "error_max", r->error.max);
    if (d && d->model.discretization->elements) {
        record_number(summary, "error_l2_integral", r->error.l2_integral);
        record_number(summary, "error_h1", r->error.h1);
    }
    record_list(summary, "probes", r->probes, (size_t)result->request->probe_count);
    if (!d)
        return;
    record_range(&r->range, summary);
    for (int side = 0; d->kind->fluxes && side < min_int(2 * d->model.problem->dim, SIDE_COUNT);
         side++)
        record_number(summary, flux_keys[side], r->flux[side]);
}

static void summarise_answer(Scope *scope, const Result *result, const Answer *answer,
                             Record *summary) {
    summarise_task(scope, &result->task, summary);
    record_text(summary, "method", answer->used.method);
    record_text(summary, "reason", answer->used.reason);
    record_outcome(&answer->outcome, result->task.norm_scale, summary);
    record_readings(result, &answer->readings, summary);
    record_number(summary, "assembly_seconds", result->task.assembly_seconds);
    record_number(summary, "setup_seconds", answer->outcome.setup_seconds);
    record_number(summary, "solve_seconds", answer->outcome.solve_seconds);
}

void summarise_result(Scope *scope, const Result *result, Record *summary) {
    const int count = result->task.columns;
    summarise_answer(scope, result, result->answer, summary);
    Record *columns = count > 1 ? NEW(scope, Record, count) : NULL;
    if (!columns)
        return;
    for (int c = 0; c < count; c++) {
        Record column = LOCAL_RECORD;
        summarise_answer(scope, result, &result->answers[c], &column);
        columns[c] = record_keep(scope, &column);
    }
    record_count(summary, "column", (double)(result->answer - result->answers) + 1);
    record_add(summary,
               (Field){"columns", FIELD_RECORDS, .records = columns, .length = (size_t)count});
}

void summarise_modes(Scope *scope, const Modes *m, Record *summary) {
    const EigenPairs *pairs = &m->pairs;
    summarise_task(scope, &m->task, summary);
    record_text(summary, "method", pairs->method);
    record_text(summary, "status", status_name(pairs->status));
    record_count(summary, "iterations", pairs->iterations);
    record_list(summary, "eigenvalues", pairs->re, (size_t)m->count);
    record_list(summary, "eigenvalues_imag", pairs->im, (size_t)m->count);
    record_list(summary, "residuals", pairs->residual, (size_t)m->count);
    record_number(summary, "assembly_seconds", m->task.assembly_seconds);
    record_number(summary, "solve_seconds", m->seconds);
}

bool finish_with_summary(Report *report, const Record *summary) {
    static const char *const in_header[] = {"problem", "n", "h", "unknowns", "method", "reason"};
    Record rest = LOCAL_RECORD;
    for (int f = 0; f < summary->count; f++) {
        bool said = false;
        for (int k = 0; k < COUNT_OF(in_header) && report->format == FORMAT_TABLE && !report->quiet;
             k++)
            said |= strcmp(summary->fields[f].key, in_header[k]) == 0;
        if (!said)
            record_add(&rest, summary->fields[f]);
    }
    report->break_due = false;
    report_note(report, "%s", "");
    return report_finish(report, &rest);
}

static const char *usual_hint(Status status) {
    switch (status) {
    case STATUS_MAX_ITERATIONS: return "raise --max-iterations, or try a faster method";
    case STATUS_DIVERGED: return "try a smaller --omega, --omega auto or another method";
    default: return "the solution is not complete";
    }
}

int explain_outcome(Scope *scope, const Outcome *o) {
    const double relative = o->residual / o->reference;
    if (o->status == STATUS_ROUNDOFF && relative > 1e-6)
        warn(scope,
             "rounding errors hold the relative residual at %.1e; double precision allows no less "
             "for this system",
             relative);
    if (status_is_success(o->status))
        return 0;
    warn(scope, "%s after %d iterations, at a relative residual of %.2e: %s",
         status_name(o->status), o->iterations, relative,
         o->cause ? o->cause : usual_hint(o->status));
    return o->status == STATUS_INTERRUPTED ? 128 + SIGINT : 1;
}
