/* Feeds the formulas of site.h along one grid row: with coordinates, and with the values of a
 * solution at the neighbours. A row has up to three segments: node 0, the inner nodes and node n.
 */
#pragma once

#include "fd/cut.h"
#include "fd/site.h"

typedef struct {
    int begin, end;
} Segment;

/* The part of segment -1, 0 or 1 of an axis that lies in [low, high). */
Segment axis_segment(const Axis *axis, int which, int low, int high);
/* The segment that holds node i. */
int segment_of(const Axis *axis, int i);
/* The kind of the nodes that lie in these segments, given as an offset code. */
Site site_of_segments(const Model *model, const Grid *grid, int code);

/* One thread's workspace. */
typedef struct {
    const Space *space;
    Shape neighbours;
    double *values[CODE_COUNT];
    double *line;
    Cutter cutter;
} Sampler;

bool sampler_create(Scope *scope, const Space *space, Shape neighbours, Sampler *sampler);

Evaluator *segment_evaluator(Scope *scope, const Pool *pool, const Expr *outputs, int count,
                             Segment segment);
void sampler_run(Sampler *sampler, Evaluator *evaluator, Segment segment, int j, int k,
                 const double *u);

/* The same along y, for the sides on which a row has just one node. */
Evaluator *column_evaluator(Scope *scope, const Pool *pool, const Expr *outputs, int count,
                            Segment segment);
void sampler_run_column(Sampler *sampler, Evaluator *evaluator, int i, Segment segment, int k,
                        const double *u);
