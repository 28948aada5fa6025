/* pdesolve study */
#include "cli/commands.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "cli/display.h"
#include "cli/progress.h"
#include "cli/request.h"
#include "cli/study_plot.h"
#include "cli/summary.h"
#include "cli/unused.h"
#include "io/market.h"
#include "run/follow.h"

#include <string.h>

/* A run that could not be made has neither a result nor modes. */
typedef struct {
    Scope scope;
    Settings settings;
    Request request;
    Display display;
    Watcher watcher;
    const Result *result;
    const Modes *modes;
} Trial;

typedef struct {
    Scope *scope;
    Report report;
    Variations variations;
    bool eigenvalues, histories, elements;
    int tracks;
    Columns columns;
    Trial trials[2]; /* this one and the last */
    TrendPoint *points;
    Curve *curves;                       /* the histories, for a picture */
    int done, failures, errors, lacking; /* lacking: runs without the memory or library they need */
} Study;

static Status status_of(const Trial *trial) {
    if (trial->modes)
        return trial->modes->pairs.status;
    return trial->result ? trial->result->answer->outcome.status : STATUS_ERROR;
}

static void record_orders(const Study *study, const TrendPoint *p, Record *row) {
    static const char *const keys[] = {"order_l2", "order_max", "order_h1"};
    for (int t = 0; t < study->tracks && t < COUNT_OF(keys); t++)
        record_number(row, keys[t], p->order[t]);
}

static void record_measure_trends(const Study *study, const TrendPoint *p, Record *row) {
    for (int k = 0; k < study->columns.measures && variations_refine(&study->variations); k++) {
        const char *name = study->columns.measure[k];
        record_number(row, text_format(study->scope, "order_%s", name), p->measure[k].order);
        record_add(row, (Field){text_format(study->scope, "extrapolated_%s", name), FIELD_PRECISE,
                                .number = p->measure[k].limit});
    }
}

static void record_size(const Task *task, const Trial *trial, Record *row) {
    record_number(row, "h", task ? task_spacing(task) : MISSING);
    record_count(row, "unknowns", task ? (double)task_unknowns(task) : MISSING);
    record_text(row, "status", status_name(status_of(trial)));
}

static void record_modes(const Study *study, const Trial *trial, const TrendPoint *p, Record *row) {
    const Modes *modes = trial->modes;
    record_size(modes ? &modes->task : NULL, trial, row);
    record_count(row, "iterations", modes ? modes->pairs.iterations : MISSING);
    for (int t = 0; t < study->tracks; t++) {
        record_add(row, (Field){text_format(study->scope, "eigenvalue_%d", t + 1), FIELD_PRECISE,
                                .number = p->value[t]});
        record_number(row, text_format(study->scope, "order_%d", t + 1), p->order[t]);
    }
    record_number(row, "seconds", modes ? modes->seconds : MISSING);
}

static void record_solve(const Study *study, const Trial *trial, const TrendPoint *p, Record *row) {
    static const Answer none = {.outcome = {.rate = MISSING,
                                            .asymptotic_rate = MISSING,
                                            .g_eff = MISSING,
                                            .solve_seconds = MISSING},
                                .readings.error = {.l2 = MISSING, .max = MISSING, .h1 = MISSING}};
    const Result *result = trial->result;
    const Answer *answer = result ? result->answer : &none;
    const Outcome *outcome = &answer->outcome;
    record_size(result ? &result->task : NULL, trial, row);
    record_count(row, "iterations", result ? outcome->iterations : MISSING);
    record_number(row, "rate", outcome->rate);
    record_number(row, "asymptotic_rate", outcome->asymptotic_rate);
    record_number(row, "g_eff", outcome->g_eff);
    record_number(row, "error_l2", answer->readings.error.l2);
    record_number(row, "error_max", answer->readings.error.max);
    if (study->elements)
        record_number(row, "error_h1", answer->readings.error.h1);
    record_orders(study, p, row);
    record_number(row, "seconds", outcome->setup_seconds + outcome->solve_seconds);
    const Columns own = result && result->task.problem
                            ? columns_of(study->scope, &trial->request, result->task.problem)
                            : (Columns){0};
    Record given = LOCAL_RECORD;
    const int first = row->count;
    record_probe_columns(study->scope, &own, &answer->readings, &given);
    record_probe_columns(study->scope, &study->columns, NULL, row);
    /* A real run among complex ones has no imaginary parts. */
    for (Field *field = row->fields + first; field < row->fields + row->count; field++) {
        field->number = given.count && text_ends_with(field->key, "_imag") ? 0 : MISSING;
        for (int k = 0; k < given.count; k++)
            field->number = strcmp(given.fields[k].key, field->key) == 0 ? given.fields[k].number
                                                                         : field->number;
    }
    record_measure_trends(study, p, row);
}

