/* Lets multigrid discretize the problem again, on its coarse grids. */
#include "fd/formulas.h"
#include "fd/sink.h"
#include "fd/system.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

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

bool make_coarsener(Scope *scope, const Discrete *d, const double *u, LinearSystem *linear) {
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
