/* The numbers that are read off a solution. */
#pragma once

#include "run/task.h"

/* What is unknown or does not apply is NaN. */
typedef struct {
    ErrorNorms error;
    double *probes; /* each unknown at each of the request's, unless the task is a matrix */
    FieldRange range;
    Fluxes fluxes;
    double *measures;

    FieldRange field_range[MAX_UNKNOWNS]; /* of a system */
    ErrorNorms field_error[MAX_UNKNOWNS];
} Readings;

/* Leaves the meter with no function if no solution is known. */
bool error_meter_for(Scope *scope, const Request *request, const Task *task, ErrorMeter *meter);

/* What the measures would be if nothing cancelled in their integrals. NULL after an error. */
const double *gross_measures(Scope *scope, const Discrete *d, const double *u);
bool take_readings(Scope *scope, const Request *request, const Task *task, ErrorMeter meter,
                   const double *u, Readings *readings);
