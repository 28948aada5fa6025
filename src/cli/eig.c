/* pdesolve eig */
#include "cli/commands.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "cli/modes.h"
#include "io/market.h"
#include "io/plot.h"
#include "io/save.h"
#include "linalg/structure.h"
#include "linalg/vector.h"

#include <limits.h>

typedef struct {
    Scope *scope;
    Report *rows;
    Modes *modes;
    size_t capacity;
    double sign;
} Watcher;

static void watch(void *context, EigenProgress p) {
    Watcher *w = context;
    Modes *modes = w->modes;
    double(*history)[2] =
        scope_grow(w->scope, modes->history, modes->history_count, &w->capacity, sizeof *history);
    if (history) {
        history[modes->history_count][0] = p.iteration;
        history[modes->history_count++][1] = p.residual;
        modes->history = history;
    }
    Record row = LOCAL_RECORD;
    record_count(&row, "iteration", p.iteration);
    record_number(&row, "residual", p.residual);
    record_number(&row, "eigenvalue", w->sign * p.eigenvalue);
    record_count(&row, "found", p.found);
    if (w->rows)
        report_row(w->rows, "history", &row);
}

static bool is_identity(const Stencil *s) {
    return s && s->count == 1 && s->constant && s->value[CENTRE] == 1;
}

/* Leaves *mass NULL for the identity. */
static bool find_mass(Scope *scope, const Settings *settings, const Task *task,
                      const Operator **mass) {
    Operator *b = NEW(scope, Operator, 1);
    if (!b || (!task->system && !is_given(settings, OPT_MASS)))
        return b;
    if (task->system) {
        const bool ok = system_mass(scope, task->system, b);
        *mass = is_identity(b->stencil) ? NULL : b;
        return ok;
    }
    const Source source = settings->value[OPT_MASS];
    const Csr *matrix = market_read_matrix(scope, source.text);
    if (!matrix || (size_t)matrix->n != task->linear->a.size)
        return refuse_at(scope, source, NULL,
                         "the mass matrix must have the size of the matrix, %zu",
                         task->linear->a.size);
    *b = operator_of_csr(matrix);
    *mass = b;
    return csr_row_facts(matrix).positive_diagonal ||
           refuse_at(scope, source, NULL, "the mass matrix is not positive definite");
}

static void summarise_modes(Scope *scope, Modes *m) {
    const EigenPairs *pairs = &m->pairs;
    Record summary = LOCAL_RECORD;
    task_describe(scope, &m->task, &summary);
    record_text(&summary, "method", pairs->method);
    record_text(&summary, "status", status_name(pairs->status));
    record_count(&summary, "iterations", pairs->iterations);
    record_list(&summary, "eigenvalues", pairs->re, (size_t)m->count);
    record_list(&summary, "eigenvalues_imag", pairs->im, (size_t)m->count);
    record_list(&summary, "residuals", pairs->residual, (size_t)m->count);
    record_number(&summary, "assembly_seconds", m->task.assembly_seconds);
    record_number(&summary, "solve_seconds", m->seconds);
    m->summary = record_keep(scope, &summary);
}

bool modes_run(Scope *scope, const Settings *s, Report *live, Modes *modes) {
    *modes = (Modes){0};
    Task *task = &modes->task;
    EigenRequest request = {.method = setting_choice(scope, s, OPT_METHOD, 0),
                            setting_whole(scope, s, OPT_COUNT, 1, 100000, 0),
                            setting_choice(scope, s, OPT_WHICH, 0) == 1,
                            setting_number(scope, s, OPT_SHIFT, MISSING),
                            read_limits(scope, s),
                            (unsigned long)setting_whole(scope, s, OPT_SEED, 0, INT_MAX, 1),
                            watch};
    if (failed(scope) || !task_create(scope, s, true, task) ||
        !find_mass(scope, s, task, &request.mass))
        return false;
    /* The matrix of a negated equation has the eigenvalues negated. With no --which, the smooth
     * end is wanted either way. */
    const bool negated = task->problem && task->problem->negated;
    Watcher watcher = {scope, is_given(s, OPT_HISTORY) ? live : NULL, modes, 0, negated ? -1 : 1};
    request.system = task->linear;
    request.count = modes->count =
        request.count ? request.count : (int)fmin(6, (double)task->linear->a.unknowns);
    request.largest ^= negated && is_given(s, OPT_WHICH);
    request.shift *= watcher.sign;
    request.limits.iterations = request.limits.exactly ? -1 : request.limits.iterations;
    request.context = &watcher;
    if (is_given(s, OPT_SHIFT))
        warn_ignored(scope, s, OPT_WHICH, "--shift finds the eigenvalues nearest to it");
    if (live && watcher.rows)
        task_header(live, s, task);
    const double start = seconds_now();
    if (!eigen_solve(scope, &request, &modes->pairs))
        return false;
    modes->seconds = seconds_now() - start;
    for (int k = 0; k < modes->count; k++)
        modes->pairs.re[k] *= watcher.sign;
    if (live && !watcher.rows)
        task_header(live, s, task);
    if (live && negated && !is_given(s, OPT_WHICH) && !is_given(s, OPT_SHIFT))
        report_note(live, "The spectrum of this operator falls without bound, so these are its "
                          "largest eigenvalues.");
    summarise_modes(scope, modes);
    return !failed(scope);
}

