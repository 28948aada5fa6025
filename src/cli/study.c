/* pdesolve study */
#include "cli/commands.h"

#include "analysis/order.h"
#include "base/machine.h"
#include "base/numeric.h"
#include "cli/modes.h"
#include "cli/solution.h"
#include "cli/variation.h"
#include "discretize/field.h"
#include "io/market.h"
#include "linalg/vector.h"

#include <string.h>

/* What has an order: the errors in three norms, or each of the first eigenvalues. */
enum { MAX_TRACKS = 12 };

/* What is kept of each run, for orders and pictures. */
typedef struct {
    double x, h, iterations;
    double value[MAX_TRACKS];
    double error[MAX_TRACKS]; /* or, with nothing exact to compare with, the change from the last
                                 grid */
    double order[MAX_TRACKS];
    bool exact;
} Point;

typedef struct {
    Scope scope;
    Settings settings;
    Solution solution;
    Modes modes;
    bool succeeded;
} Run;

typedef struct {
    Scope *scope;
    const Settings *settings;
    Report report;
    Variations variations;
    bool eigenvalues, histories, elements;
    int tracks, probes;
    Run runs[2]; /* this one and the last */
    Point *points;
    Curve *curves;                       /* the histories, for a picture */
    int done, failures, errors, lacking; /* lacking: runs without the memory or library they need */
} Study;

static double number_in(const Record *record, const char *key) {
    const Field *field = record_find(record, key);
    return field ? field->number : MISSING;
}

/* The norms of the difference between two solutions, on the coarser grid. */
static void compare_solutions(Scope *scope, const Solution *a, const Solution *b, double *norms) {
    const bool first_coarser = a->task.linear->a.unknowns < b->task.linear->a.unknowns;
    const Solution *coarse = first_coarser ? a : b, *fine = first_coarser ? b : a;
    const size_t size = coarse->task.linear->a.size;
    double *d = NEW(scope, double, size);
    if (!d ||
        !field_refine(scope, fine->task.system->space, fine->u[0], coarse->task.system->space, d))
        return;
    vector_mix(d, 1, d, -1, coarse->u[0], size);
    norms[0] = coarse->task.norm_scale * vector_norm(d, size);
    norms[1] = vector_max(d, size);
}

static void measure(const Study *study, int index, const Record *summary) {
    static const char *const errors[] = {"error_l2", "error_max", "error_h1"};
    const Run *run = &study->runs[index % 2], *last = &study->runs[!(index % 2)];
    const int place =
        study->variations.abscissa->option == OPT_N ? index % study->variations.abscissa->count : 0;
    Point *p = &study->points[index];
    *p = (Point){.h = number_in(summary, "h"),
                 .iterations = run->succeeded ? number_in(summary, "iterations") : MISSING,
                 .exact = !isnan(number_in(summary, "error_l2"))};
    for (int t = 0; t < MAX_TRACKS; t++) {
        p->value[t] = study->eigenvalues && run->succeeded && t < run->modes.count
                          ? run->modes.pairs.re[t]
                          : MISSING;
        p->error[t] = p->exact && run->succeeded && t < COUNT_OF(errors)
                          ? number_in(summary, errors[t])
                      : place ? fabs(p->value[t] - p[-1].value[t])
                              : MISSING;
    }
    if (place && !p->exact && !study->eigenvalues && run->succeeded && last->succeeded &&
        run->solution.task.system)
        compare_solutions(run->solution.history.scope, &last->solution, &run->solution, p->error);
    for (int t = 0; t < MAX_TRACKS; t++)
        p->order[t] = p->exact && place ? order_from_errors((double[]){p[-1].h, p->h},
                                                            (double[]){p[-1].error[t], p->error[t]})
                      : place > 1       ? order_from_differences((double[]){p[-2].h, p[-1].h, p->h},
                                                                 (double[]){p[-1].error[t], p->error[t]})
                                        : MISSING;
}

