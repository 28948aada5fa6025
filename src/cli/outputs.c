#include "cli/outputs.h"

#include "cli/hints.h"
#include "io/formats/market.h"
#include "io/plot/gnuplot.h"
#include "linalg/compact.h"
#include "linalg/complex.h"

#include <string.h>

bool check_outputs(Scope *scope, const Settings *s, unsigned command) {
    for (OptionId id = OPT_OUTPUT; id <= OPT_PLOT_SOLUTION; id++) {
        const char *path = s->value[id].text;
        if (!path || !(options[id].commands & command))
            continue;
        const bool is_for_each_run =
            command == IN_STUDY && id != OPT_PLOT && (id != OPT_PLOT_SOLUTION || strchr(path, '{'));
        if (is_for_each_run)
            continue; /* the study checks each name */
        const bool is_in_time = command == IN_SOLVE && is_given(s, OPT_TIME) &&
                                !text_equal_nocase(s->value[OPT_TIME].text, "steady");
        if (text_ends_with(path, ".gif") && !(is_in_time && id == OPT_PLOT_SOLUTION))
            return refuse(
                scope,
                "%s: a .gif is for --plot-solution of a run in time; use .png, .svg, .pdf or .gp",
                path);
        if (id == OPT_OUTPUT && !(is_in_time && text_ends_with(path, ".pvd")) &&
            !format_of_solution(scope, path))
            return advise(scope, hint_for_path(scope, id, path));
        if (id >= OPT_PLOT ? !gnuplot_check(scope, path) : !output_check(scope, path))
            return advise(scope, hint_for_path(scope, id, path));
    }
    const char *checkpoint = s->value[OPT_CHECKPOINT].text;
    if (checkpoint && is_given(s, OPT_OUTPUT) && strcmp(checkpoint, s->value[OPT_OUTPUT].text) == 0)
        return refuse(scope, "--checkpoint and --output both name %s; give each its own file",
                      checkpoint);
    for (OptionId id = OPT_PLOT_X; id <= OPT_PLOT_Y && !is_given(s, OPT_PLOT); id++)
        warn_ignored(scope, s, id, "it goes with --plot");
    for (OptionId id = OPT_DRAW;
         id <= OPT_TITLE && !is_given(s, OPT_PLOT_SOLUTION) && !is_given(s, OPT_PLOT_CUT); id++)
        if (!s->value[id].line)
            warn_ignored(scope, s, id, "it goes with --plot-solution");
    return !is_given(s, OPT_EXPORT_LEVELS) ||
           output_check(scope, text_format(scope, "%s-A0.mtx", s->value[OPT_EXPORT_LEVELS].text));
}

static bool wants_fields(const Settings *s) {
    return is_given(s, OPT_OUTPUT) || is_given(s, OPT_PLOT_SOLUTION) || is_given(s, OPT_PLOT_CUT);
}

/* A curve is drawn with the exact solution. */
static bool plot_answers(Scope *scope, const char *path, const Result *result, const char *title) {
    const Task *task = &result->task;
    Snapshots all = {{.scope = scope}, .exacts.scope = scope};
    if (task->problem && task->problem->dim == 1)
        return take_snapshot(&all, result->request, task, shown_of(result->answer),
                             problem_has_exact(task->problem) ? "computed" : "") &&
               plot_snapshots(&all, path, title);
    for (int c = 0; c < task->columns; c++)
        add_solution(&all.solutions, result->request, task, shown_of(&result->answers[c]), ALONE,
                     task->columns > 1 ? text_format(scope, "right-hand side %d", c + 1) : "");
    return plot_panels(&all.solutions, path, title);
}

static bool save_answers(Scope *scope, const char *path, const Result *result) {
    Shown *shown = NEW(scope, Shown, result->task.columns);
    for (int c = 0; shown && c < result->task.columns; c++)
        shown[c] = shown_of(&result->answers[c]);
    return shown &&
           save_fields(scope, path, &result->task, (Saved){shown, result->task.columns, false});
}

bool write_result(Scope *scope, const Settings *settings, const Result *result, Film *film,
                  const char *label) {
    const bool is_in_time = result->request->is_in_time;
    const Status status = result->answer->outcome.status;
    Settings s = *settings;
    if (is_in_time && !film_finish(film, result, &s))
        return false;
    if (!wants_fields(&s))
        return true;
    if (is_in_time ? status == STATUS_DIVERGED : !status_is_success(status)) {
        warn(scope, is_in_time ? "the last state was not saved or drawn, as the run failed"
                               : "the solution was not saved or drawn, as the solve failed; "
                                 "--iterations keeps an iterate");
        return true;
    }
    const char *title = text_joined(scope, text_format(scope, "%.70s", result->task.name), label);
    const char *output = s.value[OPT_OUTPUT].text, *picture = s.value[OPT_PLOT_SOLUTION].text;
    Panels cuts = {.scope = scope};
    title = title_or(result->request,
                     is_in_time ? text_format(scope, "%s, t = %g", title, result->clock.t) : title);
    if (is_given(&s, OPT_PLOT_CUT))
        add_cuts(&cuts, result->request, &result->task, result->answer->readings.cuts, "");
    return (!output || (is_in_time ? save_state(scope, result, output)
                                   : save_answers(scope, output, result))) &&
           (!picture || plot_answers(scope, picture, result, title)) &&
           (!cuts.count || plot_panels(&cuts, s.value[OPT_PLOT_CUT].text, title));
}

