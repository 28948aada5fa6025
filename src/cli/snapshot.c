#include "cli/snapshot.h"

#include "io/plot/chart.h"
#include "io/plot/plot.h"
#include "io/plot/plot_axis.h"
#include "run/fields.h"

const char *name_of_unknown(const Task *task, int field) {
    if (!task->problem)
        return "u";
    return task->problem->unknown[task_is_complex(task) ? field & ~1 : field];
}

const char *field_label(Scope *scope, const Task *task, int field) {
    if (!task_is_complex(task))
        return name_of_unknown(task, field);
    return text_format(scope, field % 2 ? "arg %s" : "|%s|", name_of_unknown(task, field));
}

bool take_snapshot(Scope *scope, const Task *task, double *u, const char *label, Snapshot *s) {
    const Coordinates coordinates = task->problem ? task->problem->coordinates : CARTESIAN;
    *s = (Snapshot){.label = label,
                    .fields = task_fields(task),
                    .axis = {task->problem ? axis_name(coordinates, 0) : "row",
                             axis_name(coordinates, 1), "z"}};
    for (int k = 0; k < s->fields; k++)
        s->field[k] = field_label(scope, task, k);
    return picture_of_solution(scope, task, u, &s->solution) &&
           (!shows_exact_solution(task) ||
            picture_of_exact(scope, task->problem, &s->solution, &s->exact));
}

/* At the points of the first, to within what a picture shows. */
static bool look_alike(const Nodal *a, const Nodal *b) {
    const double visible = 1e-2;
    const size_t n[] = {(size_t)a->count[0], (size_t)a->count[1]};
    Interval values = empty_interval();
    double gap = 0;
    for (size_t i = 0; i < nodal_size(a); i++) {
        const size_t index[] = {i % n[0], i / n[0] % n[1], i / n[0] / n[1]};
        double at[3] = {0};
        for (int axis = 0; axis < a->dim && axis < 3; axis++)
            at[axis] = a->node[axis][index[axis]];
        interval_include(&values, a->values[i]);
        gap = fmax(gap, fabs(a->values[i] - nodal_at(b, at)));
    }
    return gap <= visible * (values.high - values.low);
}

/* The snapshot whose exact solution stands for all; NULL if they differ, or there is none. */
static const Snapshot *shared_exact(const Snapshot *snapshots, int count) {
    const Snapshot *finest = snapshots;
    for (const Snapshot *s = snapshots; s < snapshots + count; s++) {
        if (!s->exact.values)
            return NULL;
        finest = nodal_size(&s->solution) > nodal_size(&finest->solution) ? s : finest;
    }
    for (const Snapshot *s = snapshots; s < snapshots + count; s++)
        if (!look_alike(&s->exact, &finest->exact))
            return NULL;
    return finest;
}

static Curve curve_of(const Nodal *nodal, int field, const char *label, bool is_reference) {
    return (Curve){
        label, nodal->node[0], nodal->values + (size_t)field * nodal_size(nodal), nodal_size(nodal),
        1,     is_reference};
}

static bool plot_as_curves(Scope *scope, const char *path, const char *title,
                           const Snapshot *snapshots, int count) {
    const Snapshot *shared = shared_exact(snapshots, count);
    Curve *curves = NEW(scope, Curve, 2 * MAX_UNKNOWNS * count);
    Chart chart = {title, snapshots->axis[0], snapshots->fields > 1 ? "" : snapshots->field[0],
                   .curves = curves};
    for (const Snapshot *s = snapshots; curves && s < snapshots + count; s++)
        for (int k = 0; k < s->fields; k++) {
            const char *own = s->fields > 1 || !*s->label ? s->field[k] : "";
            curves[chart.curve_count++] =
                curve_of(&s->solution, k, text_joined(scope, own, s->label), false);
        }
    const char *label = "exact";
    for (const Snapshot *s = snapshots; curves && s < snapshots + count; s++)
        for (int k = 0; k < s->fields && s->exact.values && (!shared || s == shared);
             k++, label = "")
            curves[chart.curve_count++] = curve_of(&s->exact, k, label, true);
    return curves && plot_chart(scope, path, &chart);
}

static bool plot_as_panels(Scope *scope, const char *path, const char *title,
                           const Snapshot *snapshots, int count) {
    const Snapshot *shared = shared_exact(snapshots, count);
    const int shown = min_int(count, MOST_PANELS - !!shared);
    Panel panels[MOST_PANELS];
    Interval colours = empty_interval();
    if (shown < count)
        warn(scope, "the picture has room for the first %d of the %d solutions", shown, count);
    for (int k = 0; k < shown; k++)
        panels[k] = (Panel){snapshots[k].solution, snapshots[k].label, .span = &colours};
    if (shared)
        panels[shown] = (Panel){shared->exact, "exact", .span = &colours};
    for (int k = 0; k < shown + !!shared; k++)
        for (size_t i = 0; i < nodal_size(&panels[k].nodal); i++)
            interval_include(
                &colours, isinf(panels[k].nodal.values[i]) ? MISSING : panels[k].nodal.values[i]);
    const char *const *axis = snapshots->axis;
    return plot_panels(
        scope, path, panels, shown + !!shared,
        &(Captions){
            title, {axis[0], axis[1], axis[2]}, snapshots->field[0], .has_one_slice = true});
}

bool plot_snapshots(Scope *scope, const char *path, const char *title, const Snapshot *snapshots,
                    int count) {
    for (int k = 1; k < count; k++)
        if (snapshots[k].solution.dim != snapshots->solution.dim)
            return refuse(scope,
                          "--plot-solution cannot draw runs of different dimensions together");
    return (snapshots->solution.dim == 1 ? plot_as_curves : plot_as_panels)(scope, path, title,
                                                                            snapshots, count);
}
