/* The summary of a solve. Its keys are a promise to scripts: add, but never rename. */
#include "cli/solution.h"

#include "base/numeric.h"
#include "discretize/field.h"
#include "discretize/flux.h"

double *read_probes(Scope *scope, const Settings *settings, const Problem *problem, int *count) {
    const Source *sources = settings_list(scope, settings, OPT_PROBE, count);
    double *points = NEW(scope, double, 3 * *count);
    for (ptrdiff_t p = 0; p < *count && !failed(scope); p++) {
        const int given = point_of(scope, sources[p], &points[3 * p]);
        if (given != problem->dim)
            refuse_at(scope, sources[p], NULL,
                      "a point of this problem has %d coordinate%s, not %d%s", problem->dim,
                      problem->dim > 1 ? "s" : "", given,
                      given > problem->dim ? "; write a point for a decimal comma" : "");
        check_probe(scope, problem, &points[3 * p]);
    }
    return failed(scope) ? NULL : points;
}

void summarise_outcome(const char *method, const char *reason, const Outcome *o, double norm_scale,
                       Record *summary) {
    record_text(summary, "method", method);
    record_text(summary, "reason", reason);
    record_text(summary, "status", status_name(o->status));
    record_count(summary, "iterations", o->iterations);
    record_number(summary, "residual", norm_scale * o->residual);
    record_number(summary, "relative_residual",
                  o->reference > 0 ? o->residual / o->reference : o->residual);
    record_number(summary, "rate", o->rate);
    record_number(summary, "asymptotic_rate", o->asymptotic_rate);
    record_number(summary, "work_units", o->work_units);
    record_number(summary, "g_eff", o->g_eff);
}

void summarise_times(double assembly_seconds, const Outcome *o, Record *summary) {
    record_number(summary, "assembly_seconds", assembly_seconds);
    record_number(summary, "setup_seconds", o->setup_seconds);
    record_number(summary, "solve_seconds", o->solve_seconds);
}

static bool add_probes(Scope *scope, const Settings *settings, const System *system,
                       const double *u, Record *summary) {
    const int order = system->model.discretization->order;
    const int width = order && is_given(settings, OPT_IMPROVE) ? order + 2 : order;
    int count = 0;
    const double *points = read_probes(scope, settings, system->model.problem, &count);
    double *values = NEW(scope, double, count);
    for (ptrdiff_t p = 0; p < count && !failed(scope); p++)
        if (field_probe(scope, system->space, u, &points[3 * p], width, &values[p]) &&
            isnan(values[p]) && system->space->inside)
            warn(scope, "the probe at %s is outside the region",
                 point_text(scope, system->space->grid.dim, &points[3 * p]));
    record_list(summary, "probes", values, (size_t)count);
    return !failed(scope);
}

static bool add_totals(Scope *scope, const System *system, const double *u, Record *summary) {
    static const char *const keys[] = {"flux_left", "flux_right", "flux_bottom",
                                       "flux_top",  "flux_front", "flux_back"};
    Scope work = scope_beside(scope);
    FieldRange range;
    double flux[SIDE_COUNT];
    const bool ok = field_range(&work, system->space, u, &range) &&
                    side_fluxes(&work, &system->model, system->space, u, flux);
    scope_free(&work);
    if (!ok)
        return false;
    record_number(summary, "u_min", range.min);
    record_number(summary, "u_max", range.max);
    record_number(summary, "u_mean", range.mean);
    for (int side = 0; side < 2 * system->space->grid.dim && side < SIDE_COUNT; side++)
        record_number(summary, keys[side], flux[side]);
    return true;
}

bool summarise(Scope *scope, const Settings *settings, const Solution *s, const double *u,
               Record *summary) {
    const System *system = s->task.system;
    const ErrorNorms error = history_error(&s->history, u);
    task_describe(scope, &s->task, summary);
    summarise_outcome(s->method, s->reason, &s->outcome, s->task.norm_scale, summary);
    record_number(summary, "error_l2", error.l2);
    record_number(summary, "error_max", error.max);
    if (s->history.meter && isnan(error.l2) && status_is_success(s->outcome.status))
        warn(scope, "the exact solution is not a finite number at every node, so there are no "
                    "errors to report");
    if (system && system->linear.elements) {
        double l2 = MISSING, h1 = MISSING;
        if (s->history.meter && !element_errors(scope, system->space, u, system->linear.triangles,
                                                error_shift(s->history.meter), &l2, &h1))
            return false;
        record_number(summary, "error_l2_integral", l2);
        record_number(summary, "error_h1", h1);
    }
    if (!system)
        record_list(summary, "probes", NULL, 0);
    else if (!add_probes(scope, settings, system, u, summary) ||
             !add_totals(scope, system, u, summary))
        return false;
    summarise_times(s->task.assembly_seconds, &s->outcome, summary);
    return !failed(scope);
}

int explain_outcome(Scope *scope, const Outcome *o) {
    const double relative = o->residual / o->reference;
    if (o->status == STATUS_ROUNDOFF && relative > 1e-6)
        warn(scope,
             "rounding errors hold the relative residual at %.1e; double precision allows no less "
             "for this system",
             relative);
    if (status_is_success(o->status))
        return 0;
    const char *hint =
        o->status == STATUS_MAX_ITERATIONS ? "raise --max-iterations, or try a faster method"
        : o->status == STATUS_DIVERGED     ? "try a smaller --omega, --omega auto or another method"
                                           : "the solution is not complete";
    warn(scope, "%s after %d iterations, at a relative residual of %.2e: %s",
         status_name(o->status), o->iterations, relative, o->cause ? o->cause : hint);
    return o->status == STATUS_INTERRUPTED ? 128 + SIGINT : 1;
}
