/* The pictures of a study. By default --plot draws what the question was. */
#include "cli/study_rows.h"
#include "cli/view.h"

static bool is_varied(const Study *study, OptionId first, OptionId last) {
    return variations_include(&study->variations, first, last);
}

static bool is_set(const Study *study, OptionId id) {
    return is_given(study->settings, id) || is_varied(study, id, id);
}

static bool varies_method(const Study *study) {
    return is_varied(study, OPT_SOLVER, OPT_ITERATIONS) ||
           is_varied(study, OPT_SEED, OPT_LINE_SEARCH);
}

static bool names_method(const Study *study) {
    return is_set(study, OPT_SOLVER) || is_set(study, OPT_PRECOND) || is_set(study, OPT_CYCLE) ||
           is_set(study, OPT_SMOOTHER);
}

/* Such a run is made to measure a rate, and has no answer. */
static bool is_experiment(const Study *study) {
    return is_given(study->settings, OPT_ITERATIONS) ||
           (is_given(study->settings, OPT_HOMOGENEOUS) && !study->has_inner_solves);
}

/* Iterations can be compared only if each is the same work. */
static const char *cost_key(const Study *study) {
    if (is_varied(study, OPT_THREADS, OPT_THREADS))
        return "seconds";
    if (is_varied(study, OPT_ITERATIONS, OPT_ITERATIONS))
        return "residual";
    if (is_experiment(study))
        return "asymptotic_rate";
    const bool differs = is_varied(study, OPT_SOLVER, OPT_PRECOND) ||
                         is_varied(study, OPT_DROP_TOL, OPT_RESTART) ||
                         is_varied(study, OPT_CYCLE, OPT_JACOBIAN);
    if (study->has_inner_solves)
        return differs && !is_set(study, OPT_TIME) ? "work_units" : "linear_iterations";
    return differs ? "work_units" : "iterations";
}

static View view_of_key(Scope *scope, View view, const char *key) {
    Record one = LOCAL_RECORD(scope);
    record_number(&one, key, 0);
    return view_of_fields(scope, view.title, view.x, &one);
}

/* The measures if there are any, and else the probes. Several curves of each would be too many. */
static View view_of_readings(const Study *study, View view) {
    Columns columns = study->columns;
    Record readings = LOCAL_RECORD(study->scope);
    columns.probes = columns.measures ? 0 : columns.probes;
    record_probe_columns(study->scope, &columns, NULL, &readings);

    view = view_of_fields(study->scope, view.title, view.x, &readings);
    view.y_count = columns.measures || study->sheet.series_count > 1 ? 1 : view.y_count;
    return view;
}

static View view_of_eigenvalues(const Study *study, View view) {
    Record keys = LOCAL_RECORD(study->scope);
    if (is_varied(study, OPT_METHOD, OPT_TRANSFORM))
        return view_of_key(study->scope, view, "iterations");
    const bool refines = variations_refine(&study->variations);
    for (int t = 0; t < study->tracks; t++)
        record_number(
            &keys,
            text_format(study->scope, refines ? "eigenvalue_%d_change" : "eigenvalue_%d", t + 1),
            0);
    return view_of_fields(study->scope, view.title, refines ? "h" : view.x, &keys);
}

/* An error that is not that of the grid must not pass for one. */
static void mark_noise(Study *study) {
    for (Series *s = study->sheet.series; s < study->sheet.series + study->sheet.series_count;
         s++) {
        const TrendPoint *last = &study->points[s->first + s->count - 1];
        if (last->error[TRACK_L2] <= last->noise && !names_a_view(study->settings))
            s->label = text_joined(study->scope, s->label, AT_NOISE);
    }
}

static View usual_view(Study *study, const char *title) {
    const Variations *v = &study->variations;
    const bool refines = variations_refine(v),
               has_readings = study->columns.probes || study->columns.measures;
    View view = {title, study->sheet.columns[v->abscissa - v->keys].key, NULL, 0};
    if (study->eigenvalues)
        return view_of_eigenvalues(study, view);
    if (refines && (v->abscissa->option == OPT_REFINE ||
                    study->sheet.columns[v->abscissa - v->keys].name_count))
        view.x = "unknowns";
    if (varies_method(study) || is_experiment(study))
        return view_of_key(study->scope, view, cost_key(study));
    const bool typed_readings = is_given(v->typed, OPT_PROBE) || is_given(v->typed, OPT_MEASURE);
    if (has_readings && (typed_readings || !(refines && study->has_exact)))
        return view_of_readings(study, view);
    if (refines) {
        view.x = variations_refine_time(v) ? "dt" : "h";
        mark_noise(study);
        return view_of_key(study->scope, view, study->has_exact ? "error_l2" : "change_l2");
    }
    const bool varies_scheme =
        is_varied(study, OPT_MAP_X, OPT_ACCURACY) || is_varied(study, OPT_STEPPER, OPT_TIME_TOL);
    if (study->has_exact && !is_set(study, OPT_MATRIX) && (varies_scheme || !names_method(study)))
        return view_of_key(study->scope, view, "error_l2");
    const bool has_range = sheet_column(&study->sheet, "u_max");
    return view_of_key(study->scope, view,
                       has_range && !names_method(study) ? "u_max" : cost_key(study));
}

static bool plot_rows(Study *study, const char *title) {
    const char *const *residual = (const char *[]){"residual"};
    const View in_time = {title, "t", (const char *[]){study->has_exact ? "error_l2" : "dt"}, 1};
    if (study->histories && !study->inner && sheet_column(&study->sheet, "t"))
        return plot_view(study->scope, study->settings, &study->sheet,
                         study->columns.probes || study->columns.measures
                             ? view_of_readings(study, in_time)
                             : in_time);
    if (study->inner || study->histories)
        return plot_view(
            study->scope, study->settings, &study->sheet,
            (View){title, study->inner ? "total_iteration" : "iteration", residual, 1});
    return plot_view(study->scope, study->settings, &study->sheet, usual_view(study, title));
}

bool plot_study(Study *study) {
    const Settings *settings = study->settings;
    const char *subject =
        settings->value[is_given(settings, OPT_PROBLEM) ? OPT_PROBLEM : OPT_EQUATION].text;
    if (!is_given(settings, OPT_PROBLEM) && subject && settings->list[OPT_EQUATION]->earlier &&
        is_given(settings, OPT_UNKNOWNS))
        subject = text_format(study->scope, "a system for %s", settings->value[OPT_UNKNOWNS].text);
    subject = subject ? subject : settings->value[OPT_MATRIX].text;
    const char *title = subject ? text_format(study->scope, "Study of %.60s", subject) : "Study";
    if (is_given(settings, OPT_PLOT) && !plot_rows(study, title))
        return false;
    if (study->draws_together && !study->snapshots.runs)
        warn(study->scope, "no solution was drawn, as no run succeeded");
    return !study->snapshots.runs ||
           plot_snapshots(&study->snapshots, settings->value[OPT_PLOT_SOLUTION].text,
                          is_given(settings, OPT_TITLE) ? settings->value[OPT_TITLE].text : title);
}