static void add_orders(const Study *study, const Point *p, Record *row) {
    static const char *const keys[] = {"order_l2", "order_max", "order_h1"};
    for (int t = 0; t < study->tracks; t++)
        if (study->eigenvalues) {
            record_add(row, (Field){text_format(study->scope, "eigenvalue_%d", t + 1),
                                    FIELD_PRECISE, .number = p->value[t]});
            record_number(row, text_format(study->scope, "order_%d", t + 1), p->order[t]);
        } else if (t < COUNT_OF(keys)) {
            record_number(row, keys[t], p->order[t]);
        }
}

static void print_row(Study *study, int index, const Record *summary) {
    static const char *const keys[] = {"h",         "unknowns",        "status", "iterations",
                                       "rate",      "asymptotic_rate", "g_eff",  "error_l2",
                                       "error_max", "error_h1"};
    const Field *probes = record_find(summary, "probes");
    Record row = LOCAL_RECORD;
    variation_record(&study->variations, index, &row);
    for (int k = 0; k < (study->eigenvalues ? 4 : COUNT_OF(keys) - !study->elements); k++)
        record_take(&row, summary, keys[k]);
    add_orders(study, &study->points[index], &row);
    record_number(&row, "seconds",
                  number_in(summary, "solve_seconds") +
                      (study->eigenvalues ? 0 : number_in(summary, "setup_seconds")));
    for (size_t p = 0; p < (size_t)study->probes; p++)
        record_number(&row, text_format(study->scope, "probe_%zu", p + 1),
                      probes && p < probes->length ? probes->list[p] : MISSING);
    report_row(&study->report, "runs", &row);
}

/* In CSV each row carries the varied values; in a table they head the data set. */
static void print_history(Study *study, int index, const History *history) {
    report_break(&study->report);
    report_note(&study->report, "%s",
                variation_label(study->scope, &study->variations, index, true));
    for (size_t r = 0; r < history->count; r++) {
        Record row = LOCAL_RECORD;
        if (study->report.format == FORMAT_CSV)
            variation_record(&study->variations, index, &row);
        history_record(history, history->rows[r], &row);
        report_row(&study->report, "history", &row);
    }
}

static void print_object(Study *study, int index, const Record *summary, const History *history) {
    Scope *scope = study->scope;
    Record row = LOCAL_RECORD, varied = LOCAL_RECORD, *rows = NEW(scope, Record, history->count);
    variation_record(&study->variations, index, &varied);
    record_add(&row, (Field){"vary", FIELD_RECORD, .records = &varied, .length = 1});
    for (int f = 0; f < summary->count; f++)
        record_add(&row, summary->fields[f]);
    if (study->eigenvalues)
        record_list(&row, "orders", study->points[index].order, (size_t)study->tracks);
    else
        add_orders(study, &study->points[index], &row);
    for (size_t r = 0; rows && r < history->count; r++) {
        Record line = LOCAL_RECORD;
        history_record(history, history->rows[r], &line);
        rows[r] = record_keep(scope, &line);
    }
    if (rows && study->histories)
        record_add(&row,
                   (Field){"history", FIELD_RECORDS, .records = rows, .length = history->count});
    report_row(&study->report, "runs", &row);
}

static void keep_curve(Study *study, int index, const History *history) {
    double *copy = NEW(study->scope, double, history->count *COLUMN_COUNT);
    if (copy && history->count)
        memcpy(copy, history->rows, history->count * sizeof *history->rows);
    study->curves[index] =
        (Curve){variation_label(study->scope, &study->variations, index, true), copy,
                copy ? copy + COLUMN_RESIDUAL : NULL, history->count, COLUMN_COUNT};
}

