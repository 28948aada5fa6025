#include "cli/task.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "discretize/field.h"
#include "io/gnuplot.h"
#include "io/load.h"
#include "io/market.h"
#include "linalg/vector.h"

#include <string.h>

static void read_delta(Scope *scope, const Settings *s, Model *model) {
    const bool given = is_given(s, OPT_DELTA) && !setting_is(s, OPT_DELTA, "auto");
    model->delta_rule = !given                             ? DELTA_DEFAULT
                        : setting_is(s, OPT_DELTA, "coth") ? DELTA_COTH
                                                           : DELTA_GIVEN;
    if (model->delta_rule == DELTA_GIVEN &&
        (model->delta = setting_number(scope, s, OPT_DELTA, 0)) < 0)
        refuse_at(scope, s->value[OPT_DELTA], NULL, "delta cannot be negative");
}

bool read_model(Scope *scope, const Settings *s, bool homogeneous, Model *model) {
    const Source *v = s->value;
    if (!is_given(s, OPT_EQUATION) && is_given(s, OPT_PROBLEM))
        return refuse(scope, "%s has no equation", v[OPT_PROBLEM].text);
    if (!is_given(s, OPT_EQUATION))
        return refuse(
            scope, "no problem was given: name a file, or use --problem, --equation or --matrix");
    const Discretization *kind = (const void *)family_row(
        &discretization_family, setting_choice(scope, s, OPT_DISCRETIZATION, 0));
    ProblemText text = {
        is_given(s, OPT_PROBLEM) ? v[OPT_PROBLEM].text : v[OPT_EQUATION].text,
        v[OPT_EQUATION],
        v[OPT_DOMAIN],
        {v[OPT_LEFT], v[OPT_RIGHT], v[OPT_BOTTOM], v[OPT_TOP], v[OPT_FRONT], v[OPT_BACK]},
        v[OPT_BOUNDARY],
        v[OPT_EXACT],
        v[OPT_MANUFACTURE],
        v[OPT_N],
        {v[OPT_MAP_X], v[OPT_MAP_Y], v[OPT_MAP_Z]},
        v[OPT_REGION],
        .homogeneous = homogeneous || is_given(s, OPT_HOMOGENEOUS),
        .chebyshev_nodes = !kind->equation && !kind->wide_points,
        .read_data = load_field};
    if (!setting_is(s, OPT_INITIAL, "zero") && !setting_is(s, OPT_INITIAL, "random"))
        text.initial = v[OPT_INITIAL];
    text.lets = settings_definitions(scope, s, &text.let_count);
    const Problem *problem = failed(scope) ? NULL : problem_create(scope, &text);
    if (!problem)
        return false;
    *model =
        (Model){problem, kind,
                .scheme = (Scheme)setting_choice(
                    scope, s, OPT_SCHEME, problem->nonlinear ? SCHEME_CENTRAL : SCHEME_FITTED)};
    read_delta(scope, s, model);
    return !failed(scope) && model_check(scope, model);
}

void warn_of_wiggles(Scope *scope, const Model *model, double peclet) {
    const Discretization *kind = model->discretization;
    if (!(peclet > 1 + 1e-12))
        return;
    if (kind->takes_scheme && model->scheme == SCHEME_CENTRAL)
        warn(scope,
             "the cell Peclet number is %.4g, and above 1 central differences may oscillate; raise "
             "n, or use --scheme fitted",
             peclet);
    else if (!kind->takes_scheme && kind->order && kind->equation != supg_equation)
        warn(scope,
             "the cell Peclet number is %.4g, and above 1 %s may oscillate; raise n, or use "
             "--discretization supg or fd",
             peclet, kind->choice.name);
}

