/* pdesolve study */
#include "cli/study_rows.h"

#include "base/machine.h"
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/outputs.h"
#include "cli/request.h"
#include "cli/values.h"
#include "course/course.h"
#include "io/formats/market.h"

#include <stdlib.h>
#include <string.h>

/* The outputs that a study makes for each run. */
static const OptionId own_outputs[] = {OPT_OUTPUT, OPT_PLOT_CUT, OPT_PLOT_SOLUTION};

static bool settings_of_run(Scope *scope, const Study *study, int index, Settings *s) {
    if (!variation_settings(scope, &study->variations, index, s))
        return false;
    for (int k = 0; k < COUNT_OF(own_outputs); k++) {
        Source *path = &s->value[own_outputs[k]];
        const bool is_shared = own_outputs[k] == OPT_PLOT_SOLUTION && study->draws_together;
        path->text = path->text && !is_shared
                         ? variation_path(scope, &study->variations, index, *path)
                         : NULL;
    }
    return !failed(scope);
}

static int compare_texts(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* No run may overwrite the file of another. */
static bool check_paths(const Study *study, OptionId id) {
    const Variations *v = &study->variations;
    const Source pattern = study->settings->value[id];
    WORK_SCOPE(work, study->scope);
    const char **paths = pattern.text && !(id == OPT_PLOT_SOLUTION && study->draws_together)
                             ? NEW(&work, const char *, v->runs)
                             : NULL;
    for (int index = 0; paths && index < v->runs && !failed(&work); index++) {
        Settings one = {.value[OPT_TIME] = study->settings->value[OPT_TIME]};
        one.value[OPT_TIME].text =
            variations_include(v, OPT_TIME, OPT_TIME) ? "varied" : one.value[OPT_TIME].text;
        one.value[id].text = paths[index] = variation_path(&work, v, index, pattern);
        if (paths[index])
            check_outputs(&work, &one, IN_SOLVE);
    }
    if (!paths || failed(&work))
        return !failed(&work);
    qsort((void *)paths, (size_t)v->runs, sizeof *paths, compare_texts);
    for (int index = 1; index < v->runs; index++)
        if (strcmp(paths[index], paths[index - 1]) == 0)
            return refuse_at(
                &work, pattern, NULL,
                "several runs would write %.80s; put each varied key in the name, as in u-{%s}.csv",
                paths[index], v->keys->name.text);
    return true;
}

static bool perform(const Study *study, int index, StudyRun *trial) {
    Scope *scope = &trial->scope;
    Settings *settings = &trial->settings;
    if (!settings_of_run(scope, study, index, settings) ||
        !read_request(scope, settings, &trial->request))
        return false;
    trial->request.is_in_study = true;
    trial->request.is_refined_by_study =
        variations_include(&study->variations, OPT_N, OPT_REFINE) ||
        variations_refine_time(&study->variations);
    trial->request.refines_time =
        trial->request.is_in_time && variations_refine_time(&study->variations);
    if (is_given(settings, OPT_THREADS))
        set_thread_count(setting_whole(scope, settings, OPT_THREADS, 1, MAX_THREADS, 1));
    if (!study->eigenvalues) {
        trial->film = film_create(scope, settings, &trial->request);
        trial->display = (Display){.scope = scope,
                                   .settings = settings,
                                   .film = &trial->film,
                                   .kept = study->histories ? &trial->moments : NULL};
        trial->watcher = display_watcher(&trial->display, &trial->request, study->histories);
        if ((trial->result = run_course(scope, &trial->request, &trial->watcher)))
            warn_unused_at_end(scope, settings, trial->result);
        else
            film_drop(&trial->film);
        return trial->result;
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

static void find_trend(const Study *study, int index, StudyRun *trial) {
    const Variations *v = &study->variations;
    const int coarser = variations_refine(v) ? index % v->abscissa->count : 0;
    TrendPoint *point = &study->points[index];

    if (study->eigenvalues)
        trend_of_modes(trial->modes, coarser, point);
    else
        trend_of_solve(&trial->scope, trial->result, study->trials[!(index % 2)].result, coarser,
                       point);
}

static void write_run(Study *study, int index, StudyRun *trial) {
    const char *label = variation_label(study->scope, &study->variations, index, true);
    const bool has_succeeded = status_is_success(trial_status(trial));
    const Modes *modes = trial->modes;
    if (trial->result)
        write_result(&trial->scope, &trial->settings, trial->result, &trial->film, label);
    else if (has_succeeded)
        write_modes(&trial->scope, &trial->settings, &trial->request, modes, label);
    if (study->draws_together && has_succeeded && !failed(study->scope))
        take_snapshot(&study->snapshots, &trial->request,
                      modes ? &modes->task : &trial->result->task,
                      modes ? shown_mode(&trial->scope, &trial->request, modes, 0)
                            : shown_of(trial->result->answer),
                      label);
}

static void run_one(Study *study, int index) {
    const Variations *v = &study->variations;
    StudyRun *trial = &study->trials[index % 2];
    WarningLog *log = study->scope->context->log;
    scope_free(&trial->scope);
    *trial = (StudyRun){.scope = trial->scope};
    if (log)
        trial->first_warning = log->fresh = log->count;
    progress_show("run %d of %d: %s", index + 1, v->runs,
                  variation_label(study->scope, v, index, true));
    if (!perform(study, index, trial))
        turn_error_into_warning(study, index);
    progress_clear();
    if (failed(study->scope))
        return;
    const bool has_succeeded = status_is_success(trial_status(trial));
    study->failures += !has_succeeded;
    find_trend(study, index, trial);
    report_trial(study, index, trial);
    write_run(study, index, trial);
}

/* A mesh is dear to make, so only the first is. */
static void survey_problem(Study *study, Scope *work, const Request *request) {
    Model model;
    if ((study->columns.fields && has_own_mesh(&request->problem)) ||
        !pose_model(work, request, &model))
        return;
    study->elements |= has_elements(model.discretization);
    study->has_inner_solves |= model.problem->nonlinear || request->is_in_time;
    study->has_exact &= problem_has_exact(model.problem);
    if (!study->columns.fields || request->probe_count > study->columns.probes ||
        model.problem->unknown_count > study->columns.fields)
        study->columns = columns_of(study->scope, request, model.problem);
}

/* Reads every run's settings before the first is made, so that a mistake costs no time. */
static bool survey_runs(Study *study) {
    const Variations *v = &study->variations;
    for (int k = 0; k < COUNT_OF(own_outputs) && !failed(study->scope); k++)
        check_paths(study, own_outputs[k]);
    for (int index = 0; index < v->runs && !failed(study->scope); index++) {
        WORK_SCOPE(work, study->scope);
        Settings s;
        Request request;
        if (variation_settings(&work, v, index, &s) && read_request(&work, &s, &request)) {
            for (OptionId id = OPT_COUNT; id <= OPT_MASS; id++)
                study->eigenvalues |= is_given(&s, id);
            study->tracks = max_int(study->tracks, request.modes.count ? request.modes.count : 6);
            if (study->eigenvalues)
                ask_for_modes(&request);
            if (!request.matrix.path)
                survey_problem(study, &work, &request);
        }
    }
    study->tracks = study->eigenvalues ? study->tracks : 2 + study->elements;
    study->histories &= !study->eigenvalues;
    study->inner &= study->has_inner_solves && !study->eigenvalues;
    return !failed(study->scope);
}

static void print_header(const Study *study) {
    static const OptionId shown[] = {OPT_PROBLEM, OPT_EQUATION, OPT_MANUFACTURE};
    const Settings *settings = study->settings;
    for (int k = 0; k < COUNT_OF(shown); k++) {
        int count = is_given(settings, shown[k]);
        const Source *values = shown[k] == OPT_EQUATION && is_given(settings, OPT_UNKNOWNS)
                                   ? settings_list(study->scope, settings, OPT_EQUATION, &count)
                                   : &settings->value[shown[k]];
        for (int v = 0; v < count && !failed(study->scope); v++)
            report_note(study->report, "%s: %.200s", options[shown[k]].name, values[v].text);
    }
}

int command_study(Invocation call) {
    Scope *scope = call.scope;
    const Settings *settings = call.settings;

    Settings shared = *call.typed;
    Study study = {.scope = scope,
                   .report = call.report,
                   .settings = settings,
                   .histories = is_given(settings, OPT_HISTORIES),
                   .inner = is_given(settings, OPT_INNER),
                   .has_exact = true,
                   .sheet.scope = scope,
                   .snapshots = {{.scope = scope}, .exacts.scope = scope},
                   .draws_together = is_given(settings, OPT_PLOT_SOLUTION) &&
                                     !strchr(settings->value[OPT_PLOT_SOLUTION].text, '{'),
                   .trials = {{.scope = scope_beside(scope)}, {.scope = scope_beside(scope)}}};
    MeshStore meshes = {.scope = scope};
    shared.meshes = &meshes;
    shared.file = settings->file;
    shared.file_name = settings->file_name;
    if (failed(scope) || !variations_read(scope, settings, &shared, &study.variations) ||
        !survey_runs(&study))
        return 0;
    if (setting_is(settings, OPT_MATRIX, "-"))
        shared.matrix = market_read_matrix(scope, "-");
    study.report->fills_gaps = true;
    study.points = trend_create(scope, study.variations.runs, max_int(study.tracks, NORM_TRACKS));

    print_header(&study);
    for (; study.done < study.variations.runs && !failed(scope) && !interrupted(scope);
         study.done++)
        run_one(&study, study.done);
    scope_free(&study.trials[0].scope);
    scope_free(&study.trials[1].scope);
    if (report_finish(study.report, NULL) && study.done)
        plot_study(&study);
    if (study.failures && !failed(scope))
        warn(scope, "%d of %d runs failed", study.failures, study.done);
    if (interrupted(scope))
        return 128 + SIGINT;
    return study.lacking ? ERROR_RESOURCE : study.failures > 0;
}
