#include "cli/outputs.h"

#include "cli/hints.h"
#include "cli/snapshot.h"
#include "io/formats/formats.h"
#include "io/formats/market.h"
#include "io/plot/gnuplot.h"
#include "io/plot/plot.h"
#include "linalg/compact.h"
#include "linalg/complex.h"
#include "run/fields.h"

bool check_outputs(Scope *scope, const Settings *s, unsigned command) {
    for (OptionId id = OPT_OUTPUT; id <= OPT_PLOT_SOLUTION; id++) {
        const char *path = s->value[id].text;
        if (!path || !(options[id].commands & command))
            continue;
        const bool is_in_time = command == IN_SOLVE && is_given(s, OPT_TIME) &&
                                !text_equal_nocase(s->value[OPT_TIME].text, "steady");
        if (text_ends_with(path, ".gif") && !(is_in_time && id == OPT_PLOT_SOLUTION))
            return refuse(
                scope,
                "%s: a .gif is for --plot-solution of a run in time; use .png, .svg, .pdf or .gp",
                path);
        if (id == OPT_OUTPUT && !(is_in_time && text_ends_with(path, ".pvd")) &&
            !output_format(scope, path))
            return advise(scope, hint_for_path(scope, id, path));
        if (id >= OPT_PLOT ? !gnuplot_check(scope, path) : !output_check(scope, path))
            return advise(scope, hint_for_path(scope, id, path));
    }
    for (OptionId id = OPT_PLOT_X; id <= OPT_PLOT_Y && !is_given(s, OPT_PLOT); id++)
        warn_ignored(scope, s, id, "it goes with --plot");
    return !is_given(s, OPT_EXPORT_LEVELS) ||
           output_check(scope, text_format(scope, "%s-A0.mtx", s->value[OPT_EXPORT_LEVELS].text));
}

/* u; u1, u2, ... for several solutions, or u and u_t; or each unknown of each. */
static const char **name_fields(Scope *scope, const Task *task, Drawn drawn) {
    const int fields = task_fields(task);
    const char **names = NEW(scope, const char *, drawn.count *fields);
    for (int k = 0; names && k < drawn.count * fields; k++)
        names[k] = text_format(scope, "%s%.0d%s%s", name_of_unknown(task, k % fields),
                               drawn.count > 1 && !drawn.has_rate ? k / fields + 1 : 0,
                               drawn.has_rate && k >= fields ? "_t" : "",
                               task_is_complex(task) && k % 2 ? "_imag" : "");
    return names;
}

static bool draw_fields(Scope *scope, const char *path, const Task *task, const MeshOutput *output,
                        const Nodal *nodal, Captions captions) {
    const int fields = task_fields(task), count = output->fields.count;
    const char **labels = NEW(scope, const char *, count);
    for (int k = 0; labels && fields > 1 && k < count; k++)
        labels[k] = text_format(scope, "%s%s%s", captions.labels ? captions.labels[k / fields] : "",
                                captions.labels ? ", " : "", field_label(scope, task, k % fields));
    captions.labels = fields > 1 ? labels : captions.labels;
    captions.value = fields > 1 ? "" : name_of_unknown(task, 0);
    captions.is_complex = task_is_complex(task);
    captions.is_signed &= !captions.is_complex;
    if (task->discrete && task->discrete->mesh)
        return labels && plot_mesh_fields(scope, path, task->discrete->mesh, output,
                                          is_incompressible(task->problem), &captions);
    return plot_fields(scope, path, nodal, count, &captions);
}

bool write_fields(Scope *scope, const Settings *s, const Task *task, Drawn drawn) {
    double *const *vectors = drawn.vectors;
    const int count = drawn.count;
    const char *path = s->value[OPT_OUTPUT].text, *picture = s->value[OPT_PLOT_SOLUTION].text;
    const Mesh *mesh = task->discrete ? task->discrete->mesh : NULL;
    const FieldFormat *format = path ? output_format(scope, path) : NULL;
    const bool saves_cells =
        format && format->write_cells && (!format->write_box || (mesh && !mesh->lattice[0]));
    const Coordinates coordinates = task->problem ? task->problem->coordinates : CARTESIAN;
    const Captions captions = {.title = drawn.title,
                               .axis = {task->discrete ? axis_name(coordinates, 0) : "row",
                                        axis_name(coordinates, 1), "z"},
                               .labels = drawn.labels,
                               .is_signed = drawn.labels};
    MeshOutput output = {.names = name_fields(scope, task, drawn),
                         .fields.count = count * task_fields(task)};
    Nodal nodal;
    if (failed(scope))
        return false;
    if ((!mesh || (path && !saves_cells)) && !task_nodal(scope, task, vectors, count, &nodal))
        return false;
    if ((mesh || saves_cells) && !task_mesh_output(scope, task, vectors, count, &output))
        return false;
    if (format && !(saves_cells ? save_cells(scope, path, format, &output)
                                : save_box(scope, path, format,
                                           (BoxOutput){nodal, output.fields.count, output.names,
                                                       task->name, task_is_complex(task)})))
        return false;
    if (picture && count == 1 && !drawn.labels && shows_exact_solution(task) &&
        task->problem->dim == 1) {
        Snapshot snapshot;
        return take_snapshot(scope, task, vectors[0], "", &snapshot) &&
               plot_snapshots(scope, picture, drawn.title, &snapshot, 1);
    }
    return !picture || draw_fields(scope, picture, task, &output, &nodal, captions);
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
