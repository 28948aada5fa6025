#include "cli/pictures.h"

#include <string.h>

#include "linalg/vector.h"
#include "run/quantities.h"

static const double *copy_of(Scope *scope, const double *values, size_t count) {
    double *copy = NEW(scope, double, count);
    if (copy)
        vector_copy(copy, values, count);
    return copy;
}

/* The vector of a bare matrix, over its rows. */
static bool add_vector(Panels *panels, const Task *task, const double *u, const char *label) {
    const size_t n = task_unknowns(task);
    const bool is_complex = task_is_complex(task);
    for (int part = 0; part <= is_complex; part++) {
        double *values = NEW(panels->scope, double, n);
        for (size_t i = 0; values && i < n; i++)
            values[i] = is_complex ? (part ? atan2 : hypot)(u[2 * i + 1], u[2 * i]) : u[i];
        add_panel(panels, &(Panel){{1, {(int)n, 1, 1}, .values = values},
                                   (const char *[]){"u", "|u|", "arg u"}[is_complex + part],
                                   label,
                                   .axis = {"row"}});
    }
    return !failed(panels->scope);
}

/* Among many, a solution gets one map, unless the user names more; a frame always does. */
static bool add_quantities(Panels *panels, const Request *request, const Task *task, Shown shown,
                           Company company, const char *label, bool is_exact) {
    const Problem *problem = task->problem;
    const Controls *controls = &request->picture;
    WORK_SCOPE(work, panels->scope);
    Quantities chosen;
    Scene scene;
    if (!choose_quantities(&work, problem, controls, request->wants_modes, &chosen) ||
        !scene_of(&work, task, shown, controls, &scene))
        return false;
    if (company == AS_FRAME ||
        (company == AMONG_MANY && problem->dim > 1 && !controls->draw_count &&
         (!request->wants_modes || !problem->is_complex)))
        chosen.count = 1;
    company = company == ALONE && chosen.count > 1 ? AMONG_FEW : company;
    for (Quantity *q = chosen.quantity; q < chosen.quantity + chosen.count; q++) {
        const bool needs_name = problem->dim > 1 && chosen.count > 1 && *label;
        q->is_exact = is_exact;
        if (!is_exact ||
            (q->column[0] < problem->unknown_count && problem->exacts[q->column[0]] != NO_EXPR))
            draw_quantity(&scene, q, controls, company,
                          needs_name ? text_joined(panels->scope, label, q->name) : label, panels);
    }
    return !failed(panels->scope);
}

bool add_solution(Panels *panels, const Request *request, const Task *task, Shown shown,
                  Company company, const char *label) {
    return task->problem ? add_quantities(panels, request, task, shown, company, label, false)
                         : add_vector(panels, task, shown.u, label);
}

bool take_snapshot(Snapshots *all, const Request *request, const Task *task, Shown shown,
                   const char *label) {
    const bool has_exact =
        task->problem && problem_has_exact(task->problem) && !task->problem->homogeneous;
    all->runs++;
    all->runs_with_exact += has_exact;
    return add_solution(&all->solutions, request, task, shown, AMONG_MANY, label) &&
           (!has_exact ||
            add_quantities(&all->exacts, request, task, shown, AMONG_MANY, "exact", true));
}

/* At the points of the first, to within what a picture shows. */
static bool look_alike(const Panel *a, const Panel *b) {
    const double visible = 1e-2;
    const Nodal *r = &a->raster;
    double gap = 0;
    for (int i = 0; i < (int)nodal_size(r) && r->dim == b->raster.dim; i++) {
        const double at[3] = {r->node[0][i % r->count[0]],
                              r->dim > 1 ? r->node[1][i / r->count[0]] : 0};
        gap = fmax(gap, fabs(r->values[i] - nodal_at(&b->raster, at)));
    }
    return gap <= visible * (a->span.high - a->span.low);
}

/* Does the exact solution of the last run stand for all? */
static bool share_exact(const Snapshots *all) {
    const Panel *exact = all->exacts.panel;
    const size_t each = all->exacts.count / all->runs;
    bool is_shared =
        all->runs_with_exact == all->runs && each && each * all->runs == all->exacts.count;
    for (size_t k = 0; is_shared && k + each < all->exacts.count; k++)
        is_shared = look_alike(&exact[k], &exact[all->exacts.count - each + k % each]);
    return is_shared;
}