/* A run that cannot be made keeps its row, with the status "error". */
static Record perform(Study *study, int index, Run *run, Record blank) {
    static const char *const keys[] = {"iterations", "residual",        "relative_residual",
                                       "rate",       "asymptotic_rate", "work_units",
                                       "g_eff",      "error_l2",        "error_max"};
    Scope *scope = &run->scope;
    scope_free(scope);
    *run = (Run){.scope = *scope};
    if (variation_settings(scope, &study->variations, index, &run->settings)) {
        if (is_given(&run->settings, OPT_THREADS))
            set_thread_count(setting_whole(scope, &run->settings, OPT_THREADS, 1, MAX_THREADS, 1));
        if (study->eigenvalues ? modes_run(scope, &run->settings, NULL, &run->modes)
                               : solution_continue(scope, &run->settings,
                                                   (RunOptions){.keeps_history = study->histories},
                                                   &run->solution)) {
            run->succeeded = status_is_success(study->eigenvalues ? run->modes.pairs.status
                                                                  : run->solution.outcome.status);
            return study->eigenvalues ? run->modes.summary : run->solution.summary;
        }
    }
    run->solution.history.count = 0;
    if (++study->errors < study->variations.runs) {
        const Context failure = *scope->context;
        study->lacking += failure.error == ERROR_RESOURCE;
        clear_error(scope);
        warn(scope, "%s: %.800s", variation_label(scope, &study->variations, index, true),
             failure.message);
    }
    record_text(&blank, "status", "error");
    for (int k = 0; k < COUNT_OF(keys); k++)
        record_number(&blank, keys[k], MISSING);
    return blank;
}

static void run_one(Study *study, int index) {
    const Variations *v = &study->variations;
    Run *run = &study->runs[index % 2];
    progress_show("run %d of %d: %s", index + 1, v->runs,
                  variation_label(study->scope, v, index, true));
    const Record summary = perform(study, index, run, LOCAL_RECORD);
    Record varied = LOCAL_RECORD;
    progress_clear();
    if (failed(study->scope))
        return;
    study->failures += !run->succeeded;
    measure(study, index, &summary);
    variation_record(v, index, &varied);
    study->points[index].x = varied.fields[v->abscissa - v->keys].number;
    if (study->histories)
        keep_curve(study, index, &run->solution.history);
    if (study->report.format == FORMAT_JSON) {
        print_object(study, index, &summary, &run->solution.history);
    } else if (study->histories) {
        print_history(study, index, &run->solution.history);
    } else {
        if (index % v->abscissa->count == 0 && v->key_count > 1) {
            report_break(&study->report);
            report_note(&study->report, "%s", variation_label(study->scope, v, index, false));
        }
        print_row(study, index, &summary);
    }
}

/* Reads every run's settings before the first is made, so that a mistake costs no time. */
static bool survey_runs(Study *study) {
    const Variations *v = &study->variations;
    for (int index = 0; index < v->runs && !failed(study->scope); index++) {
        Scope work = scope_beside(study->scope);
        Settings s;
        Model model;
        if (variation_settings(&work, v, index, &s)) {
            for (OptionId id = OPT_COUNT; id <= OPT_MASS; id++)
                study->eigenvalues |= is_given(&s, id);
            study->tracks =
                max_int(study->tracks, setting_whole(&work, &s, OPT_COUNT, 1, 100000, 6));
            read_newton(&work, &s);
            read_limits(&work, &s);
            if (!is_given(&s, OPT_MATRIX) && !failed(&work) &&
                read_model(&work, &s, false, &model) &&
                read_probes(&work, &s, model.problem, &study->probes))
                study->elements |= model.discretization->elements;
        }
        scope_free(&work);
    }
    study->tracks = study->eigenvalues ? min_int(study->tracks, MAX_TRACKS) : 2 + study->elements;
    study->probes = study->eigenvalues ? 0 : study->probes;
    study->histories &= !study->eigenvalues;
    return !failed(study->scope);
}

static Curve study_curve(const Study *study, int first, int track, bool by_h) {
    const Variations *v = &study->variations;
    const Point *p = &study->points[first];
    const int count = min_int(v->abscissa->count, study->done - first);
    const char *label = variation_label(study->scope, v, first, false);
    if (study->eigenvalues)
        label =
            text_format(study->scope, "%s%seigenvalue %d", label, *label ? ", " : "", track + 1);
    if (by_h && !isnan(p[count - 1].order[track]))
        label = text_format(study->scope, "%s%sslope %.2f", label, *label ? ", " : "",
                            p[count - 1].order[track]);
    return (Curve){*label ? label
                   : by_h ? "error"
                          : "iterations",
                   by_h          ? &p->h
                   : isnan(p->x) ? NULL
                                 : &p->x,
                   by_h                 ? &p->error[track]
                   : study->eigenvalues ? &p->value[track]
                                        : &p->iterations,
                   (size_t)count, sizeof *p / sizeof(double)};
}

