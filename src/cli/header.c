#include "cli/summary.h"
#include "run/discretizations.h"
#include "run/linearise.h"

#include <string.h>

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
    if (model->discretization->takes_scheme && task->linear.pde.peclet > 0)
        wind = text_format(scope, ", %s, cell Peclet number %.3g",
                           family_row(&scheme_family, (int)model->scheme)->name,
                           task->linear.pde.peclet);
    report_note(report, "grid:      n = %s, %sh = %s, %zu unknowns; %s%s", cells,
                graded ? "graded, mean " : "", spacing, task->discrete->unknowns,
                model->discretization->choice.name, wind);
}

static const char *name_multipliers(Scope *scope, const Model *model) {
    const int degree = nodes_per_cell(model->discretization) - 1;
    if (!model->problem->form.has_multiplier)
        return "";
    return degree == 1 ? " with linear multipliers"
                       : text_format(scope, " with multipliers of degree %d", degree);
}

static void note_mesh(Report *report, const Task *task) {
    const Discrete *d = task->discrete;
    report_note(
        report, "mesh:      %.0f %scells, %.0f vertices, h = %.4g, %zu %sunknowns; %s%s%s",
        whole_cell_count(d->mesh),
        d->mesh->curve && nodes_per_cell(d->model.discretization) > 1 ? "straight and curved " : "",
        whole_vertex_count(d->mesh), d->spacing, task_unknowns(task),
        task->problem->is_complex ? "complex " : "", d->model.discretization->choice.name,
        name_multipliers(report->scope, &d->model),
        task->linear.pde.peclet > 1 && !task->problem->homogeneous
            ? text_format(report->scope, ", SUPG at a cell Peclet number of %.3g",
                          task->linear.pde.peclet)
            : "");
}

static void note_parts(Report *report, const Problem *problem) {
    const char *label = "boundary:";
    for (int a = 0; a < problem->dim; a++)
        if (problem->periodic[a]) {
            report_note(report, "%-10s %s, %s: periodic", label, side_names[a + a],
                        side_names[a + a + 1]);
            label = "";
        }
    for (int k = 1; k <= problem->part_count; k++) {
        const BoundaryPart *part = &problem->parts[k % problem->part_count];
        const char *elsewhere = *label ? "all" : "the rest";
        const char *where = k < problem->part_count ? part->place.source.text : elsewhere;
        const char *usual = problem_has_exact(problem) && !problem->homogeneous
                                ? "exact values (default)"
                                : "values of 0 (default)";
        if (part->is_used) {
            report_note(report, "%-10s %.200s: %.200s", label, where,
                        part->source.text ? part->source.text : usual);
            label = "";
        }
    }
}

/* Part SIDE_COUNT of the boundary is the edge of the region. NULL if there is no such part. */
static const char *condition_text(Scope *scope, const Problem *problem, int part) {
    if (part == SIDE_COUNT ? problem->region == NO_EXPR : part >= 2 * problem->dim)
        return NULL;
    if (part < SIDE_COUNT && problem->periodic[part / 2])
        return "periodic";
    const char *typed = (part == SIDE_COUNT ? problem->edge : problem->side[part]).source.text;
    if (typed)
        return text_format(scope, "%.200s", typed);
    return problem->exacts[0] == NO_EXPR || problem->homogeneous ? "u = 0 (default)"
                                                                 : "u = exact (default)";
}

/* One line for each condition, with all the sides that have it. */
static void note_conditions(Report *report, const Problem *problem) {
    const char *text[SIDE_COUNT + 1], *label = "boundary:";
    for (int part = 0; part <= SIDE_COUNT; part++)
        text[part] = condition_text(report->scope, problem, part);
    for (int part = 0; part <= SIDE_COUNT; part++) {
        const char *condition = text[part], *names = "";
        for (int other = part; condition && other <= SIDE_COUNT; other++)
            if (text[other] && strcmp(text[other], condition) == 0) {
                names = text_format(report->scope, "%s%s%s", names, *names ? ", " : "",
                                    other == SIDE_COUNT ? "edge of the region" : side_names[other]);
                text[other] = NULL;
            }
        if (condition) {
            report_note(report, "%-10s %s: %s", label, names, condition);
            label = "";
        }
    }
}

void task_header(Report *report, const Request *request, const Task *task) {
    const ProblemText *text = &request->problem;
    if (!task->discrete) {
        report_note(report, "matrix: %s, %zu %sunknowns, %zu entries", task->name,
                    task_unknowns(task), task_is_complex(task) ? "complex " : "",
                    csr_count(operator_csr(&task->linear.a)) / (task_is_complex(task) ? 4 : 1));
        return;
    }
    if (text->name != text->equation.text)
        report_note(report, "problem:   %s", text->name);
    for (int e = 0; e + 1 < text->equation_count; e++)
        report_note(report, "equation:  %.200s", text->equations[e].text);
    if (text->manufacture.text)
        report_note(report, "equation:  %.200s, with the source that gives %s%.200s",
                    text->equation.text,
                    strchr(text->manufacture.text, '=') && text->unknowns.text ? "" : "u = ",
                    text->manufacture.text);
    else
        report_note(report, "equation:  %.200s", text->equation.text);
    (task->discrete->mesh ? note_parts : note_conditions)(report, task->problem);
    (task->discrete->mesh ? note_mesh : note_grid)(report, task);
}

void note_linearisation(Report *report, const Request *request, const Task *task) {
    const double step = implicit_step(request, task);
    if (step > 0)
        report_note(report, "The matrix is that of a step of %.6g by the stepper %s%s.", step,
                    request->march.stepper->choice.name,
                    task_is_nonlinear(task) ? ", at the start" : "");
    else if (task_is_nonlinear(task))
        report_note(report, "The matrix is the Jacobian at the %s.",
                    request->is_in_time ? "start" : "solution");
    if (step == 0 && request->is_in_time && task->problem)
        report_note(report, "The matrix lacks the rates; an implicit --stepper with --steps or "
                            "--dt gives that of a step.");
}
