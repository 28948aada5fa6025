#include "cli/outputs.h"

#include "io/gnuplot.h"
#include "io/market.h"
#include "io/save.h"
#include "linalg/compact.h"

bool check_outputs(Scope *scope, const Settings *s, unsigned command) {
    for (OptionId id = OPT_OUTPUT; id <= OPT_PLOT_SOLUTION; id++) {
        const char *path = s->value[id].text;
        if (!path || !(options[id].commands & command))
            continue;
        if (id == OPT_OUTPUT && output_kind_or(scope, path, FIELD_EXTENSIONS, FILE_DAT) < 0)
            return false;
        if (id >= OPT_PLOT ? !gnuplot_check(scope, path) : !output_check(scope, path))
            return false;
    }
    return true;
}

bool write_fields(Scope *scope, const Settings *s, const Task *task, double *const *vectors,
                  int count, const char *title, const char *const *labels) {
    const char *output = s->value[OPT_OUTPUT].text, *picture = s->value[OPT_PLOT_SOLUTION].text;
    const Captions captions = {.title = title,
                               .axis = {task->discrete ? "x" : "row", "y", "z"},
                               .value = "u",
                               .labels = labels,
                               .is_signed = labels};
    Nodal nodal;
    return task_nodal(scope, task, vectors, count, &nodal) &&
           (!output || save_fields(scope, output, &nodal, count, task->name)) &&
           (!picture || plot_fields(scope, picture, &nodal, count, &captions));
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
