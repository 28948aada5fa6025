#include "discretize/grid/system.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "discretize/grid/field.h"
#include "expr/calculus.h"
#include "linalg/compact.h"
#include "linalg/vector.h"
#include "problem/equation.h"
#include "problem/hazards.h"

/* Where the rows of an assembler go. */
typedef struct {
    Assembler *assembler;
    const Layout *layout; /* of the right-hand side */
    const double *state;
    const Stencil *stencil;
    double *rhs;
} Sink;

static const AssembledRow *take_row(const Sink *sink, int j, int k) {
    const Layout *layout = sink->layout;
    const AssembledRow *row =
        assembler_row(sink->assembler, j + layout->first[1], k + layout->first[2], sink->state);
    if (row && sink->rhs)
        layout_write(layout, sink->rhs + layout_row(layout, j, k), row->rhs);
    return row;
}

static RowOutcome store_row(void *context, int j, int k, unsigned known, double *record) {
    const Sink *sink = context;
    const AssembledRow *row = take_row(sink, j, k);
    if (!row)
        return ROW_FAILED;
    if (row->repeats && known & 1)
        return ROW_AS_BEFORE;
    for (int code = 0; code < CODE_COUNT; code++)
        if (row->weight[code] && sink->stencil->slot[code] >= 0)
            layout_write(&sink->stencil->layout, stencil_slot(sink->stencil, record, code),
                         row->weight[code]);
    return ROW_WRITTEN;
}

static const Stencil *assemble_stencil(Scope *scope, const Space *space, bool symmetric,
                                       Sink sink) {
    const Layout layout = layout_of_grid(&space->grid, false);
    Stencil *stencil = NEW(scope, Stencil, 1);
    if (!stencil || !sink.assembler)
        return NULL;
    sink.layout = &space->layout;
    sink.stencil = stencil;
    assembler_reset(sink.assembler);
    return stencil_build(scope, stencil, &layout, assembler_shape(sink.assembler), symmetric,
                         (RowSource){store_row, .context = &sink})
               ? stencil
               : NULL;
}

static Model monotone_twin(const Model *model) {
    return (Model){model->problem, finite_differences, .scheme = SCHEME_FITTED};
}

/* What the coarsener of an operator keeps. */
typedef struct {
    const Discrete *discrete;
    State state;
} Origin;

static const Stencil *discretize_again(Scope *scope, const void *context, const Grid *grid,
                                       bool twin) {
    const Origin *origin = context;
    const Discrete *d = origin->discrete;
    const GridSystem *system = d->state;
    const Model model = twin ? monotone_twin(&d->model) : d->model;
    Scope work = scope_beside(scope);
    const Space *space =
        grid == d->grid ? system->space : space_create(&work, model.problem, grid, NULL, false);
    Assembler *assembler = space ? assembler_create(&work, &model, space, WANT_MATRIX) : NULL;
    const Stencil *stencil = NULL;
    if (assembler) {
        stencil = assemble_stencil(scope, space, is_self_adjoint(model.problem),
                                   (Sink){assembler, .state = origin->state.u});
        if (!stencil)
            assembler_refuse(scope, assembler);
    }
    scope_free(&work);
    return stencil;
}

GridSystem *system_create(Scope *scope, const Model *model, const Grid *grid, const Box *part) {
    const bool wide = !model->discretization->equation || model->neumann != NEUMANN_GHOST;
    GridSystem *system = NEW(scope, GridSystem, 1);
    const Space *space =
        system ? space_create(scope, model->problem, grid, part, wide || part) : NULL;
    if (!space)
        return NULL;
    /* A wide stencil leaves the checks of the equation to its second-order twin. */
    const Model narrow = model->discretization->equation ? *model : monotone_twin(model);
    system->space = space;
    system->assembler = assembler_create(scope, &narrow, space, WANT_MATRIX | WANT_RHS);
    system->wide = wide && !failed(scope) ? wide_create(scope, model, space) : NULL;
    return failed(scope) ? NULL : system;
}

