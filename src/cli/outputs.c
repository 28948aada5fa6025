#include "cli/outputs.h"

#include "io/gnuplot.h"
#include "io/market.h"
#include "io/plot_mesh.h"
#include "linalg/compact.h"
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
            output_kind_or(scope, path, FIELD_EXTENSIONS, FILE_DAT) < 0)
            return false;
        if (id >= OPT_PLOT ? !gnuplot_check(scope, path) : !output_check(scope, path))
            return false;
    }
    return true;
}

/* u; u1, u2, ... for several solutions; or each unknown of each. */
static const char **name_fields(Scope *scope, const Task *task, int count) {
    const int fields = task->problem ? task->problem->unknown_count : 1;
    const char **names = NEW(scope, const char *, count *fields);
    for (int k = 0; names && k < count * fields; k++)
        names[k] =
            text_format(scope, "%s%.0d", task->problem ? task->problem->unknown[k % fields] : "u",
                        count > 1 ? k / fields + 1 : 0);
    return names;
}

static bool draw_fields(Scope *scope, const char *path, const Task *task, const MeshOutput *output,
                        const Nodal *nodal, Captions captions) {
    const int fields = task->problem ? task->problem->unknown_count : 1,
              count = output->fields.count;
    const char **labels = NEW(scope, const char *, count);
    for (int k = 0; labels && fields > 1 && k < count; k++)
        labels[k] = captions.labels ? text_format(scope, "%s, %s", captions.labels[k / fields],
                                                  task->problem->unknown[k % fields])
                                    : output->names[k];
    captions.labels = fields > 1 ? labels : captions.labels;
    captions.value = fields > 1 ? "" : task->problem ? task->problem->unknown[0] : "u";
    if (task->discrete && task->discrete->mesh)
        return labels && plot_mesh_fields(scope, path, task->discrete->mesh, output,
                                          is_incompressible(task->problem), &captions);
    return plot_fields(scope, path, nodal, count, &captions);
}

bool write_fields(Scope *scope, const Settings *s, const Task *task, double *const *vectors,
                  int count, const char *title, const char *const *labels) {
    const char *path = s->value[OPT_OUTPUT].text, *picture = s->value[OPT_PLOT_SOLUTION].text;
    const Mesh *mesh = task->discrete ? task->discrete->mesh : NULL;
    const int format = path ? output_kind_or(scope, path, FIELD_EXTENSIONS, FILE_DAT) : FILE_DAT;
    const bool saves_cells =
        path && (format >= FILE_VTU ||
                 (mesh && !mesh->lattice[0] && format != FILE_NPY && format != FILE_MTX));
    const Captions captions = {.title = title,
                               .axis = {task->discrete ? "x" : "row", "y", "z"},
                               .labels = labels,
                               .is_signed = labels};
    MeshOutput output = {.names = name_fields(scope, task, count),
                         .fields.count =
                             count * (task->problem ? task->problem->unknown_count : 1)};
    Nodal nodal;
    if (!output.names)
        return false;
    if ((!mesh || (path && !saves_cells)) && !task_nodal(scope, task, vectors, count, &nodal))
        return false;
    if (mesh ? !task_mesh_output(scope, task, vectors, count, &output)
             : saves_cells && !cells_of_grid(scope, &nodal, &output.fields))
        return false;
    if (path && !(saves_cells ? save_mesh_fields(scope, path, &output)
                              : save_fields(scope, path, &nodal, output.fields.count, output.names,
                                            task->name)))
        return false;
    return !picture || draw_fields(scope, picture, task, &output, &nodal, captions);
}

bool write_exports(Scope *scope, const Settings *s, const Task *task) {
    if (!is_given(s, OPT_EXPORT_MATRIX) && !is_given(s, OPT_EXPORT_RHS))
        return true;
    const Operator *a = &task->linear.a;
    if (!a->kind)
        return refuse(scope,
                      "there is no Jacobian to export, as the solve ended where it is not finite");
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
