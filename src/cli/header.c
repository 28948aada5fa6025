#include "cli/header.h"

static void note_grid(Report *report, const Task *task) {
    Scope *scope = report->scope;
    const Model *model = &task->discrete->model;
    const Grid *grid = task->discrete->grid;
    const bool equal_spacings = grid->axis[grid->dim / 2].h == grid->axis[0].h &&
                                grid->axis[grid->dim - 1].h == grid->axis[0].h;
    const char *cells = "", *spacing = "", *wind = "";
    bool graded = false;
    for (int a = 0; a < grid->dim; a++) {
        cells = text_format(scope, "%s%s%d", cells, a ? " x " : "", grid->axis[a].cells);
        if (!a || !equal_spacings)
            spacing = text_format(scope, "%s%s%g", spacing, a ? " x " : "", grid->axis[a].h);
        graded |= !grid->axis[a].uniform;
    }
    if (model->discretization->takes_scheme && task->linear.peclet > 0)
        wind =
            text_format(scope, ", %s, cell Peclet number %.3g",
                        family_row(&scheme_family, (int)model->scheme)->name, task->linear.peclet);
    report_note(report, "grid:      n = %s, %sh = %s, %zu unknowns; %s%s", cells,
                graded ? "graded, mean " : "", spacing, task->discrete->unknowns,
                model->discretization->choice.name, wind);
}

void task_header(Report *report, const Request *request, const Task *task) {
    const ProblemText *text = &request->problem;
    if (!task->discrete) {
        report_note(report, "matrix:    %s, %zu unknowns, %zu entries", task->name,
                    task->linear.a.unknowns, csr_count(operator_csr(&task->linear.a)));
        return;
    }
    if (text->name != text->equation.text)
        report_note(report, "problem:   %s", text->name);
    if (text->manufacture.text)
        report_note(report, "equation:  %.200s, with the source that gives u = %.200s",
                    text->equation.text, text->manufacture.text);
    else
        report_note(report, "equation:  %.200s", text->equation.text);
    note_grid(report, task);
}
