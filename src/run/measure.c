#include "run/measure.h"

#include "base/numeric.h"
#include "base/team.h"

static const ErrorNorms no_error = {
    .l2 = MISSING, .max = MISSING, .l2_integral = MISSING, .h1 = MISSING};

/* The known solution of a matrix is the same in all rows. */
typedef struct {
    Scope *scope;
    const Task *task;
    double value;
} ConstantMeter;

static ErrorNorms distance_from_constant(void *state, const double *u, bool with_integrals) {
    const ConstantMeter *meter = state;
    double squares = 0, largest = 0;
    ErrorNorms error = no_error;
    (void)with_integrals;
    for (size_t i = 0; i < meter->task->linear.a.size; i++) {
        squares += square(u[i] - meter->value);
        largest = fmax(largest, fabs(u[i] - meter->value));
    }
    team_max(meter->scope, &largest, 1);
    error.l2 = sqrt(team_total(meter->scope, squares));
    error.max = isnan(error.l2) ? MISSING : largest;
    return error;
}

bool error_meter_for(Scope *scope, const Request *request, const Task *task, ErrorMeter *meter) {
    const Discrete *d = task->discrete;
    *meter = (ErrorMeter){0};
    if (d)
        return task->problem->exact == NO_EXPR ||
               d->kind->error_meter(scope, d, d->floats || task->linear.a.singular, meter);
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
                        double *values) {
    const int extra_order = request->improvement == UNNAMED ? 0 : 2;
    for (int p = 0; p < request->probe_count; p++) {
        const double *point = request->probes[p].point;
        if (!d->kind->probe(work, d, u, point, extra_order, &values[p]))
            return false;
        if (isnan(values[p]) && d->model.problem->region != NO_EXPR)
            warn(work, "the probe at %s is outside the region",
                 point_text(work, d->model.problem->dim, point));
    }
    return true;
}

bool take_readings(Scope *scope, const Request *request, const Task *task, ErrorMeter meter,
                   const double *u, Readings *readings) {
    const Discrete *d = task->discrete;
    *readings = (Readings){.error = meter.measure ? meter.measure(meter.state, u, true) : no_error};
    if (!d)
        return !failed(scope);
    Scope work = scope_beside(scope);
    const bool ok = (readings->probes = NEW(scope, double, request->probe_count)) &&
                    read_probes(&work, request, d, u, readings->probes) &&
                    d->kind->range(&work, d, u, &readings->range) &&
                    (!d->kind->fluxes || d->kind->fluxes(&work, d, u, readings->flux));
    scope_free(&work);
    return ok && !failed(scope);
}