static bool make_coarsener(Scope *scope, const Discrete *d, State state, LinearSystem *linear) {
    const GridSystem *system = d->state;
    const Discretization *kind = d->model.discretization;
    const bool monotone = kind->takes_scheme && d->model.scheme != SCHEME_CENTRAL;
    Origin *origin = NEW(scope, Origin, 1);
    if (!origin)
        return false;
    *origin = (Origin){d, state};
    linear->coarsener = (GridCoarsener){
        .grid = d->grid,
        .discretize = discretize_again,
        .origin = origin,
        .wants_twin = system->wide || (linear->peclet > 1 && !monotone),
        .can_rediscretize = !d->model.problem->nonlinear,
        .needs_uniform_grid = kind->needs_uniform_grid,
        .continuous = !system->space->has_gaps && has_continuous_coefficients(d->model.problem),
        .elements = kind->elements,
        .triangles = kind->triangles};
    return !failed(scope);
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
    if (d->floats || d->model.problem->nonlinear)
        return d->floats;
    return stencil_sums_vanish(stencil, false) || stencil_sums_vanish(stencil, true);
}

bool system_linearise(Scope *scope, Discrete *d, State state, LinearSystem *linear, double *rhs) {
    const GridSystem *system = d->state;
    Scope work = scope_beside(scope);
    const Stencil *stencil = assemble_stencil(
        system->wide ? &work : scope, system->space, is_self_adjoint(d->model.problem),
        (Sink){system->assembler, .state = state.u, .rhs = rhs});
    const bool singular = stencil && is_singular(d, stencil);
    Csr *matrix = NULL;
    const bool ok =
        stencil && (!singular || check_reaction_kept(scope, d->model.problem)) &&
        (!system->wide || wide_assemble(scope, system->wide, state.u, stencil, &matrix, rhs));
    scope_free(&work);
    if (!ok)
        return false;
    *linear = (LinearSystem){.a = matrix ? operator_of_csr(matrix) : operator_of_stencil(stencil),
                             .peclet = assembler_peclet(system->assembler)};
    linear->a.active = system->active;
    linear->a.unknowns = d->unknowns;
    return make_coarsener(scope, d, state, linear) &&
           (!singular || system_mark_singular(scope, system, linear));
}

const char *system_fault(Scope *scope, const Discrete *d) {
    const GridSystem *system = d->state;
    const char *fault = assembler_fault(scope, system->assembler);
    return fault
               ? fault
               : text_format(
                     scope,
                     "a coefficient, or a derivative of one that %s needs, is not a finite number",
                     d->model.discretization->choice.name);
}

static bool run_rows(const Sink *sink) {
    const Layout *layout = sink->layout;
    int faults = 0;
#pragma omp parallel for schedule(static) reduction(+ : faults) if (layout->size > PARALLEL_MINIMUM)
    for (int r = 0; r < layout_rows(layout); r++)
        faults += !take_row(sink, r % layout->n[1], r / layout->n[1]);
    return !faults;
}

const char *system_sign_change(Scope *scope, const Discrete *d, State state) {
    const GridSystem *system = d->state;
    const Model differences = {.problem = d->model.problem, .discretization = finite_differences};
    Scope work = scope_beside(scope);
    Assembler *assembler = assembler_create(&work, &differences, system->space, WANT_SIGN);
    const Sink sink = {.assembler = assembler, .layout = &system->space->layout, .state = state.u};
    const char *fault = assembler && !run_rows(&sink) ? assembler_fault(scope, assembler) : NULL;
    scope_free(&work);
    return fault;
}

bool system_residual(Discrete *d, State state, double *out) {
    GridSystem *system = d->state;
    const Layout *layout = &system->space->layout;
    if (!d->model.discretization->equation)
        return wide_assemble(d->scope, system->wide, state.u, NULL, NULL, out);
    if (!system->residual_assembler)
        system->residual_assembler =
            assembler_create(d->scope, &d->model, system->space, WANT_RESIDUAL);
    if (!system->residual_assembler)
        return false;
    return run_rows(&(Sink){.assembler = system->residual_assembler,
                            .layout = layout,
                            .state = state.u,
                            .rhs = out}) &&
           (!system->wide || wide_assemble(d->scope, system->wide, state.u, NULL, NULL, out));
}

/* B is the part of the discretized F + s u that goes with s. */
bool system_mass(Scope *scope, const Discrete *d, const Expr *weights, Operator *mass) {
    const GridSystem *system = d->state;
    Problem shifted = *d->model.problem;
    Pool *pool = shifted.pool;
    shifted.equation =
        expr_add(pool, shifted.equation, expr_mul(pool, expr_variable(pool, VAR_S), weights[0]));
    Model model = system->wide ? monotone_twin(&d->model) : d->model;
    if (shifted.nonlinear)
        model = (Model){.discretization = finite_differences};
    model.problem = &shifted;
    Assembler *assembler = assembler_create(scope, &model, system->space, WANT_MASS);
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
