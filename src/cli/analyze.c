/* pdesolve analyze */
#include "analysis/analysis.h"
#include "cli/commands.h"
#include "cli/outputs.h"
#include "cli/request.h"
#include "cli/summary.h"
#include "cli/values.h"
#include "io/plot/chart.h"
#include "io/plot/plot.h"
#include "linalg/vector.h"
#include "run/linearise.h"

#include <assert.h>

typedef struct {
    Scope *scope;
    const Settings *settings;
    Request request;
    Report *report;
    Task task;
    Solver *solver;
    Properties properties;
    Prediction prediction;
} Analysis;

static const char *title_of(const Analysis *an, const char *what) {
    return text_format(an->scope, "%s %s on %.50s", what, an->solver->kind->choice.name,
                       an->task.name);
}

static bool show_spectrum(Analysis *an, const char *picture) {
    const size_t n = an->task.linear.a.unknowns;
    const bool krylov = an->solver->kind->iterate;
    double *re = NEW(an->scope, double, n), *im = NEW(an->scope, double, n);
    if (!re || !im || !iteration_spectrum(an->scope, &an->properties, an->solver, re, im))
        return false;

    const char *of_krylov = an->solver->inverse.apply ? "eigenvalues of the preconditioned matrix"
                                                      : "eigenvalues of the matrix";
    const char *what = krylov ? of_krylov : "eigenvalues of the iteration";
    if (is_given(an->settings, OPT_SPECTRUM))
        report_note(an->report, "%s", what);
    if (an->request.method.solver == SOLVER_AUTO && an->solver->inverse.apply)
        warn(an->scope,
             "no solver was named, so these are the %s that auto chose, not those of the matrix; "
             "for those, add --solver gmres",
             what);
    for (size_t i = 0; i < n && is_given(an->settings, OPT_SPECTRUM); i++) {
        Record row = LOCAL_RECORD(an->scope);
        record_number(&row, "real", re[i]);
        record_number(&row, "imag", im[i]);
        record_number(&row, "modulus", hypot(re[i], im[i]));
        report_row(an->report, "spectrum", &row);
    }
    const Curve curve = {what, re, im, n, .stride = 1};
    return !picture || plot_chart(an->scope, picture,
                                  &(Chart){title_of(an, "Spectrum:"), "real part", "imaginary part",
                                           .points_only = true, .complex_plane = !krylov,
                                           .curves = &curve, .curve_count = 1});
}

static void fill_sine_mode(const Task *task, const int wave[3], double *e) {
    const Grid *grid = task->discrete->grid;
    const Layout own = layout_of_grid(grid, operator_layout(&task->linear.a).packed),
                 *layout = &own;
    const bool *active = task->linear.a.active;
    double across = 1;
    assert(grid->dim <= 3);
    FOR_EACH_POINT (layout, i, j, k) {
        const int node[] = {i + layout->first[0], j + layout->first[1], k + layout->first[2]};
        const ptrdiff_t at = layout_at(layout, i, j, k);
        for (int a = 1; i == 0 && a < grid->dim; a++)
            across = (a == 1 ? 1 : across) * sin(PI * wave[a] * node[a] / grid->axis[a].cells);
        e[at] =
            active && !active[at] ? 0 : across * sin(PI * wave[0] * node[0] / grid->axis[0].cells);
    }
}

/* On a large grid, evenly spaced wavenumbers stand for all. */
static bool sample_wavenumbers(Scope *scope, const Grid *grid, Nodal *modes) {
    static const int most_by_dim[] = {[1] = 4096, [2] = 63, [3] = 15};
    const int most = most_by_dim[grid->dim];
    *modes = (Nodal){.dim = grid->dim};
    for (int a = 0; a < 3; a++) {
        const int all = max_int(grid->axis[a].cells - 1, 1),
                  count = modes->count[a] = min_int(all, most);
        double *wave = NEW(scope, double, count);
        for (int i = 0; wave && i < count; i++)
            wave[i] = 1 + floor((all - 1.0) * i / max_int(count - 1, 1));
        modes->node[a] = wave;
    }
    return !failed(scope);
}