bool plot_snapshots(Snapshots *all, const char *path, const char *title) {
    Panels *panels = &all->solutions;
    if (failed(panels->scope))
        return false;
    const int dim = panels->panel->raster.dim;
    for (size_t k = 1; k < panels->count; k++)
        if (panels->panel[k].raster.dim != dim)
            return refuse(panels->scope,
                          "--plot-solution cannot draw runs of different dimensions together");
    const size_t unshared = dim == 1 ? all->exacts.count : 0,
                 count = share_exact(all) ? all->exacts.count / all->runs : unshared;
    for (size_t k = 0; k < count; k++) {
        Panel exact = all->exacts.panel[all->exacts.count - count + k];
        exact.label = k * all->runs < all->exacts.count ? exact.label : "";
        add_panel(panels, &exact);
    }
    share_span(panels);
    return plot_panels(panels, path, title);
}

/* A vector or a tensor shows its components, and a vector its length too. */
static bool is_drawn(const Controls *controls, const Problem *problem, int column,
                     const char *name) {
    const Derived *all = problem->derived;
    const int part = column - problem->unknown_count;
    const DerivedField *f = part < 0 ? NULL : all->field;
    while (f && part >= f->first + f->count)
        f++;
    const bool stands_for_field =
        !f || !all->part[part].is_magnitude || (f->rank == 1 && f->rows > 1);
    const char *field = f ? f->name : problem->unknown[column - column % parts_of_unknown(problem)];
    bool is_named = false;
    for (int k = 0; k < controls->draw_count; k++)
        is_named |= (stands_for_field && strcmp(controls->draw[k].text, field) == 0) ||
                    strcmp(controls->draw[k].text, name) == 0;
    return controls->draw_count ? is_named : stands_for_field;
}

/* The parts of a vector share a chart. */
static const char *chart_name(Scope *scope, const Problem *problem, int column, const char **own) {
    const int part = column - problem->unknown_count;
    for (const DerivedField *f = part < 0 ? NULL : problem->derived->field; f; f++)
        if (part < f->first + f->count) {
            *own = problem->derived->part[part].is_magnitude ? text_format(scope, "|%s|", f->name)
                                                             : *own;
            return f->count > 1 ? f->name : *own;
        }
    return problem->unknown[column - column % parts_of_unknown(problem)];
}

void add_cuts(Panels *panels, const Request *request, const Task *task, const CutTable *cuts,
              const char *label) {
    Scope *scope = panels->scope;
    const Controls *controls = &request->picture;
    for (int c = 0; cuts && c < request->cut_count; c++) {
        const CutTable *t = &cuts[c];
        const size_t n = (size_t)t->points;
        const double *distance = copy_of(scope, t->values, n);
        const char *from = problem_point(scope, task->problem, request->cuts[c].from);
        const char *line = text_format(scope, "from %s to %s", from,
                                       problem_point(scope, task->problem, request->cuts[c].to));
        const char *axis = request->cut_count > 1 ? "distance s along the cut"
                                                  : text_format(scope, "distance s %s", line);
        for (int k = t->first_value; k < t->columns; k++) {
            const char *own = t->name[k],
                       *chart = chart_name(scope, task->problem, k - t->first_value, &own);
            const char *legend =
                text_joined(scope, text_joined(scope, strcmp(own, chart) != 0 ? own : "", label),
                            request->cut_count > 1 ? line : "");
            Panel curve = {{1,
                            {t->points, 1, 1},
                            {distance},
                            .values = copy_of(scope, t->values + (size_t)k * n, n)},
                           text_format(scope, "%s", chart),
                           text_format(scope, "%s", legend),
                           {axis},
                           .span = controls->range,
                           .has_fixed_span = controls->range.low < controls->range.high,
                           .is_derived = k - t->first_value >= task->problem->unknown_count};
            if (is_drawn(controls, task->problem, k - t->first_value, t->name[k]))
                add_panel(panels, &curve);
        }
    }
}
