/* The rows of a study. Their columns are a promise to scripts: new ones go at the end. */
#include "cli/study_rows.h"
#include "cli/request.h"
#include "cli/values.h"
#include "cli/view.h"

#include <string.h>

static void record_orders(const Study *study, const TrendPoint *p, Record *row) {
    static const char *const keys[] = {"order_l2", "order_max", "order_h1"};
    for (int t = 0; t < study->tracks && t < COUNT_OF(keys); t++)
        record_number(row, keys[t], p->order[t]);
}

static void record_measure_trends(const Study *study, const TrendPoint *p, Record *row) {
    for (int k = 0; k < study->columns.measures && variations_refine(&study->variations); k++) {
        const char *name = study->columns.measure[k];
        record_number(row, text_format(row->scope, "order_%s", name), p->measure[k].order);
        record_add(row, (Field){text_format(row->scope, "extrapolated_%s", name), FIELD_PRECISE,
                                .number = p->measure[k].limit});
    }
}

static void record_size(const Task *task, const StudyRun *trial, Record *row) {
    record_number(row, "h", task ? task_spacing(task) : MISSING);
    record_count(row, "unknowns", task ? (double)task_unknowns(task) : MISSING);
    record_text(row, "status", status_name(trial_status(trial)));
}

static void record_modes(const Study *study, const StudyRun *trial, const TrendPoint *p,
                         Record *row) {
    const Modes *modes = trial->modes;
    record_size(modes ? &modes->task : NULL, trial, row);
    record_count(row, "iterations", modes ? modes->pairs.iterations : MISSING);
    for (int t = 0; t < study->tracks; t++) {
        record_add(row, (Field){text_format(row->scope, "eigenvalue_%d", t + 1), FIELD_PRECISE,
                                .number = p->value[t]});
        record_number(row, text_format(row->scope, "order_%d", t + 1), p->order[t]);
    }
    record_number(row, "seconds", modes ? modes->seconds : MISSING);
}

/* Each row has the columns of the widest. A real run among complex ones has no imaginary parts. */
static void record_widest_readings(const Study *study, const StudyRun *trial, Record *row) {
    const Result *result = trial->result;
    Scope *scope = row->scope;
    Record given = LOCAL_RECORD(scope), all = LOCAL_RECORD(scope);
    if (result && result->task.problem) {
        const Columns own = columns_of(scope, &trial->request, result->task.problem);
        record_probe_columns(scope, &own, &result->answer->readings, &given);
    }
    const int first = row->count;
    record_probe_columns(scope, &study->columns, NULL, &all);
    for (Field *field = all.fields; field < all.fields + all.count; field++) {
        const Field *own = record_find(&given, field->key);
        if (own || (given.count && text_ends_with(field->key, "_imag")))
            field->number = own ? own->number : 0;
        record_add(row, *field);
    }
    record_distinguish(row, first, row->count, "measures.");
}

static void record_solve(const Study *study, const StudyRun *trial, const TrendPoint *p,
                         Record *row) {
    const Answer none = {
        .outcome = {.rates = no_rates(), .g_eff = MISSING, .solve_seconds = MISSING},
        .readings.error = {.l2 = MISSING, .max = MISSING, .h1 = MISSING}};
    const Result *result = trial->result;
    const Answer *answer = result ? result->answer : &none;
    const Outcome *outcome = &answer->outcome;
    record_size(result ? &result->task : NULL, trial, row);
    record_count(row, "iterations", result ? outcome->iterations : MISSING);
    record_number(row, "rate", outcome->rates.mean);
    record_number(row, "asymptotic_rate", outcome->rates.asymptotic);
    record_number(row, "g_eff", outcome->g_eff);
    record_number(row, "error_l2", answer->readings.error.l2);
    record_number(row, "error_max", answer->readings.error.max);
    if (study->elements)
        record_number(row, "error_h1", answer->readings.error.h1);
    record_orders(study, p, row);
    record_number(row, "seconds", outcome->setup_seconds + outcome->solve_seconds);
    record_widest_readings(study, trial, row);
    record_measure_trends(study, p, row);
}

static void summarise_error(Record *summary) {
    static const char *const keys[] = {"iterations", "residual",        "relative_residual",
                                       "rate",       "asymptotic_rate", "work_units",
                                       "g_eff",      "error_l2",        "error_max"};
    record_text(summary, "status", status_name(STATUS_ERROR));
    for (int k = 0; k < COUNT_OF(keys); k++)
        record_number(summary, keys[k], MISSING);
}