/* Errors against h for a refinement; otherwise the iterations, or the eigenvalues, against the key.
 */
static bool plot_study(const Study *study, const char *path) {
    const Varied *abscissa = study->variations.abscissa;
    const Source *name =
        &study->settings
             ->value[is_given(study->settings, OPT_PROBLEM) ? OPT_PROBLEM : OPT_EQUATION];
    const bool by_h = abscissa->option == OPT_N;
    const int tracks = study->eigenvalues ? study->tracks : 1;
    Chart chart = {text_format(study->scope, "Study%s%.60s", name->text ? " of " : "",
                               name->text ? name->text : ""),
                   "iteration",
                   "residual",
                   .log_y = true,
                   .curves = study->curves,
                   .curve_count = study->done};
    if (study->histories)
        return plot_chart(study->scope, path, &chart);
    Curve *curves = NEW(study->scope, Curve, study->done * tracks);
    const double first = study->points[0].x,
                 last = study->points[min_int(abscissa->count, study->done) - 1].x;
    chart =
        (Chart){chart.title,
                by_h ? "h"
                     : text_format(study->scope, isnan(first) ? "place in the list of %s" : "%s",
                                   abscissa->name.text),
                !by_h                    ? (study->eigenvalues ? "eigenvalue" : "iterations")
                : study->points[0].exact ? "error, L2 norm"
                                         : "change from the last grid",
                by_h || (fmin(first, last) > 0 && fmax(first, last) > 30 * fmin(first, last)),
                by_h || !study->eigenvalues,
                .curves = curves};
    for (int start = 0; curves && start < study->done; start += abscissa->count)
        for (int t = 0; t < tracks; t++)
            curves[chart.curve_count++] = study_curve(study, start, t, by_h);
    return curves && plot_chart(study->scope, path, &chart);
}

int command_study(Scope *scope, const Settings *settings, const Settings *typed) {
    Settings shared = *typed;
    Study study = {scope, settings, read_report(scope, settings),
                   .histories = is_given(settings, OPT_HISTORIES),
                   .runs = {{.scope = scope_beside(scope)}, {.scope = scope_beside(scope)}}};
    shared.file = settings->file;
    shared.file_name = settings->file_name;
    if (failed(scope) || !variations_read(scope, settings, &shared, &study.variations) ||
        !survey_runs(&study))
        return 0;
    if (setting_is(settings, OPT_MATRIX, "-"))
        shared.matrix = market_read_matrix(scope, "-");
    study.points = NEW(scope, Point, study.variations.runs);
    study.curves = NEW(scope, Curve, study.variations.runs);
    static const OptionId shown[] = {OPT_PROBLEM, OPT_EQUATION, OPT_MANUFACTURE};
    for (int k = 0; k < COUNT_OF(shown) && !failed(scope); k++)
        if (is_given(settings, shown[k]))
            report_note(&study.report, "%s: %.200s", options[shown[k]].name,
                        settings->value[shown[k]].text);
    for (; study.done < study.variations.runs && !failed(scope) && !interrupted(scope);
         study.done++)
        run_one(&study, study.done);
    scope_free(&study.runs[0].scope);
    scope_free(&study.runs[1].scope);
    if (report_finish(&study.report, NULL) && study.done && is_given(settings, OPT_PLOT))
        plot_study(&study, settings->value[OPT_PLOT].text);
    if (study.failures && !failed(scope))
        warn(scope, "%d of %d runs failed", study.failures, study.done);
    return interrupted(scope) ? 128 + SIGINT : study.lacking ? ERROR_RESOURCE : study.failures > 0;
}
