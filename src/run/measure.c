#include "run/measure.h"

#include "base/team.h"
#include "expr/calculus.h"
#include "expr/expr.h"
#include "problem/model/equation.h"

#include <string.h>

/* Of the flux through a contact: less may come from the mesh, where the two sides differ. */
static const double CONTACT_IMBALANCE = 1e-2;
/* Of the largest flux of any group: what the solver's tolerance leaves. */
static const double FLUX_NOISE = 1e-6;

static const ErrorNorms no_error = {
    .l2 = MISSING, .max = MISSING, .l2_integral = MISSING, .h1 = MISSING};

/* The known solution of a matrix is the same in all rows. */
typedef struct {
    Scope *scope;
    const Task *task;
    double value;
} ConstantMeter;

static double gap_at(const ConstantMeter *meter, const double *u, size_t i) {
    return u[i] - (i % 2 && meter->task->linear.a.is_complex ? 0 : meter->value);
}

static ErrorNorms distance_from_constant(void *state, const double *u, int field,
                                         bool with_integrals) {
    const ConstantMeter *meter = state;
    double squares = 0, largest = 0;
    ErrorNorms error = no_error;
    (void)field;
    (void)with_integrals;
    for (size_t i = 0; i < meter->task->linear.a.size; i++)
        largest = fmax(largest, fabs(gap_at(meter, u, i)));
    team_max(meter->scope, &largest, 1);
    const double unit = safe_unit(largest);
    for (size_t i = 0; i < meter->task->linear.a.size; i++)
        squares += square(gap_at(meter, u, i) / unit);
    error.l2 = unit * sqrt(team_total(meter->scope, squares));
    error.max = isnan(error.l2) ? MISSING : largest;
    return error;
}

bool error_meter_for(Scope *scope, const Request *request, const Task *task, ErrorMeter *meter) {
    const Discrete *d = task->discrete;
    *meter = (ErrorMeter){0};
    if (request->is_rung)
        return true;
    if (d)
        return !problem_has_exact(task->problem) ||
               d->readings->error_meter(scope, d,
                                        !request->is_in_time &&
                                            (d->has_constant_nullspace || task->linear.a.singular),
                                        meter);
    if (!task->rhs_of_ones && !request->problem.homogeneous)
        return true;
    ConstantMeter *constant = NEW(scope, ConstantMeter, 1);
    if (!constant)
        return false;
    *constant = (ConstantMeter){scope, task, task->rhs_of_ones ? 1 : 0};
    *meter = (ErrorMeter){distance_from_constant, constant};
    return true;
}

static bool read_probes(Scope *work, const Request *request, const Discrete *d, const double *u,
                        double *value) {
    const Problem *problem = d->model.problem;
    const int extra_order = added_order(request->improvement);
    for (int p = 0; p < request->probe_count; p++, value += problem->unknown_count) {
        const double *point = request->probes[p].point;
        Scope own = scope_beside(work);
        const bool is_read = d->readings->probe(&own, d, u, point, extra_order, value);
        scope_free(&own);
        if (!is_read)
            return false;
        if (isnan(*value) && (problem->region != NO_EXPR || problem->mesh))
            warn(work, "the probe at %s is outside the %s", problem_point(work, problem, point),
                 problem->mesh ? "mesh" : "region");
    }
    return true;
}

static double *evaluate_measures(Scope *scope, const Problem *problem) {
    double *measures = NEW(scope, double, problem->measures->count);
    for (int k = 0; measures && k < problem->measures->count; k++)
        measures[k] = constant_of(scope, problem->pool, problem->measures->value[k]);
    return measures;
}

/* At the start of a run in time, a measure may well be 0 / 0, or lack its rates. */
static bool take_measures(Scope *scope, Reducing reducing, Readings *readings) {
    const Problem *problem = reducing.discrete->model.problem;
    const Measures *m = problem->measures;
    if (!m || !(readings->reductions = NEW(scope, double, m->reduction_count)))
        return !failed(scope);
    for (int k = 0; k < m->reduction_count && !failed(scope); k++)
        readings->reductions[k] = settle_reduction(scope, &reducing, k);
    readings->measures = evaluate_measures(scope, problem);
    const bool is_start = problem->evolution.order &&
                          problem->pool->parameter[TIME_PARAMETER] == problem->evolution.start;
    for (int k = 0; k < m->count && !failed(scope) && !is_start; k++)
        if (!isfinite(readings->measures[k]))
            warn(scope,
                 "the measure %s is not a finite number: its expression is undefined somewhere, or "
                 "a point is outside the domain",
                 m->name[k]);
    return !failed(scope);
}