static bool create_from_problem(Scope *scope, const Settings *s, bool homogeneous, Task *task) {
    Model model;
    if (!read_model(scope, s, homogeneous, &model))
        return false;
    const Problem *problem = model.problem;
    System *system = problem->nonlinear ? system_create(scope, &model, problem->cells)
                                        : system_build(scope, &model, problem->cells);
    if (!system)
        return false;
    *task = (Task){problem->name,
                   problem,
                   system,
                   &system->linear,
                   system->rhs,
                   1,
                   .norm_scale = sqrt(grid_cell_volume(&system->space->grid))};
    warn_of_wiggles(scope, &model, system->linear.peclet);
    if (!model.discretization->takes_scheme)
        warn_ignored(scope, s, OPT_SCHEME, "it serves --discretization fd only");
    if (model.discretization->equation != supg_equation)
        warn_ignored(scope, s, OPT_DELTA, "it serves --discretization supg only");
    warn_ignored(scope, s, OPT_RHS, "it goes with --matrix");
    warn_ignored(scope, s, OPT_MASS, "it goes with --matrix");
    return true;
}

static bool create_from_matrix(Scope *scope, const Settings *s, Task *task) {
    if (is_given(s, OPT_EQUATION))
        return refuse(
            scope, "--matrix takes the place of a problem or an equation; give only one of them");
    const Csr *a = s->matrix ? s->matrix : market_read_matrix(scope, s->value[OPT_MATRIX].text);
    LinearSystem *linear = NEW(scope, LinearSystem, 1);
    if (!a || !linear)
        return false;
    linear->a = operator_of_csr(a);
    const bool zero = is_given(s, OPT_HOMOGENEOUS), own_rhs = is_given(s, OPT_RHS) && !zero;
    *task = (Task){s->value[OPT_MATRIX].text, .linear = linear, .columns = 1,
                   .rhs_of_ones = !own_rhs && !zero, .norm_scale = 1};
    task->rhs = own_rhs ? market_read_columns(scope, s->value[OPT_RHS].text, a->n, &task->columns)
                        : NEW(scope, double, a->n);
    for (int i = 0; task->rhs && task->rhs_of_ones && i < a->n; i++)
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            task->rhs[i] += a->value[e];
    for (OptionId id = OPT_DOMAIN; id <= OPT_IMPROVE; id++)
        if (id < OPT_HOMOGENEOUS || id > OPT_RHS)
            warn_ignored(scope, s, id, "a matrix has no grid or equation");
    warn_ignored(scope, s, OPT_PROBE, "a matrix has no grid or equation");
    return task->rhs;
}

bool task_create(Scope *scope, const Settings *s, bool homogeneous, Task *task) {
    const double start = seconds_now();
    if (is_given(s, OPT_MATRIX) ? !create_from_matrix(scope, s, task)
                                : !create_from_problem(scope, s, homogeneous, task))
        return false;
    task->assembly_seconds = seconds_now() - start;
    return true;
}

void model_header(Report *report, const Settings *s, const Model *model, const Grid *grid,
                  double unknowns, double peclet) {
    Scope *scope = report->scope;
    const char *cells = "", *spacing = "";
    bool graded = false;
    for (int a = 0; a < grid->dim; a++) {
        cells = text_format(scope, "%s%s%d", cells, a ? " x " : "", grid->axis[a].cells);
        if (!a || grid->axis[1].h != grid->axis[0].h ||
            grid->axis[grid->dim - 1].h != grid->axis[0].h)
            spacing = text_format(scope, "%s%s%g", spacing, a ? " x " : "", grid->axis[a].h);
        graded |= !grid->axis[a].uniform;
    }
    const bool windy = model->discretization->takes_scheme && peclet > 0;
    if (is_given(s, OPT_PROBLEM))
        report_note(report, "problem:   %s", model->problem->name);
    report_note(report, "equation:  %.200s%s%.200s", model->problem->source.text,
                is_given(s, OPT_MANUFACTURE) ? ", with the source that gives u = " : "",
                is_given(s, OPT_MANUFACTURE) ? s->value[OPT_MANUFACTURE].text : "");
    report_note(report, "grid:      n = %s, %sh = %s, %.0f unknowns; %s%s", cells,
                graded ? "graded, mean " : "", spacing, unknowns,
                model->discretization->choice.name,
                windy ? text_format(scope, ", %s, cell Peclet number %.3g",
                                    family_row(&scheme_family, (int)model->scheme)->name, peclet)
                      : "");
}

