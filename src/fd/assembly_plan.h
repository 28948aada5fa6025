/* The symbolic half of assembly: the formulas for each kind of node in a box, and the short cuts
 * that they allow. assembler.c evaluates them. */
#pragma once

#include "fd/sampler.h"

/* The outputs of a formula; the weights come first, by code. */
enum { OUT_RHS = CODE_COUNT, OUT_PECLET, OUT_ELLIPTIC, OUT_COUNT };

typedef struct {
    const Space *space;
    unsigned wants;                      /* see assembler.h */
    Shape shape;                         /* of the weights */
    Shape neighbours;                    /* whose values the formulas read */
    Expr outputs[CODE_COUNT][OUT_COUNT]; /* by the code of the segments */
    bool inner_rows_alike;
    Expr row_sum; /* of an inner node, if edges are shared; else NO_EXPR */
} AssemblyPlan;

void derive_plan(Scope *scope, const Model *model, const Space *space, unsigned wants,
                 AssemblyPlan *plan);

/* The part of segment -1, 0 or 1 of an axis that lies in the box. */
Segment box_segment(const Space *space, int axis, int which);
bool box_has_segments(const Space *space, int code);
/* Do the formulas give the Jacobian and the residual at a state? */
bool is_at_state(const Problem *problem, unsigned wants);