static void print_row(Study *study, int index, const Trial *trial) {
    const Variations *v = &study->variations;
    if (index % v->abscissa->count == 0 && v->key_count > 1) {
        report_break(&study->report);
        report_note(&study->report, "%s", variation_label(study->scope, v, index, false));
    }
    Record row = LOCAL_RECORD;
    variation_record(v, index, &row);
    if (study->eigenvalues)
        record_modes(study, trial, &study->points[index], &row);
    else
        record_solve(study, trial, &study->points[index], &row);
    report_row(&study->report, "runs", &row);
}

/* In CSV each row carries the varied values; in a table they head the data set. */
static void print_history(Study *study, int index, const Result *result) {
    report_break(&study->report);
    report_note(&study->report, "%s",
                variation_label(study->scope, &study->variations, index, true));
    for (size_t r = 0; result && r < result->history.count; r++) {
        Record row = LOCAL_RECORD;
        if (study->report.format == FORMAT_CSV)
            variation_record(&study->variations, index, &row);
        history_record(result->history.rows[r], result, &row);
        report_row(&study->report, "history", &row);
    }
}

static void summarise_error(Record *summary) {
    static const char *const keys[] = {"iterations", "residual",        "relative_residual",
                                       "rate",       "asymptotic_rate", "work_units",
                                       "g_eff",      "error_l2",        "error_max"};
    record_text(summary, "status", status_name(STATUS_ERROR));
    for (int k = 0; k < COUNT_OF(keys); k++)
        record_number(summary, keys[k], MISSING);
}

static void record_history(Scope *scope, const Result *result, Record *object) {
    const size_t count = result ? result->history.count : 0;
    Record *rows = NEW(scope, Record, count);
    for (size_t r = 0; rows && r < count; r++) {
        Record row = LOCAL_RECORD;
        history_record(result->history.rows[r], result, &row);
        rows[r] = record_keep(scope, &row);
    }
    if (rows)
        record_add(object, (Field){"history", FIELD_RECORDS, .records = rows, .length = count});
}

static void print_object(Study *study, int index, Trial *trial) {
    Record object = LOCAL_RECORD, varied = LOCAL_RECORD;
    variation_record(&study->variations, index, &varied);
    record_add(&object, (Field){"vary", FIELD_RECORD, .records = &varied, .length = 1});
    if (trial->modes)
        summarise_modes(&trial->scope, trial->modes, &object);
    else if (trial->result)
        summarise_result(&trial->scope, trial->result, &object);
    else
        summarise_error(&object);
    if (study->eigenvalues)
        record_list(&object, "orders", study->points[index].order, (size_t)study->tracks);
    else
        record_orders(study, &study->points[index], &object);
    record_measure_trends(study, &study->points[index], &object);
    if (study->histories)
        record_history(&trial->scope, trial->result, &object);
    report_row(&study->report, "runs", &object);
}

static void keep_curve(Study *study, int index, const Result *result) {
    History kept = result ? result->history : (History){0};
    kept.rows = scope_alloc(study->scope, kept.count, sizeof *kept.rows);
    if (kept.rows && kept.count)
        memcpy(kept.rows, result->history.rows, kept.count * sizeof *kept.rows);
    study->curves[index] = history_curve(
        &kept, COLUMN_RESIDUAL, variation_label(study->scope, &study->variations, index, true));
}

static bool perform(const Study *study, int index, Trial *trial) {
    Scope *scope = &trial->scope;
    Settings *settings = &trial->settings;
    if (!variation_settings(scope, &study->variations, index, settings) ||
        !read_request(scope, settings, &trial->request))
        return false;
    trial->request.is_in_study = true;
    trial->request.refines_time =
        trial->request.is_in_time && variations_refine_time(&study->variations);
    if (is_given(settings, OPT_THREADS))
        set_thread_count(setting_whole(scope, settings, OPT_THREADS, 1, MAX_THREADS, 1));
    if (!study->eigenvalues) {
        trial->display = (Display){.scope = scope, .settings = settings};
        trial->watcher = display_watcher(&trial->display, &trial->request, study->histories);
        return (trial->result = run_course(scope, &trial->request, &trial->watcher));
    }
    ask_for_modes(&trial->request);
    const Modes *modes = run_eigenproblem(scope, &trial->request, (ModesWatcher){0}, &(Watcher){0});
    if (!modes)
        return false;
    warn_unused_by_modes(scope, settings, &modes->task);
    trial->modes = modes;
    return true;
}

/* A run that cannot be made keeps its row. If none can, the last error stands. */
static void turn_error_into_warning(Study *study, int index) {
    if (++study->errors == study->variations.runs)
        return;
    const Context failure = *study->scope->context;
    study->lacking += failure.error == ERROR_RESOURCE;
    clear_error(study->scope);
    warn(study->scope, "%s: %.800s", variation_label(study->scope, &study->variations, index, true),
         failure.message);
}