static void summarise_trial(StudyRun *trial, Record *summary) {
    if (trial->modes) {
        summarise_modes(&trial->scope, trial->modes, summary);
    } else if (trial->result) {
        summarise_result(&trial->scope, trial->result, summary);
        summarise_method(&trial->scope, trial->result, summary);
    } else {
        summarise_error(summary);
    }
}

/* A varied name or a measure that has such a name keeps it. */
static void record_method(const Study *study, const Record *summary, Record *row) {
    const struct {
        const char *key;
        FieldKind kind;
        bool is_shown;
    } columns[] = {{"linear_iterations", FIELD_COUNT, study->has_inner_solves},
                   {"linear_rate", FIELD_NUMBER, study->has_inner_solves},
                   {"rate_settled", FIELD_FLAG, true},
                   {"algorithm", FIELD_TEXT, true}};
    for (int c = 0; c < COUNT_OF(columns); c++) {
        const Field *own = record_find(summary, columns[c].key);
        if (columns[c].is_shown && !record_find(row, columns[c].key))
            record_add(row, (Field){columns[c].key, columns[c].kind, own ? own->number : MISSING,
                                    .text = own ? own->text : NULL});
    }
}

/* What the orders come from, where no solution is known. */
static void record_changes(const Study *study, const TrendPoint *p, Record *row) {
    for (int t = 0; study->eigenvalues && t < study->tracks; t++)
        record_number(row, text_format(row->scope, "eigenvalue_%d_change", t + 1), p->error[t]);
    if (!study->eigenvalues && !p->exact)
        record_number(row, "change_l2", p->error[TRACK_L2]);
    if (variations_refine_time(&study->variations))
        record_number(row, "dt", p->h);
}

static void record_run(const Study *study, int index, StudyRun *trial, Record *row) {
    const TrendPoint *p = &study->points[index];
    Record own = LOCAL_RECORD(row->scope), summary = LOCAL_RECORD(row->scope);
    (study->eigenvalues ? record_modes : record_solve)(study, trial, p, &own);
    variation_record(&study->variations, index, row);
    for (int f = 0; f < own.count; f++)
        record_add(row, own.fields[f]);
    record_distinguish(row, 0, study->variations.key_count, "vary_");
    summarise_trial(trial, &summary);
    if (!study->eigenvalues)
        record_method(study, &summary, row);
    record_changes(study, p, &summary);
    record_offer(row, &summary);
}

/* The first run that succeeds shows which columns there are, unless the problems differ. */
static bool check_names(Study *study, const StudyRun *trial, const Record *row) {
    const Variations *v = &study->variations;
    if (study->has_checked_names || !status_is_success(trial_status(trial)) ||
        variations_include(v, OPT_PROBLEM, OPT_UNKNOWNS))
        return true;
    study->has_checked_names = true;
    for (OptionId id = OPT_COLUMNS; id <= OPT_PLOT_Y; id++) {
        const ColumnList named =
            id == OPT_INNER ? (ColumnList){0} : setting_columns(row->scope, study->settings, id);
        for (const Source *name = named.name; name && name < named.name + named.count; name++)
            if (record_find(row, text_format(row->scope, "vary_%s", name->text)))
                warn(row->scope, "the column %s is not the %s that is varied; that one is vary_%s",
                     name->text, name->text, name->text);
    }
    return check_columns(study->scope, study->report->columns, row, NULL) &&
           check_view(study->scope, study->settings, row);
}

/* Of a failed run only the size and the rates are kept, as all else would mislead. */
static void keep_for_picture(Study *study, int index, const StudyRun *trial, Record *row) {
    static const char *const sound[] = {"n",           "h",        "dt",
                                        "unknowns",    "rate",     "asymptotic_rate",
                                        "linear_rate", "residual", "relative_residual"};
    const bool has_failed = !study->histories && !status_is_success(trial_status(trial));
    if (!is_given(study->settings, OPT_PLOT))
        return;
    variation_unify(&study->variations, index, row);
    for (int f = study->variations.key_count; has_failed && f < row->count; f++) {
        bool is_sound = false;
        for (int k = 0; k < COUNT_OF(sound); k++)
            is_sound |= strcmp(row->fields[f].key, sound[k]) == 0;
        row->fields[f].number = is_sound ? row->fields[f].number : MISSING;
    }
    sheet_add(&study->sheet, row);
}

static void report_run(Study *study, int index, StudyRun *trial) {
    const Variations *v = &study->variations;
    const bool prints = study->report->format != FORMAT_JSON;
    Record row = LOCAL_RECORD(&trial->scope);
    record_run(study, index, trial, &row);
    if (!check_names(study, trial, &row))
        return;
    if (index % v->abscissa->count == 0) {
        const char *label = variation_label(study->scope, v, index, false);
        sheet_begin_series(&study->sheet, label);
        if (prints && v->key_count > 1) {
            report_break(study->report);
            report_note(study->report, "%s", label);
        }
    }
    if (prints)
        report_row(study->report, "runs", &row);
    keep_for_picture(study, index, trial, &row);
}