Shown shown_mode(Scope *scope, const Request *request, const Modes *m, int index) {
    const Problem *problem = m->task.problem;
    Reducing reducing = {m->task.discrete, .u = m->pairs.vectors[index]};
    Request own = *request;
    Readings readings = {0};
    own.cut_count = 0;
    for (int k = 0;
         problem && problem->derived && problem->measures && k < problem->measures->reduction_count;
         k++)
        settle_reduction(scope, &reducing, k);
    take_fields(scope, &own, &m->task, reducing.u, NULL, &readings);
    return (Shown){m->pairs.vectors[index], readings.part};
}

bool write_modes(Scope *scope, const Settings *s, const Request *request, const Modes *m,
                 const char *label) {
    const char *output = s->value[OPT_OUTPUT].text, *picture = s->value[OPT_PLOT_SOLUTION].text;
    const bool has_curves = !m->task.problem || m->task.problem->dim == 1;
    Shown *shown = NEW(scope, Shown, m->count);
    Panels panels = {.scope = scope};
    for (int k = 0; k < m->count && (output || picture) && !failed(scope); k++) {
        const char *value = text_format(
            scope, m->pairs.im[k] != 0 ? "mode %d: λ = %.6g %+.4g i" : "mode %d: λ = %.6g", k + 1,
            m->pairs.re[k], m->pairs.im[k]);
        shown[k] = shown_mode(scope, request, m, k);
        if (picture && !failed(scope) && (has_curves || panels.count <= MOST_PANELS))
            add_solution(&panels, request, &m->task, shown[k], m->count > 1 ? AMONG_MANY : ALONE,
                         value);
    }
    const char *title = title_or(
        request, text_joined(scope, text_format(scope, "Modes of %.60s", m->task.name), label));
    return !failed(scope) &&
           (!output || save_fields(scope, output, &m->task, (Saved){shown, m->count, false})) &&
           (!picture || plot_panels(&panels, picture, title));
}

static bool write_matrix(Scope *scope, const char *path, const Csr *matrix) {
    Output out;
    if (!output_open(scope, path, &out))
        return false;
    market_write_matrix(scope, out.file, matrix);
    return output_close(scope, &out);
}

bool write_levels(Scope *scope, const Settings *s, const Solver *solver) {
    const char *prefix = s->value[OPT_EXPORT_LEVELS].text;
    if (!prefix)
        return true;
    if (!solver || !solver->mg)
        return refuse(
            scope,
            "--export-levels needs a linear problem, and a cycle such as --solver mg or amg");
    const LevelMatrices *level = solver_level_matrices(scope, solver);
    output_group_begin(scope);
    for (int k = 0; level && k < solver->mg->level_count; k++) {
        const Csr *matrices[] = {level[k].a, level[k].p, level[k].r};
        for (int m = 0; m < (k ? 3 : 1) && !failed(scope); m++)
            write_matrix(scope, text_format(scope, "%s-%c%d.mtx", prefix, "APR"[m], k),
                         matrices[m]);
    }
    return output_group_end(scope);
}

bool write_exports(Scope *scope, const Settings *s, const Task *task) {
    if (!is_given(s, OPT_EXPORT_MATRIX) && !is_given(s, OPT_EXPORT_RHS))
        return true;
    const Operator *a = &task->linear.a;
    if (!a->kind)
        return refuse(scope,
                      "there is no Jacobian to export, as the solve ended where it is not finite");
    WORK_SCOPE(work, scope);
    Compact compact;
    Output out;
    double *b = NEW(&work, double, a->unknowns *(size_t)task->columns);
    output_group_begin(&work); /* a matrix and its right-hand side belong together */
    if (b && operator_compact(&work, a, &compact) && is_given(s, OPT_EXPORT_MATRIX))
        write_matrix(&work, s->value[OPT_EXPORT_MATRIX].text, compact.matrix);
    if (b && !failed(scope) && is_given(s, OPT_EXPORT_RHS) &&
        output_open(&work, s->value[OPT_EXPORT_RHS].text, &out)) {
        for (size_t c = 0; c < (size_t)task->columns; c++)
            compact_gather(&compact, task->rhs + c * a->size, b + c * a->unknowns);
        const bool is_complex = a->is_complex && is_complex_linear(compact.matrix);
        market_write_array(out.file, b, a->unknowns >> is_complex, (size_t)task->columns,
                           is_complex);
        output_close(&work, &out);
    }
    output_group_end(&work);
    return !failed(scope);
}