static void find_trend(const Study *study, int index, Trial *trial) {
    const Variations *v = &study->variations;
    const int coarser = variations_refine(v) ? index % v->abscissa->count : 0;
    TrendPoint *point = &study->points[index];
    Record varied = LOCAL_RECORD;
    if (study->eigenvalues)
        trend_of_modes(trial->modes, coarser, point);
    else
        trend_of_solve(&trial->scope, trial->result, study->trials[!(index % 2)].result, coarser,
                       point);
    variation_record(v, index, &varied);
    point->x = varied.fields[v->abscissa - v->keys].number;
}

static void run_one(Study *study, int index) {
    const Variations *v = &study->variations;
    Trial *trial = &study->trials[index % 2];
    scope_free(&trial->scope);
    *trial = (Trial){.scope = trial->scope};
    progress_show("run %d of %d: %s", index + 1, v->runs,
                  variation_label(study->scope, v, index, true));
    if (!perform(study, index, trial))
        turn_error_into_warning(study, index);
    progress_clear();
    if (failed(study->scope))
        return;
    study->failures += !status_is_success(status_of(trial));
    find_trend(study, index, trial);
    if (study->histories)
        keep_curve(study, index, trial->result);
    if (study->report.format == FORMAT_JSON)
        print_object(study, index, trial);
    else if (study->histories)
        print_history(study, index, trial->result);
    else
        print_row(study, index, trial);
}

/* A mesh is dear to make, so only the first is. */
static void survey_problem(Study *study, Scope *work, const Request *request) {
    Model model;
    if ((study->columns.fields && (request->problem.mesh.text || request->problem.geometry.text)) ||
        !pose_model(work, request, &model))
        return;
    study->elements |= model.discretization->elements;
    if (!study->columns.fields || request->probe_count > study->columns.probes ||
        model.problem->unknown_count > study->columns.fields)
        study->columns = columns_of(study->scope, request, model.problem);
}

/* Reads every run's settings before the first is made, so that a mistake costs no time. */
static bool survey_runs(Study *study) {
    const Variations *v = &study->variations;
    for (int index = 0; index < v->runs && !failed(study->scope); index++) {
        Scope work = scope_beside(study->scope);
        Settings s;
        Request request;
        if (variation_settings(&work, v, index, &s) && read_request(&work, &s, &request)) {
            for (OptionId id = OPT_COUNT; id <= OPT_MASS; id++)
                study->eigenvalues |= is_given(&s, id);
            study->tracks = max_int(study->tracks, request.modes.count ? request.modes.count : 6);
            if (!request.matrix.path)
                survey_problem(study, &work, &request);
        }
        scope_free(&work);
    }
    study->tracks = study->eigenvalues ? min_int(study->tracks, MAX_TRACKS) : 2 + study->elements;
    study->histories &= !study->eigenvalues;
    return !failed(study->scope);
}

static bool draw(const Study *study, const Settings *settings) {
    const StudyPicture picture = {
        .subject =
            settings->value[is_given(settings, OPT_PROBLEM) ? OPT_PROBLEM : OPT_EQUATION].text,
        .variations = &study->variations,
        .points = study->points,
        .histories = study->histories ? study->curves : NULL,
        .count = study->done,
        .eigenvalues = study->eigenvalues ? study->tracks : 0};
    return plot_study(study->scope, settings->value[OPT_PLOT].text, &picture);
}

int command_study(Scope *scope, const Settings *settings, const Settings *typed) {
    static const OptionId shown[] = {OPT_PROBLEM, OPT_EQUATION, OPT_MANUFACTURE};
    Settings shared = *typed;
    Study study = {.scope = scope,
                   .report = read_report(scope, settings),
                   .histories = is_given(settings, OPT_HISTORIES),
                   .trials = {{.scope = scope_beside(scope)}, {.scope = scope_beside(scope)}}};
    shared.file = settings->file;
    shared.file_name = settings->file_name;
    if (failed(scope) || !variations_read(scope, settings, &shared, &study.variations) ||
        !survey_runs(&study))
        return 0;
    if (setting_is(settings, OPT_MATRIX, "-"))
        shared.matrix = market_read_matrix(scope, "-");
    study.points = NEW(scope, TrendPoint, study.variations.runs);
    study.curves = NEW(scope, Curve, study.variations.runs);
    for (int k = 0; k < COUNT_OF(shown) && !failed(scope); k++)
        if (is_given(settings, shown[k]))
            report_note(&study.report, "%s: %.200s", options[shown[k]].name,
                        settings->value[shown[k]].text);
    for (; study.done < study.variations.runs && !failed(scope) && !interrupted(scope);
         study.done++)
        run_one(&study, study.done);
    scope_free(&study.trials[0].scope);
    scope_free(&study.trials[1].scope);
    if (report_finish(&study.report, NULL) && study.done && is_given(settings, OPT_PLOT))
        draw(&study, settings);
    if (study.failures && !failed(scope))
        warn(scope, "%d of %d runs failed", study.failures, study.done);
    if (interrupted(scope))
        return 128 + SIGINT;
    return study.lacking ? ERROR_RESOURCE : study.failures > 0;
}