/* The integral of the square of each mode is 1. */
static bool save_modes(Scope *scope, const Settings *settings, const Modes *m) {
    const char *output = settings->value[OPT_OUTPUT].text,
               *picture = settings->value[OPT_PLOT_SOLUTION].text;
    const char **labels = NEW(scope, const char *, m->count);
    Nodal nodal;
    if (!labels || (!output && !picture))
        return labels;
    for (int k = 0; k < m->count; k++) {
        vector_scale(m->pairs.vectors[k], 1 / m->task.norm_scale, m->pairs.vectors[k],
                     m->task.linear->a.size);
        labels[k] = text_format(scope, m->pairs.im[k] != 0 ? "λ = %.6g %+.4g i" : "λ = %.6g",
                                m->pairs.re[k], m->pairs.im[k]);
    }
    const Captions captions = {text_format(scope, "Modes of %.60s", m->task.name),
                               {m->task.system ? "x" : "row", "y", "z"},
                               "u",
                               labels};
    return task_nodal(scope, &m->task, m->pairs.vectors, m->count, &nodal) &&
           (!output || save_fields(scope, output, &nodal, m->count, m->task.name)) &&
           (!picture || plot_fields(scope, picture, &nodal, m->count, &captions));
}

static void report_pairs(Report *report, const Modes *m) {
    report_break(report);
    report_note(report, "method:    %s", m->pairs.method);
    for (int k = 0; k < m->count; k++) {
        Record row = LOCAL_RECORD;
        record_count(&row, "index", k + 1);
        record_add(&row, (Field){"eigenvalue", FIELD_PRECISE, .number = m->pairs.re[k]});
        record_number(&row, "imag", m->pairs.im[k]);
        record_number(&row, "residual", m->pairs.residual[k]);
        record_count(&row, "converged", m->pairs.converged[k]);
        report_row(report, "pairs", &row);
    }
}

int command_eig(Scope *scope, const Settings *settings, const Settings *typed) {
    Report report = read_report(scope, settings);
    Modes m;
    (void)typed;
    if (!modes_run(scope, settings, &report, &m))
        return 0;
    Record summary = LOCAL_RECORD;
    for (int f = 0; f < m.summary.count; f++)
        if (m.summary.fields[f].kind != FIELD_LIST || report.format != FORMAT_TABLE || report.quiet)
            record_add(&summary, m.summary.fields[f]);
    if (!report.quiet)
        report_pairs(&report, &m);
    if (!finish_with_summary(&report, &summary) || !task_export(scope, settings, &m.task))
        return 0;
    const Curve curve = {m.pairs.method, m.history ? m.history[0] : NULL,
                         m.history ? m.history[0] + 1 : NULL, m.history_count, 2};
    if (is_given(settings, OPT_PLOT))
        plot_chart(scope, settings->value[OPT_PLOT].text,
                   &(Chart){text_format(scope, "Eigenvalues of %.60s", m.task.name), "iteration",
                            "residual", .log_y = true, .curves = &curve, .curve_count = 1});
    if (m.pairs.status == STATUS_CONVERGED)
        return !save_modes(scope, settings, &m);
    warn(scope,
         "%s after %d iterations: the eigenvalues are not all certain, and no modes were saved",
         status_name(m.pairs.status), m.pairs.iterations);
    return m.pairs.status == STATUS_INTERRUPTED ? 128 + SIGINT : 1;
}