static bool show_modes(Analysis *an, const char *picture) {
    static const char *const keys[] = {"k", "l", "m"};
    const size_t size = an->task.linear.a.size;
    Nodal modes;
    LinearMap map;
    double **e = vectors_create(an->scope, 2, size);
    if (!e || !sample_wavenumbers(an->scope, an->task.discrete->grid, &modes) ||
        !error_map(an->scope, an->solver, &map))
        return false;
    const int *n = modes.count, total = n[0] * n[1] * n[2];
    double *factors = NEW(an->scope, double, total);
    for (int index = 0; factors && index < total && !failed(an->scope); index++) {
        const int wave[] = {(int)modes.node[0][index % n[0]],
                            (int)modes.node[1][index / n[0] % n[1]],
                            (int)modes.node[2][index / n[0] / n[1]]};
        Record row = LOCAL_RECORD(an->scope);
        fill_sine_mode(&an->task, wave, e[0]);
        map_apply(&map, e[1], e[0]);
        for (int a = 0; a < modes.dim && a < 3; a++)
            record_count(&row, keys[a], wave[a]);
        record_number(&row, "factor",
                      factors[index] = vector_norm(e[1], size) / vector_norm(e[0], size));
        report_row(an->report, "modes", &row);
    }
    modes.values = factors;
    const Captions captions = {.title = title_of(an, "Sine modes after one step:"),
                               .axis = {"wavenumber k", "wavenumber l", "wavenumber m"},
                               .value = "factor"};
    if (picture && modes.dim > 1 && (n[0] < 2 || n[1] < 2 || (modes.dim > 2 && n[2] < 2)))
        return refuse(an->scope, "a picture of the modes needs n of at least 3");
    return !failed(an->scope) &&
           (!picture || plot_fields(an->scope, picture, &modes, 1, &captions));
}

static bool show_bounds(Analysis *an, int steps) {
    double *lower = NEW(an->scope, double, (size_t)steps + 1);
    if (!lower ||
        !gmres_lower_bounds(an->scope, &an->properties, an->solver, an->task.rhs, steps, lower))
        return false;
    for (int k = 0; k <= steps; k++) {
        Record row = LOCAL_RECORD(an->scope);
        record_count(&row, "step", k);
        record_number(&row, "upper",
                      krylov_upper_bound(&an->properties, an->solver, an->prediction.condition, k));
        record_number(&row, "lower", lower[k]);
        report_row(an->report, "bounds", &row);
    }
    return !failed(an->scope);
}

static void summarise_analysis(Analysis *an, Record *s) {
    static const char *const dominance[] = {"none", "weak", "strict"};
    const Properties *p = &an->properties;
    const Prediction *q = &an->prediction;
    summarise_task(an->scope, &an->task, s);
    record_text(s, "method", solver_describe(an->solver));
    record_flag(s, "symmetric", p->system->a.symmetric);
    record_flag(s, "positive_definite", p->positive_definite);
    record_text(s, "diagonal_dominance", dominance[p->rows.dominance]);
    record_flag(s, "irreducible", p->irreducible);
    record_flag(s, "m_matrix", p->m_matrix);
    record_list(s, "gershgorin", p->rows.gershgorin, 2);
    record_number(s, "peclet", an->task.discrete ? p->system->pde.peclet : MISSING);
    record_number(s, "lambda_min", p->lambda_min);
    record_number(s, "lambda_max", p->lambda_max);
    record_number(s, "condition", p->condition);
    record_number(s, "preconditioned_condition",
                  an->solver->inverse.apply ? q->condition : MISSING);
    record_number(s, "spectral_radius", q->radius);
    record_number(s, "radius_bound", q->radius_bound);
    record_number(s, "omega_opt", q->omega_opt);
    record_count(s, "predicted_iterations", q->predicted_iterations);
    record_number(s, "g_eff", q->g_eff);
    record_flag(s, "estimated", p->estimated);
    record_flag(s, "far_from_normal", isnan(q->radius) ? MISSING : q->transient_steps > 0);
    if (an->request.is_in_time && an->task.problem)
        record_number(s, "stability_limit", explicit_limit(an->scope, &an->request, &an->task));
    record_text(s, "guarantee", q->guarantee);
    record_number(s, "eigenvector_condition", eigenvector_condition(an->scope, p));
    const Solver *solver = an->solver;
    double omega = solver->mg ? solver->method.mg.omega : solver->omega;
    if (solver->relaxation_omega > 0)
        omega = solver->relaxation_omega;
    record_number(s, "omega", solver->unheeded.why[SETTING_OMEGA] ? MISSING : omega);
    record_add(s, (Field){"algorithm", FIELD_TEXT, .text = solver_account(an->scope, solver).label,
                          .is_extra = true});
}

