#include "discretize/system.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "expr/calculus.h"
#include "problem/equation.h"

bool model_check(Scope *scope, const Model *model) {
    const Discretization *kind = model->discretization;
    if (model->problem->dim > kind->max_dim)
        return refuse(scope, "the %s discretization works in 1D and 2D only", kind->choice.name);
    if (model->problem->region != NO_EXPR && !kind->takes_region)
        return refuse(scope, "a region needs --discretization fd: %s has no formulas for cut cells",
                      kind->choice.name);
    return true;
}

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

static const Stencil *discretize_again(Scope *scope, const void *origin, const Grid *grid,
                                       bool twin) {
    const System *system = origin;
    const Model model = twin ? monotone_twin(&system->model) : system->model;
    Scope work = scope_beside(scope);
    const Space *space = grid == &system->space->grid
                             ? system->space
                             : space_create(&work, model.problem, grid, NULL, false);
    Assembler *assembler = space ? assembler_create(&work, &model, space, WANT_MATRIX) : NULL;
    const Stencil *stencil = NULL;
    if (assembler) {
        stencil = assemble_stencil(scope, space, is_self_adjoint(model.problem),
                                   (Sink){assembler, .state = system->state});
        if (!stencil)
            assembler_refuse(scope, assembler);
    }
    scope_free(&work);
    return stencil;
}

System *system_create(Scope *scope, const Model *model, const int cells[3]) {
    const bool wide = !model->discretization->equation;
    const double nodes = (cells[0] + 1.0) * (cells[1] + 1.0) * (cells[2] + 1.0);
    System *system = NEW(scope, System, 1);
    Grid grid;
    /* No method does with less than a solution, a right-hand side and the buffers of one row. */
    if (!system || !model_check(scope, model) ||
        !scope_expect(scope, 16 * nodes + 80.0 * cells[0], "a grid of this size") ||
        !problem_grid(scope, model->problem, cells, &grid))
        return NULL;
    const Space *space = space_create(scope, model->problem, &grid, NULL, wide);
    if (!space)
        return NULL;
    *system =
        (System){*model, space, .rhs = NEW(scope, double, space->layout.size), .scope = scope};
    system->linear = (LinearSystem){{.size = space->layout.size},
                                    &space->grid,
                                    discretize_again,
                                    system,
                                    .can_rediscretize = !model->problem->nonlinear,
                                    .needs_uniform_grid = model->discretization->needs_uniform_grid,
                                    .continuous = !space->has_gaps &&
                                                  has_continuous_coefficients(model->problem),
                                    .elements = model->discretization->elements,
                                    .triangles = model->discretization->equation == p1_equation};
    /* A wide stencil leaves the checks of the equation to its second-order twin. */
    const Model narrow = wide ? monotone_twin(model) : *model;
    system->assembler = assembler_create(scope, &narrow, space, WANT_MATRIX | WANT_RHS);
    system->wide = wide && !failed(scope) ? wide_create(scope, model, space) : NULL;
    if (failed(scope) ||
        !space_active(scope, space, &system->linear.a.active, &system->linear.a.unknowns))
        return NULL;
    return system;
}

bool system_assemble(Scope *scope, System *system, const double *state) {
    const Model *model = &system->model;
    LinearSystem *linear = &system->linear;
    Scope work = scope_beside(scope);
    system->state = state;
    const Stencil *stencil = assemble_stencil(
        system->wide ? &work : scope, system->space, is_self_adjoint(model->problem),
        (Sink){system->assembler, .state = state, .rhs = system->rhs});
    const bool singular =
        stencil && (space_floats(system->space) ||
                    (!model->problem->nonlinear &&
                     (stencil_sums_vanish(stencil, false) || stencil_sums_vanish(stencil, true))));
    scope_free(&work);
    Csr *matrix = NULL;
    if (!stencil ||
        (system->wide && !wide_assemble(scope, system->wide, state, &matrix, system->rhs)))
        return false;
    Operator a = matrix ? operator_of_csr(matrix) : operator_of_stencil(stencil);
    a.active = linear->a.active;
    a.unknowns = linear->a.unknowns;
    a.singular = singular;
    linear->a = a;
    linear->peclet = assembler_peclet(system->assembler);
    const bool monotone = model->discretization->takes_scheme && model->scheme != SCHEME_CENTRAL;
    linear->wants_twin = matrix || (linear->peclet > 1 && !monotone);
    return true;
}

bool system_refuse(Scope *scope, System *system) {
    assembler_refuse(scope, system->assembler);
    return refuse_at(scope, system->model.problem->source, NULL,
                     "a coefficient, or a derivative of one that %s needs, is not a finite number",
                     system->model.discretization->choice.name);
}

System *system_build(Scope *scope, const Model *model, const int cells[3]) {
    System *system = system_create(scope, model, cells);
    return system && (system_assemble(scope, system, NULL) || system_refuse(scope, system)) ? system
                                                                                            : NULL;
}

bool system_residual(System *system, const double *state, double *out) {
    const Layout *layout = &system->space->layout;
    if (system->wide)
        return wide_assemble(system->scope, system->wide, state, NULL, out);
    if (!system->residual_assembler)
        system->residual_assembler =
            assembler_create(system->scope, &system->model, system->space, WANT_RHS);
    if (!system->residual_assembler)
        return false;
    const Sink sink = {system->residual_assembler, layout, state, .rhs = out};
    int faults = 0;
#pragma omp parallel for schedule(static) reduction(+ : faults) if (layout->size > PARALLEL_MINIMUM)
    for (int r = 0; r < layout_rows(layout); r++)
        faults += !take_row(&sink, r % layout->n[1], r / layout->n[1]);
    return !faults;
}

/* B is the part of the discretized F + s u that goes with s. */
bool system_mass(Scope *scope, const System *system, Operator *mass) {
    Problem shifted = *system->model.problem;
    Pool *pool = shifted.pool;
    shifted.equation =
        expr_add(pool, shifted.equation,
                 expr_mul(pool, expr_variable(pool, VAR_S), expr_variable(pool, VAR_U)));
    Model model = system->wide ? monotone_twin(&system->model) : system->model;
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
    mass->active = system->linear.a.active;
    mass->unknowns = system->linear.a.unknowns;
    return true;
}
