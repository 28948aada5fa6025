/* The numbers that are read off a solution. */
#pragma once

#include "run/task.h"

/* What is unknown or does not apply is NaN. */
typedef struct {
    ErrorNorms error;
    double *probes; /* one for each of the request's, unless the task is a matrix */
    FieldRange range;
    double flux[SIDE_COUNT];
} Readings;

/* Leaves the meter with no function if no solution is known. */
bool error_meter_for(Scope *scope, const Request *request, const Task *task, ErrorMeter *meter);

bool take_readings(Scope *scope, const Request *request, const Task *task, ErrorMeter meter,
                   const double *u, Readings *readings);