static void print_header(Analysis *an) {
    Report *report = an->report;
    const Problem *problem = an->task.problem;
    task_header(report, &an->request, &an->task);
    report_note(report, "method:    %s", solver_describe(an->solver));
    note_linearisation(report, &an->request, &an->task);
    if (an->prediction.omega_is_estimated)
        report_note(report, "omega_opt is Young's estimate, as his theory does not hold and a "
                            "search would take long.");
    if (task_is_complex(&an->task))
        report_note(report, "The matrix is the real form of a complex one, so each eigenvalue "
                            "comes with its conjugate.");
    if (problem && problem->negated)
        report_note(
            report,
            "The matrix is that of the equation times -1, so that its diagonal is positive.");
    if (an->properties.estimated)
        report_note(report, "The eigenvalues, the condition number and the radius are estimates, "
                            "from Lanczos or Arnoldi steps.");
    if (is_flexible(an->solver))
        report_note(
            report,
            "A K-cycle is not linear, so a radius is the rate that a random error settles to.");
    if (an->prediction.transient_steps)
        warn(an->scope,
             "the iteration is far from normal, so its radius misleads: %d iterations multiply a "
             "random error by %.1e, where the radius promises %.1e",
             an->prediction.transient_steps, an->prediction.transient,
             pow(an->prediction.radius, an->prediction.transient_steps));
}

static bool predict_method(Analysis *an) {
    const LinearSolve *solve = solve_prepare(an->scope, &an->task.linear, &an->request.method);
    if (!solve || !matrix_properties(an->scope, &an->task.linear, &an->properties) ||
        !predict(an->scope, &an->properties, an->solver = solve->solver,
                 an->request.limits.tolerance, &an->prediction))
        return false;
    warn_unused_by_task(an->scope, an->settings, &an->task);
    if (an->request.method.solver == SOLVER_FAS && task_is_nonlinear(&an->task))
        warn(an->scope, "fas is not linear, so this analyses mg on the Jacobian, whose levels and "
                        "rate may differ");
    const Account account = solver_account(an->scope, an->solver);
    warn_unused_by_method(an->scope, an->settings, &account);
    return true;
}

static bool summarise_one(Scope *scope, const Settings *settings, Record *summary) {
    Analysis *an = NEW(scope, Analysis, 1);
    if (!an)
        return false;
    *an = (Analysis){scope, .settings = settings};
    if (read_request(scope, settings, &an->request) &&
        linearised_task(scope, &an->request, &an->task) && predict_method(an))
        summarise_analysis(an, summary);
    return !failed(scope);
}

static const Tabulation tabulation = {
    "Analysis of the iteration", summarise_one,
    (const char *const[]){"unknowns", "condition", "preconditioned_condition", "spectral_radius",
                          "omega_opt", "predicted_iterations", "g_eff", NULL},
    (const char *const[]){"spectral_radius", "preconditioned_condition", NULL}};

int command_analyze(Invocation call) {
    if (is_given(call.settings, OPT_VARY))
        return tabulate(call, &tabulation);
    Scope *scope = call.scope;
    const Settings *settings = call.settings;
    Analysis an = {scope, settings, .report = call.report};
    const int steps = setting_whole(scope, settings, OPT_ITERATIONS, 0, 100000, -1);
    const char *picture = settings->value[OPT_PLOT].text;
    const bool modes = is_given(settings, OPT_MODES),
               spectrum = is_given(settings, OPT_SPECTRUM) || (picture && !modes);
    if (!read_request(scope, settings, &an.request) ||
        !linearised_task(scope, &an.request, &an.task))
        return 0;
    if (spectrum && an.task.linear.a.unknowns > LARGEST_DENSE_SIZE)
        return refuse(scope,
                      "the whole spectrum is limited to %d unknowns, and there are %zu; lower n",
                      LARGEST_DENSE_SIZE, an.task.linear.a.unknowns);
    if (!predict_method(&an))
        return 0;
    if (modes && (!an.task.discrete || an.task.discrete->mesh || an.solver->kind->iterate))
        return refuse(scope, "--modes needs a grid, and a stationary method or a cycle, such as "
                             "--solver jacobi or mg");
    if (spectrum && is_flexible(an.solver))
        return refuse(scope, "a K-cycle is not linear, so it has no spectrum");
    print_header(&an);
    Record summary = LOCAL_RECORD(scope);
    if ((spectrum && !show_spectrum(&an, picture)) ||
        (modes && !show_modes(&an, spectrum ? NULL : picture)) ||
        (steps >= 0 && !show_bounds(&an, steps)))
        return 0;
    summarise_analysis(&an, &summary);
    if (steps < 0)
        record_add(&summary, (Field){.key = "bounds", .kind = FIELD_RECORDS});
    if (finish_with_summary(an.report, &summary) && write_exports(scope, settings, &an.task))
        write_levels(scope, settings, an.solver);
    return 0;
}
