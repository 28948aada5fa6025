/* The nodes of a cell of high degree lie too far apart to give a maximum to its accuracy. A compass
 * search along the edges of the cell finds it. */
#include "fem/batch.h"
#include "fem/support.h"

#include <string.h>

enum { MOST_PATCHES = 48, MOST_MOVES = 400 };
/* Of a cell. The value is then right to the square of this. */
static const double least_step = 1e-8;
/* Of a patch's range at the nodes: what its top may stand above the highest of them. */
static const double overshoot = 0.25;

typedef struct {
    Batch *batch; /* with a rule of one point */
    Patch patch;
    double sign;
} Climber;

static double height_at(const Climber *c, const Shares at) {
    const Nodes *nodes = &c->batch->space->numbering.nodes;
    c->batch->rule[1 + c->patch.opposite].point[0] = shapes_at(nodes->element, nodes->dim, at, 1);
    c->batch->count = 0;
    leave_axis(c->batch);
    batch_add(c->batch, c->patch);
    batch_run(c->batch);
    return c->sign * *evaluator_output(c->batch->evaluator, 0);
}

/* Returns the height, and leaves the batch at its point. */
static double climb(const Climber *c, Shares at) {
    const int corners = c->batch->size.dim + 1;
    double height = height_at(c, at),
           step = 1.0 / (2 * c->batch->space->numbering.nodes.element->degree);
    for (int move = 0; move < MOST_MOVES && step > least_step; move++) {
        const double before = height;
        for (int k = 0; k < corners * corners; k++) {
            const int from = k / corners, to = k % corners;
            const double length = fmin(step, at[from]);
            if (from == to || to == c->patch.opposite || length <= 0)
                continue;
            Shares trial;
            memcpy(trial, at, sizeof trial);
            trial[from] -= length;
            trial[to] += length;
            const double there = height_at(c, trial);
            if (there > height) {
                height = there;
                memcpy(at, trial, sizeof trial);
            }
        }
        step /= height > before ? 1 : 2;
    }
    return height_at(c, at);
}

/* Returns the height that the patch may reach, and sets the place of its highest node. */
static double survey_patch(Batch *at_nodes, Patch patch, double sign, Shares at) {
    at_nodes->count = 0;
    batch_add(at_nodes, patch);
    batch_run(at_nodes);
    const double *value = evaluator_output(at_nodes->evaluator, 0);
    int top = 0, bottom = 0;
    for (int q = 1; q < at_nodes->points; q++) {
        top = sign * value[q] > sign * value[top] ? q : top;
        bottom = sign * value[q] < sign * value[bottom] ? q : bottom;
    }
    memcpy(at, at_nodes->rule[1 + patch.opposite].point[top].at, sizeof(Shares));
    return sign * (value[top] + overshoot * (value[top] - value[bottom]));
}

bool polish_extreme(Scope *scope, const MeshSpace *space, const double *values, const Reduction *r,
                    const Support *over, double *extreme, Point where) {
    WORK_SCOPE(work, scope);
    Batch *at_nodes =
        batch_create(&work, space, values, (BatchOrder){&r->e, 1, RULE_NODES, over->marks});
    Climber c = {batch_create(&work, space, values, (BatchOrder){&r->e, 1, 1, over->marks}),
                 .sign = r->kind == REDUCE_MAXIMUM ? 1 : -1};
    if (failed(scope))
        return false;
    c.batch->uses |= VARS_SPACE;
    leave_axis(at_nodes);
    for (int k = 0, climbed = 0; k < count_supports(space, over) && climbed < MOST_PATCHES; k++) {
        Shares at;
        if (!patch_of_support(space, over, k, first_piece(&over->cuts, k), &c.patch) ||
            c.patch.piece || !(survey_patch(at_nodes, c.patch, c.sign, at) > c.sign * *extreme))
            continue;
        const double height = climb(&c, at);
        climbed += height >= c.sign * *extreme;
        if (height > c.sign * *extreme && isfinite(height)) {
            *extreme = c.sign * height;
            for (int a = 0; a < 3; a++)
                where[a] = c.batch->input[a][0];
        }
    }
    return team_extreme(scope, c.sign, extreme, where);
}