/* A run in time has its steps in place of iterations. */
static size_t history_length(const StudyRun *trial) {
    if (!trial->result)
        return 0;
    return trial->request.is_in_time ? trial->moments.count : trial->result->history.count;
}

static void record_history_row(const StudyRun *trial, size_t r, Record *row) {
    if (!trial->request.is_in_time)
        history_record(trial->result->history.rows[r], trial->result, row);
    for (int f = 0; trial->request.is_in_time && f < trial->moments.rows[r].count; f++)
        record_add(row, trial->moments.rows[r].fields[f]);
}

/* In CSV each row carries the varied values; in a table they head the data set. */
static void report_history(Study *study, int index, StudyRun *trial) {
    const Result *result = trial->result;
    const Variations *v = &study->variations;
    const char *label = variation_label(study->scope, v, index, true);
    Report *report = study->report;
    Record summary = LOCAL_RECORD(&trial->scope);
    if (result)
        summarise_task(&trial->scope, &result->task, &summary);
    record_text(&summary, "algorithm", result ? result->answer->used.label : NULL);
    sheet_begin_series(&study->sheet, label);
    report_break(report);
    report_note(report, "%s", label);
    if (result)
        report_note(report, "method: %s", result->answer->used.method);
    for (size_t r = 0; r < history_length(trial); r++) {
        WORK_SCOPE(work, study->scope);
        Record row = LOCAL_RECORD(&work);
        variation_record(v, index, &row);
        if (report->format != FORMAT_CSV)
            record_hide(&row, 0);
        record_history_row(trial, r, &row);
        record_distinguish(&row, 0, v->key_count, "vary_");
        record_offer(&row, &summary);
        if (check_names(study, trial, &row) && report->format != FORMAT_JSON)
            report_row(report, "history", &row);
        keep_for_picture(study, index, trial, &row);
    }
}

static void report_inner(Study *study, int index, StudyRun *trial) {
    const char *label = variation_label(study->scope, &study->variations, index, true);
    Record varied = LOCAL_RECORD(&trial->scope), blank = LOCAL_RECORD(&trial->scope);
    variation_record(&study->variations, index, &varied);
    blank_inner_row(&blank);
    report_break(study->report);
    report_note(study->report, "%s", label);
    sheet_begin_series(&study->sheet, label);
    if (!trial->result || !check_view(study->scope, study->settings, &blank))
        return;
    if (study->report->format != FORMAT_JSON)
        print_inner_histories(study->report, trial->result, &varied);
    if (is_given(study->settings, OPT_PLOT))
        keep_inner_histories(&study->sheet, trial->result, false);
}

static void record_history(Scope *scope, const StudyRun *trial, Record *object) {
    const size_t count = history_length(trial);
    Record *rows = NEW(scope, Record, count);
    for (size_t r = 0; rows && r < count; r++) {
        Record row = LOCAL_RECORD(scope);
        record_history_row(trial, r, &row);
        rows[r] = record_keep(scope, &row);
    }
    if (rows)
        record_add(object, (Field){"history", FIELD_RECORDS, .records = rows, .length = count});
}

static void report_object(Study *study, int index, StudyRun *trial) {
    Scope *scope = &trial->scope;
    Record object = LOCAL_RECORD(scope), varied = LOCAL_RECORD(scope);
    variation_record(&study->variations, index, &varied);
    record_add(&object, (Field){"vary", FIELD_RECORD, .records = &varied, .length = 1});
    summarise_trial(trial, &object);
    if (study->eigenvalues)
        record_list(&object, "orders", study->points[index].order, (size_t)study->tracks);
    else
        record_orders(study, &study->points[index], &object);
    record_measure_trends(study, &study->points[index], &object);
    if (study->histories)
        record_history(scope, trial, &object);
    if (study->inner && trial->result)
        record_inner_histories(scope, trial->result, &object);
    record_add(&object, warnings_field(scope, trial->first_warning));
    report_row(study->report, "runs", &object);
}

void report_trial(Study *study, int index, StudyRun *trial) {
    if (study->report->format == FORMAT_JSON)
        report_object(study, index, trial);
    if (study->inner)
        report_inner(study, index, trial);
    else if (study->histories)
        report_history(study, index, trial);
    else
        report_run(study, index, trial);
}
