#include "fd/assembly_plan.h"

#include "expr/calculus.h"
#include "expr/expr.h"
#include "fd/assembler.h"
#include "fd/formulas.h"
#include "problem/model/equation.h"

Segment box_segment(const Space *space, int axis, int which) {
    return axis_segment(&space->grid.axis[axis], which, space->box.low[axis],
                        space->box.high[axis]);
}

bool box_has_segments(const Space *space, int code) {
    for (int a = 0; a < 3; a++) {
        const Segment segment = box_segment(space, a, code_offset(code, a));
        if (segment.begin >= segment.end)
            return false;
    }
    return true;
}

bool is_at_state(const Problem *problem, unsigned wants) {
    return problem->nonlinear || wants & WANT_RESIDUAL;
}

static Expr node_equation(const Site *site) {
    return site_with_metric(site, expr_add(site->pool, site->model->discretization->equation(site),
                                           site_sources(site)));
}

static void derive_outputs(const Site *site, unsigned wants, Expr *out) {
    const Problem *problem = site->problem;
    Pool *pool = site->pool;
    Expr equation = node_equation(site);
    if (wants & WANT_MASS)
        equation = expr_partial(pool, equation, VAR_S);
    for (int code = 0; code < CODE_COUNT && wants & (WANT_MATRIX | WANT_MASS); code++)
        if (shape_has(pool->nodes[equation].neighbours, code))
            out[code] = expr_partial(pool, equation, VAR_NEIGHBOUR + code);
    if (wants & (WANT_RHS | WANT_RESIDUAL) && !problem->homogeneous)
        out[OUT_RHS] = expr_neg(pool, is_at_state(problem, wants)
                                          ? equation
                                          : expr_without(pool, equation, VARS_UNKNOWN));
    const NodeChecks checks =
        wants == (WANT_MATRIX | WANT_RHS) ? fd_checks(site) : (NodeChecks){ZERO, ONE};
    out[OUT_PECLET] = site_with_metric(site, checks.peclet);
    out[OUT_ELLIPTIC] =
        site_with_metric(site, wants & WANT_SIGN ? fd_keeps_sign(site) : checks.elliptic);
}

/* Does each edge have one weight, which is minus its diffusion times a positive number? */
static bool can_share_edges(const Model *model, const AssemblyPlan *plan) {
    const Space *space = plan->space;
    const bool *periodic = space->problem->periodic;
    return plan->wants & WANT_MATRIX && !is_at_state(space->problem, plan->wants) &&
           model->discretization == &finite_differences && space->grid.dim > 1 &&
           box_has_segments(space, CENTRE) && !space->has_gaps && !periodic[0] && !periodic[1] &&
           !periodic[2] && plan->shape == star_shape(space->grid.dim) &&
           plan->outputs[CENTRE][OUT_PECLET] == ZERO && is_self_adjoint(model->problem);
}

/* What the equation makes of a constant. The differences drop out of this formula. */
static Expr derive_row_sum(const Site *site) {
    Bindings constant = {0};
    for (int code = 0; code < CODE_COUNT; code++)
        bind_variable(&constant, VAR_NEIGHBOUR + code, site_value(site, CENTRE));
    return expr_partial(site->pool, expr_substitute(site->pool, node_equation(site), &constant),
                        VAR_NEIGHBOUR + CENTRE);
}

/* Is the matrix the same in all inner rows? These lie clear of an odd last cell. */
static bool rows_are_alike(const Model *model, const AssemblyPlan *plan) {
    const VarSet across_rows = VAR_RANGE(VAR_Y, 2) | VAR_RANGE(VAR_EDGE + 4, 8) | VARS_UNKNOWN;
    Grid grid = plan->space->grid;
    bool has_odd_end = false;
    for (Axis *axis = grid.axis; axis < grid.axis + 3; axis++)
        if (axis->odd_end && !axis->periodic)
            has_odd_end = axis->uniform = true;
    for (int kind = CENTRE - 1; kind <= CENTRE + 1; kind++) {
        const Site site = site_of_segments(model, &grid, kind);
        const Segment segment = box_segment(plan->space, 0, kind - CENTRE);
        Expr even[OUT_COUNT] = {0};
        if (has_odd_end && segment.begin < segment.end)
            derive_outputs(&site, plan->wants, even);
        const Expr *outputs = has_odd_end ? even : plan->outputs[kind];
        for (int o = 0; o < OUT_COUNT; o++)
            if (o != OUT_RHS && expr_uses(site.pool, outputs[o], across_rows))
                return false;
    }
    return true;
}

void derive_plan(Scope *scope, const Model *model, const Space *space, unsigned wants,
                 AssemblyPlan *plan) {
    const Pool *pool = model->problem->pool;
    *plan = (AssemblyPlan){.space = space,
                           .wants = wants,
                           .shape = wants & (WANT_MATRIX | WANT_MASS) ? 1U << CENTRE : 0,
                           .row_sum = NO_EXPR};
    for (int kind = 0; kind < CODE_COUNT && !failed(scope); kind++) {
        if (!box_has_segments(space, kind))
            continue;
        const Site site = site_of_segments(model, &space->grid, kind);
        derive_outputs(&site, wants, plan->outputs[kind]);
        for (int o = 0; o < OUT_COUNT; o++) {
            const Expr e = plan->outputs[kind][o];
            plan->neighbours |= pool->nodes[e].neighbours;
            plan->shape |= o < CODE_COUNT && e != ZERO ? 1U << o : 0;
        }
    }
    plan->inner_rows_alike = !space->has_gaps && rows_are_alike(model, plan);
    if (!failed(scope) && !plan->inner_rows_alike && !plan->neighbours &&
        can_share_edges(model, plan)) {
        const Site inner = site_of_segments(model, &space->grid, CENTRE);
        plan->row_sum = derive_row_sum(&inner);
    }
}
