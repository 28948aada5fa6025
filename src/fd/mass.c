/* The terms with u_t or u_tt, or with an eigenvalue, on a grid. */
#include "expr/calculus.h"
#include "fd/formulas.h"
#include "fd/sink.h"
#include "fd/system.h"
#include "linalg/compact.h"
#include "linalg/vector.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

/* B is the part of the discretized F + s u that goes with s. It is lumped for a nonlinear F, and
 * for a wide stencil. */
Assembler *mass_assembler(Scope *scope, const Discrete *d, const Space *space, Expr term) {
    Problem shifted = *d->model.problem;
    Pool *pool = shifted.pool;
    shifted.equation =
        expr_add(pool, shifted.equation, expr_mul(pool, expr_variable(pool, VAR_S), term));
    Model model = is_wide(&d->model) ? monotone_model(&d->model) : d->model;
    if (shifted.nonlinear)
        model = model_with(&model, &finite_differences, SCHEME_CENTRAL);
    model.problem = &shifted;
    return assembler_create(scope, &model, space, WANT_MASS);
}

bool system_mass(Scope *scope, const Discrete *d, const Expr *weights, Operator *mass) {
    const GridSystem *system = d->own;
    Assembler *assembler = mass_assembler(scope, d, system->space, weights[0]);
    if (d->halo) {
        const Csr *a = assemble_sparse(scope, system->space, (Sink){.assembler = assembler});
        *mass = a ? csr_operator(a, false) : (Operator){0};
        return a || (assembler && assembler_refuse(scope, assembler));
    }
    const Stencil *stencil =
        assemble_stencil(scope, system->space, false, (Sink){.assembler = assembler});
    if (!stencil)
        return assembler && assembler_refuse(scope, assembler);
    *mass = operator_of_stencil(stencil);
    if (system->wide) {
        Compact compact;
        if (!operator_compact(scope, mass, &compact))
            return false;
        *mass = operator_of_csr(compact.matrix);
    }
    mass->active = system->active;
    mass->unknowns = d->unknowns;
    return true;
}

/* It has no assembler if the mass is diagonal, or the walls stand still. */
static MovingWalls *moving_walls(const Discrete *d, int order) {
    const Problem *problem = d->model.problem;
    const Space *own = ((const GridSystem *)d->own)->space;
    MovingWalls *walls = NEW(d->scope, MovingWalls, 1);
    bool move = false;
    if (!walls)
        return NULL;
    walls->problem = *problem;
    for (int side = 0; side < 2 * problem->dim; side++) {
        const Expr b = problem->side[side].value, slope = expr_partial(problem->pool, b, VAR_UN);
        move |= expr_uses(problem->pool, b, VAR_BIT(VAR_T));
        walls->problem.side[side].value =
            expr_if(problem->pool, slope, b, condition_on_rate(problem, b, order));
    }
    if (move && !problem->nonlinear && !is_wide(&d->model) &&
        d->model.discretization != &finite_differences &&
        (walls->space = space_create(d->scope, problem, d->grid, &own->part, own->layout.packed))) {
        walls->space->problem = &walls->problem;
        walls->assembler = mass_assembler(d->scope, d, walls->space, rate_terms(problem, order)[0]);
    }
    return walls;
}

/* The assembler moves the couplings to boundary values over to the right-hand side. */
bool system_add_wall_inertia(Discrete *d, int order, double *load) {
    MovingWalls **walls = &((GridSystem *)d->own)->walls[order - 1];
    if (!*walls && !(*walls = moving_walls(d, order)))
        return false;
    if (!(*walls)->assembler || !(*walls)->space)
        return !failed(d->scope);
    WORK_SCOPE(work, d->scope);
    Trial trial; /* A rate that is not finite, as that of sqrt(t) at 0, is left out. */
    const Sink sink = {(*walls)->assembler, .rhs = NEW(&work, double, d->size)};
    trial_begin(&work, &trial);
    if (sink.rhs && space_refresh(d->scope, (*walls)->space, 1) && run_rows((*walls)->space, sink))
        vector_mix(load, 1, load, -1, sink.rhs, d->size);
    trial_end(&trial, EXCUSE_INPUT);
    return !failed(d->scope);
}