const double *gross_measures(Scope *scope, const Discrete *d, const double *u,
                             const double *remembered) {
    const Problem *problem = d->model.problem;
    Reducing reducing = {d, u, .time.remembered = remembered};
    for (int k = 0; problem->measures && k < problem->measures->reduction_count && !failed(scope);
         k++) {
        Reduction own = problem->measures->reduction[k];
        if (own.kind == REDUCE_FLUX)
            own = (Reduction){REDUCE_BOUNDARY,
                              problem->is_on_mesh ? normal_flux(problem, own.field) : ZERO,
                              .place = whole_boundary()};
        const bool is_known = is_remembered(&reducing, &own) || own.e == ZERO;
        own.e = expr_call(problem->pool, "abs", own.e, NO_EXPR);
        own.kind = own.kind > REDUCE_BOUNDARY ? REDUCE_MAXIMUM : own.kind;
        own.is_located = false;
        pool_set_parameter(problem->pool, FIRST_REDUCTION + k,
                           is_known ? fabs(remembered_value(&reducing, k))
                                    : take_reduction(scope, &reducing, &own, (Point){0}));
    }
    return problem->measures && !failed(scope) ? evaluate_measures(scope, problem) : NULL;
}

/* One unknown is kept from its poles by Newton's method, but those of a system are not. */
static void check_divisors(Scope *work, const Discrete *d, const double *u) {
    const Problem *problem = d->model.problem;
    const Pool *pool = problem->pool;
    const Expr count = (Expr)pool->count;
    Expr sources[MAX_UNKNOWNS] = {ZERO};
    for (int field = 0; field < problem->unknown_count; field++)
        sources[field] = problem->form.row[field].source;
    const bool *is_used = expr_reachable(work, pool, sources, problem->unknown_count, 0);
    for (Expr e = 0; is_used && e < count; e++) {
        if (!is_used[e] || pool->nodes[e].op != OP_DIV ||
            !expr_uses(pool, pool->nodes[e].arg[1], VAR_BIT(VAR_U)))
            continue;
        double least = 0, most = 0;
        d->readings->reduce(work, d, u,
                            &(Reduction){.kind = REDUCE_MINIMUM, .e = pool->nodes[e].arg[1]}, NULL,
                            &least);
        d->readings->reduce(work, d, u,
                            &(Reduction){.kind = REDUCE_MAXIMUM, .e = pool->nodes[e].arg[1]}, NULL,
                            &most);
        if (least < 0 && most > 0)
            warn(work, "a divisor changes sign within this solution, which may therefore be false; "
                       "refine the mesh");
    }
}

static void read_system(Scope *work, const Discrete *d, ErrorMeter meter, const double *u,
                        Readings *r) {
    const Problem *problem = d->model.problem;
    r->range = (FieldRange){MISSING, MISSING, MISSING};
    for (int field = 0; field < problem->unknown_count; field++) {
        d->readings->range(work, d, u, field, &r->field_range[field]);
        r->field_error[field] =
            meter.measure ? meter.measure(meter.state, u, field, false) : no_error;
    }
    if (problem->nonlinear)
        check_divisors(work, d, u);
}

/* A contact's condition holds from both sides, so one that was written for one side alone makes a
 * source. */
static void check_contacts(Scope *scope, const Mesh *mesh, const double *flux) {
    double largest = 0;
    for (int g = 0; g < mesh->group_count; g++)
        largest = fmax(largest, fabs(flux[g]));
    for (int g = 0; g + 1 < mesh->group_count; g++) {
        if (mesh->groups[g].faces_next &&
            fabs(flux[g] + flux[g + 1]) >
                fmax(CONTACT_IMBALANCE * fabs(flux[g]), FLUX_NOISE * largest))
            warn(scope,
                 "what leaves one side of %s does not enter the other. Unless a source is meant, "
                 "write the condition with u_n and each side's own coefficient, as it holds from "
                 "both",
                 mesh->groups[g].name);
    }
}

bool take_readings(Scope *scope, const Request *request, const Task *task, ErrorMeter meter,
                   const double *u, TimeData time, Readings *readings) {
    const Discrete *d = task->discrete;
    *readings = (Readings){.error = meter.measure ? meter.measure(meter.state, u, ALL_FIELDS, true)
                                                  : no_error};
    if (!d)
        return !failed(scope);
    WORK_SCOPE(work, scope);
    readings->probes = NEW(scope, double, request->probe_count * task->problem->unknown_count);
    if (readings->probes && take_measures(scope, (Reducing){d, u, .time = time}, readings) &&
        read_probes(&work, request, d, u, readings->probes) && !request->is_rung) {
        if (problem_is_system(task->problem))
            read_system(&work, d, meter, u, readings);
        else if (d->readings->range(&work, d, u, 0, &readings->range) && !d->is_partial)
            d->readings->fluxes(scope, d, u, &readings->fluxes);
        if (task->problem->reads_far_side && readings->fluxes.group && !failed(scope))
            check_contacts(scope, d->mesh, readings->fluxes.group);
    }
    return !failed(scope);
}
