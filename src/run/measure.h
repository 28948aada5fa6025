/* The numbers that are read off a solution. */
#pragma once

#include "run/reductions.h"
#include "run/task.h"

/* Columns of values at the points of a cut. */
typedef struct {
    int points, columns;
    int first_value; /* the column that follows the distance and the coordinates */
    const char **name;
    double *values;
} CutTable;

/* What is unknown or does not apply is NaN. */
typedef struct {
    ErrorNorms error;
    double *probes; /* each unknown at each of the request's, unless the task is a matrix */
    FieldRange range;
    Fluxes fluxes;
    double *measures, *reductions;

    FieldRange field_range[MAX_UNKNOWNS]; /* of a system */
    ErrorNorms field_error[MAX_UNKNOWNS];
    /* Those of take_fields: each derived part at the nodes, its range, and the tables of the cuts.
     */
    double **part;
    FieldRange *part_range;
    CutTable *cuts;
} Readings;

/* Leaves the meter with no function if no solution is known. */
bool error_meter_for(Scope *scope, const Request *request, const Task *task, ErrorMeter *meter);

/* What the measures would be if nothing cancelled in their integrals. NULL after an error. */
const double *gross_measures(Scope *scope, const Discrete *d, const double *u,
                             const double *remembered);
bool take_readings(Scope *scope, const Request *request, const Task *task, ErrorMeter meter,
                   const double *u, TimeData time, Readings *readings);

/* derived.c: adds the fields and the cuts, right after take_readings. `rates` may be NULL. */
bool take_fields(Scope *scope, const Request *request, const Task *task, const double *u,
                 const Expr *rates, Readings *readings);