void task_header(Report *report, const Settings *s, const Task *task) {
    const LinearSystem *linear = task->linear;
    if (task->system)
        model_header(report, s, &task->system->model, linear->grid, (double)linear->a.unknowns,
                     linear->peclet);
    else
        report_note(report, "matrix:    %s, %zu unknowns, %zu entries", task->name,
                    linear->a.unknowns, csr_count(linear->a.csr));
}

void describe_size(Scope *scope, const char *name, const Grid *grid, double unknowns,
                   Record *summary) {
    double *n = NEW(scope, double, 3), h = MISSING;
    for (int a = 0; n && grid && a < grid->dim; a++) {
        n[a] = grid->axis[a].cells;
        h = fmax(h, grid->axis[a].h);
    }
    record_text(summary, "problem", name);
    record_list(summary, "n", n, n && grid ? (size_t)grid->dim : 0);
    record_number(summary, "h", h);
    record_count(summary, "unknowns", unknowns);
}

void task_describe(Scope *scope, const Task *task, Record *summary) {
    describe_size(scope, task->name, task->linear->grid, (double)task->linear->a.unknowns, summary);
}

bool task_nodal(Scope *scope, const Task *task, double *const *vectors, int count, Nodal *nodal) {
    double *all = NULL;
    for (int v = 0; v < count; v++) {
        *nodal = (Nodal){1, {(int)task->linear->a.size, 1, 1}, .values = vectors[v]};
        if (task->system && !field_nodal(scope, task->system->space, vectors[v], nodal))
            return false;
        if (count == 1)
            return true;
        if (!all && !(all = NEW(scope, double, nodal_size(nodal) * (size_t)count)))
            return false;
        vector_copy(all + (size_t)v * nodal_size(nodal), nodal->values, nodal_size(nodal));
    }
    nodal->values = all;
    return all;
}

bool check_outputs(Scope *scope, const Settings *s, unsigned command) {
    for (OptionId id = OPT_OUTPUT; id <= OPT_PLOT_SOLUTION; id++) {
        const char *path = s->value[id].text;
        if (!path || !(options[id].commands & command))
            continue;
        if (id == OPT_OUTPUT && output_kind(scope, path, FIELD_EXTENSIONS) < 0)
            return false;
        if (id >= OPT_PLOT ? !gnuplot_check(scope, path) : !output_check(scope, path))
            return false;
    }
    return true;
}

bool task_export(Scope *scope, const Settings *s, const Task *task) {
    if (!is_given(s, OPT_EXPORT_MATRIX) && !is_given(s, OPT_EXPORT_RHS))
        return true;
    const Operator *a = &task->linear->a;
    Scope work = scope_beside(scope);
    Compact compact;
    Output out;
    double *b = NEW(&work, double, a->unknowns *(size_t)task->columns);
    if (b && operator_compact(&work, a, &compact) && is_given(s, OPT_EXPORT_MATRIX) &&
        output_open(&work, s->value[OPT_EXPORT_MATRIX].text, &out)) {
        market_write_matrix(out.file, compact.matrix);
        output_close(&work, &out);
    }
    if (b && !failed(scope) && is_given(s, OPT_EXPORT_RHS) &&
        output_open(&work, s->value[OPT_EXPORT_RHS].text, &out)) {
        for (size_t c = 0; c < (size_t)task->columns; c++)
            compact_gather(&compact, task->rhs + c * a->size, b + c * a->unknowns);
        market_write_array(out.file, b, a->unknowns, (size_t)task->columns);
        output_close(&work, &out);
    }
    scope_free(&work);
    return !failed(scope);
}
