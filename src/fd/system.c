#include "fd/system.h"

#include "base/machine.h"
#include "expr/calculus.h"
#include "fd/average.h"
#include "fd/formulas.h"
#include "fd/readings.h"
#include "linalg/compact.h"
#include "linalg/vector.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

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

/* The weights of one node, as a row of the matrix on the unknowns that the space holds. */
static void add_sparse_row(const Space *space, const AssembledRow *row, const int node[3], Csr *a) {
    const Layout *layout = &space->layout;
    const int *first = layout->first;
    const ptrdiff_t at =
        layout_at(layout, node[0] - first[0], node[1] - first[1], node[2] - first[2]);
    for (int code = 0, other[3]; code < CODE_COUNT; code++) {
        const double weight = row->weight[code] ? row->weight[code][node[0] - first[0]] : 0;
        if (weight != 0 && space_neighbour(space, node, code, other) &&
            box_holds(&space->box, other))
            csr_row_add(a, a->start[at], &a->start[at + 1],
                        (int)layout_at(layout, other[0] - first[0], other[1] - first[1],
                                       other[2] - first[2]),
                        weight);
    }
}

/* For a part with ghosts, whose rows stay empty. NULL at a fault. */
static const Csr *assemble_sparse(Scope *scope, const Space *space, Sink sink) {
    const Layout *layout = sink.layout = &space->layout;
    const AssembledRow *row = NULL;
    if (!sink.assembler)
        return NULL;
    Csr *a = csr_create(scope, (int)layout->size,
                        box_size(&space->part.rows) *
                            (size_t)__builtin_popcount(assembler_shape(sink.assembler)));
    if (!a)
        return NULL;
    assembler_reset(sink.assembler);
    FOR_EACH_POINT (layout, i, j, k) {
        int node[3];
        space_unknown_node(space, i, j, k, node);
        a->start[layout_at(layout, i, j, k) + 1] = a->start[layout_at(layout, i, j, k)];
        if (!i && space_has_line(space, j, k) && !(row = take_row(&sink, j, k)))
            return NULL;
        if (row && box_holds(&space->part.rows, node))
            add_sparse_row(space, row, node, a);
    }
    return a;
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

static Model monotone_model(const Model *model) {
    return model_with(model, &finite_differences, SCHEME_FITTED);
}

static bool is_wide(const Model *model) {
    return !model->discretization->equation || model->neumann != NEUMANN_GHOST;
}

/* B is the part of the discretized F + s u that goes with s. It is lumped for a nonlinear F, and
 * for a wide stencil. */
static Assembler *mass_assembler(Scope *scope, const Discrete *d, const Space *space, Expr term) {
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

/* What the coarsener of an operator keeps. */
typedef struct {
    const Discrete *discrete;
    const double *u;
    double mass_factor[2]; /* in the matrix of a step in time */
} Origin;

static const void *add_masses(Scope *scope, const void *context, const double factor[2]) {
    const Origin *plain = context;
    Origin *origin = NEW(scope, Origin, 1);
    if (origin)
        *origin = (Origin){plain->discrete, plain->u, {factor[0], factor[1]}};
    return origin;
}

static const Stencil *with_mass(Scope *scope, const Discrete *d, const Space *space,
                                const Stencil *a, int order, double factor) {
    WORK_SCOPE(work, scope);
    Assembler *assembler = mass_assembler(&work, d, space, rate_terms(d->model.problem, order)[0]);
    const Stencil *mass = assemble_stencil(&work, space, false, (Sink){.assembler = assembler});
    Stencil *sum = NEW(scope, Stencil, 1);
    if (assembler && !mass)
        assembler_refuse(scope, assembler);
    return !failed(scope) && stencil_combine(scope, 1, a, factor, mass, ~0U,
                                             is_self_adjoint(d->model.problem), sum)
               ? sum
               : NULL;
}

static const Stencil *discretize_again(Scope *scope, const void *context, const Grid *grid,
                                       bool monotone) {
    const Origin *origin = context;
    const Discrete *d = origin->discrete;
    const GridSystem *system = d->own;
    const Model model = monotone ? monotone_model(&d->model) : d->model;
    WORK_SCOPE(work, scope);
    const Space *space =
        grid == d->grid ? system->space : space_create(&work, model.problem, grid, NULL, false);
    Assembler *assembler = space ? assembler_create(&work, &model, space, WANT_MATRIX) : NULL;
    const bool has_mass = origin->mass_factor[0] != 0 || origin->mass_factor[1] != 0;
    const Stencil *stencil = NULL;
    if (assembler) {
        stencil = assemble_stencil(has_mass ? &work : scope, space, is_self_adjoint(model.problem),
                                   (Sink){assembler, .state = origin->u});
        if (!stencil)
            assembler_refuse(scope, assembler);
    }
    for (int order = 1; order <= 2 && stencil; order++)
        if (origin->mass_factor[order - 1] != 0)
            stencil = with_mass(scope, d, space, stencil, order, origin->mass_factor[order - 1]);
    return stencil;
}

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

static bool make_coarsener(Scope *scope, const Discrete *d, const double *u, LinearSystem *linear) {
    const GridSystem *system = d->own;
    const Discretization *kind = d->model.discretization;
    const bool is_monotone = kind->takes_scheme && d->model.scheme != SCHEME_CENTRAL;
    Origin *origin = NEW(scope, Origin, 1);
    if (!origin)
        return false;
    *origin = (Origin){d, .u = u};
    linear->coarsener = (GridCoarsener){
        .grid = d->grid,
        .discretize = discretize_again,
        .origin = origin,
        .add_masses = kind == &finite_differences && !system->wide ? add_masses : NULL,
        .use_monotone_preconditioner = system->wide || (linear->pde.peclet > 1 && !is_monotone),
        .can_rediscretize = !d->model.problem->nonlinear,
        .needs_uniform_grid = kind->needs_uniform_grid,
        .continuous = !system->space->has_gaps && has_continuous_coefficients(d->model.problem),
        .elements = kind->box_element,
        .triangles = kind->box_element == &triangle_pair};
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
        vanish &= fabs(v[0][i]) <= ROW_ROUNDING * v[1][i];
    return team_all(&work, vanish);
}

static bool linearise_piece(Scope *scope, Discrete *d, Sink sink, LinearSystem *linear) {
    const GridSystem *system = d->own;
    const Problem *problem = d->model.problem;
    const Csr *a = assemble_sparse(scope, system->space, sink);
    if (!team_all(scope, a) || !a)
        return false;
    *linear = (LinearSystem){.a = csr_operator(a, is_self_adjoint(problem)),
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

static bool run_rows(const Space *space, Sink sink) {
    const Layout *layout = sink.layout = &space->layout;
    int faults = 0;
#pragma omp parallel for schedule(static) reduction(+ : faults) if (layout->size > PARALLEL_MINIMUM)
    for (int r = 0; r < layout_rows(layout); r++)
        faults += space_has_line(space, r % layout->n[1], r / layout->n[1]) &&
                  !take_row(&sink, r % layout->n[1], r / layout->n[1]);
    return !faults;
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
