#include "fd/system.h"

#include "fd/average.h"
#include "fd/formulas.h"
#include "fd/readings.h"
#include "fd/sink.h"
#include "linalg/vector.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

static void free_formulas(void *system) {
    scope_free(&((GridSystem *)system)->formulas);
}

static bool derive_formulas(Discrete *d) {
    GridSystem *system = d->own;
    Scope *scope = &system->formulas;
    Model *model = &d->model;
    if (model->problem->unaveraged)
        model->problem = model->problem->unaveraged;
    scope_free(scope);
    const Problem *averaged =
        d->is_partial ? model->problem : averaged_problem(scope, model, &system->space->grid);
    if (!averaged)
        return false;
    system->space->problem = model->problem = averaged;
    /* A wide stencil leaves the checks of the equation to its second-order form. */
    const Model narrow = model->discretization->equation ? *model : monotone_model(model);
    system->assembler = assembler_create(scope, &narrow, system->space, WANT_MATRIX | WANT_RHS);
    system->residual_assembler = NULL;
    system->wide =
        is_wide(model) && !failed(scope) ? wide_create(scope, model, system->space) : NULL;
    return !failed(scope);
}

GridSystem *system_create(Discrete *d, const Grid *grid, const GridPart *part) {
    const Problem *problem = as_typed(d->model.problem);
    GridSystem *system = d->own = NEW(d->scope, GridSystem, 1);
    if (!system)
        return NULL;
    system->space = space_create(d->scope, problem, grid, part, is_wide(&d->model) || part);
    system->formulas = scope_beside(d->scope);
    return system->space && scope_defer(d->scope, free_formulas, system) && derive_formulas(d)
               ? system
               : NULL;
}

/* Averages are tables of numbers, so those that depend on t are made again. */
bool system_refresh(Discrete *d) {
    GridSystem *system = d->own;
    const Problem *problem = as_typed(d->model.problem);
    const bool has_moving_averages = d->model.coefficients != COEFFICIENTS_SAMPLE &&
                                     expr_uses(problem->pool, problem->equation, VAR_BIT(VAR_T));
    return space_refresh(d->scope, system->space, d->load) &&
           (!has_moving_averages || derive_formulas(d));
}

bool system_mark_singular(Scope *scope, const GridSystem *system, LinearSystem *linear) {
    double **volumes = vectors_create(scope, 1, linear->a.size);
    if (!volumes)
        return false;
    field_volumes(system->space, true, volumes[0]);
    linear->a.singular = true;
    linear->null =
        (NullSpace){.scope = scope, .dimension = 1, .size = linear->a.size, .weights = volumes};
    return true;
}

static bool is_singular(const Discrete *d, const Stencil *stencil) {
    if (d->has_constant_nullspace || d->model.problem->nonlinear)
        return d->has_constant_nullspace;
    return stencil_sums_vanish(stencil, false) || stencil_sums_vanish(stencil, true);
}

/* Along the rows, or the columns, of the matrix of a team. */
static bool sums_vanish(const Discrete *d, const Csr *a, bool of_columns) {
    WORK_SCOPE(work, d->scope);
    double **v = vectors_create(&work, 2, d->size);
    bool vanish = true;
    if (!v)
        return false;
    for (int i = 0; i < a->n; i++)
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
            v[0][of_columns ? a->column[e] : i] += a->value[e];
            v[1][of_columns ? a->column[e] : i] += fabs(a->value[e]);
        }
    halo_total(d->halo, v[0]);
    halo_total(d->halo, v[1]);
    for (int i = 0; i < a->n; i++)
        vanish &= fabs(v[0][i]) <= VANISHING_SUM * v[1][i] / 2;
    return team_all(&work, vanish);
}

static double condition_of(const Discrete *d) {
    return looseness_of_box(as_typed(d->model.problem)) * square(grid_most_cells(d->grid)) / 4;
}

static bool linearise_piece(Scope *scope, Discrete *d, Sink sink, LinearSystem *linear) {
    const GridSystem *system = d->own;
    const Problem *problem = d->model.problem;
    const Csr *a = assemble_sparse(scope, system->space, sink);
    if (!team_all(scope, a) || !a)
        return false;
    *linear = (LinearSystem){.a = csr_operator(a, is_self_adjoint(problem)),
                             .pde.condition = condition_of(d),
                             .pde.peclet = assembler_peclet(system->assembler)};
    const bool singular =
        d->has_constant_nullspace ||
        (!problem->nonlinear && (sums_vanish(d, a, false) || sums_vanish(d, a, true)));
    return !singular ||
           (check_reaction_kept(scope, problem) && system_mark_singular(scope, system, linear));
}

bool system_linearise(Scope *scope, Discrete *d, const double *u, LinearSystem *linear,
                      double *rhs) {
    const GridSystem *system = d->own;
    if (d->halo)
        return linearise_piece(scope, d, (Sink){system->assembler, .state = u, .rhs = rhs}, linear);
    WORK_SCOPE(work, scope);
    const Stencil *stencil = assemble_stencil(system->wide ? &work : scope, system->space,
                                              is_self_adjoint(d->model.problem),
                                              (Sink){system->assembler, .state = u, .rhs = rhs});
    const bool singular = stencil && is_singular(d, stencil);
    Csr *matrix = NULL;
    const bool ok = stencil && (!singular || check_reaction_kept(scope, d->model.problem)) &&
                    (!system->wide || wide_assemble(scope, system->wide, u, stencil, &matrix, rhs));
    scope_free(&work);
    if (!ok)
        return false;
    *linear = (LinearSystem){.a = matrix ? operator_of_csr(matrix) : operator_of_stencil(stencil),
                             .pde.condition = condition_of(d),
                             .pde.peclet = assembler_peclet(system->assembler)};
    linear->a.active = system->active;
    linear->a.unknowns = d->unknowns;
    return make_coarsener(scope, d, u, linear) &&
           (!singular || system_mark_singular(scope, system, linear));
}

const char *system_fault(Scope *scope, const Discrete *d) {
    const GridSystem *system = d->own;
    const char *own = assembler_fault(scope, system->assembler),
               *fault = team_best_text(scope, own != NULL, own);
    return fault
               ? fault
               : text_format(
                     scope,
                     "a coefficient, or a derivative of one that %s needs, is not a finite number",
                     d->model.discretization->choice.name);
}

const char *system_sign_change(Scope *scope, const Discrete *d, const double *u) {
    const GridSystem *system = d->own;
    const Model differences = model_with(&d->model, &finite_differences, SCHEME_CENTRAL);
    WORK_SCOPE(work, scope);
    Assembler *assembler = assembler_create(&work, &differences, system->space, WANT_SIGN);
    return assembler && !run_rows(system->space, (Sink){assembler, .state = u})
               ? assembler_fault(scope, assembler)
               : NULL;
}

bool system_residual(Discrete *d, const double *u, double *out) {
    GridSystem *system = d->own;
    if (!d->model.discretization->equation)
        return wide_assemble(d->scope, system->wide, u, NULL, NULL, out);
    if (!system->residual_assembler)
        system->residual_assembler =
            assembler_create(&system->formulas, &d->model, system->space, WANT_RESIDUAL);
    if (!system->residual_assembler)
        return false;
    return run_rows(system->space, (Sink){system->residual_assembler, .state = u, .rhs = out}) &&
           (!system->wide || wide_assemble(d->scope, system->wide, u, NULL, NULL, out));
}
