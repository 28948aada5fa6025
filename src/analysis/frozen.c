#include "analysis/analysis.h"
#include "backends/lapack.h"
#include "linear/plan/plan.h"

typedef struct {
    const double *weights;
    const Stencil *stencil;
} Frozen;

static RowOutcome frozen_row(void *context, int j, int k, unsigned known, double *record) {
    const Frozen *frozen = context;
    const Stencil *s = frozen->stencil;
    (void)j, (void)k, (void)known;
    for (int p = 0; p < s->count; p++)
        for (int i = 0; i < s->layout.n[0]; i++)
            stencil_slot(s, record, s->code[p])[layout_column(&s->layout, i)] =
                frozen->weights[s->code[p]];
    return ROW_WRITTEN;
}

/* Lets multigrid itself make the transfers, on a small periodic grid with the frozen stencil. */
static bool take_transfers(Scope *work, const LinearSystem *system, WeightSource weights,
                           Fourier *f) {
    const bool along[] = {true, f->dim > 1, f->dim > 2};
    Grid ring = {.dim = f->dim};
    for (int a = 0; a < f->dim; a++)
        ring.axis[a] = (Axis){8, .uniform = true, .periodic = true, .last = 7};
    const Layout layout = layout_of_grid(&ring, false);
    Stencil frozen;
    Transfer t;
    if (!stencil_build(work, &frozen, &layout, operator_stencil(&system->a)->shape, false,
                       (RowSource){frozen_row, .context = &(Frozen){f->fine, &frozen}}) ||
        !transfer_create(work, &layout, along, &t))
        return false;
    if (f->options.interpolation == INTERPOLATE_OPERATOR)
        transfer_from_operator(work, &frozen, weights, &t);
    else if (weights_linear(work, &t, &ring, system->coarsener.triangles, true, &t.p))
        t.r = t.p;
    if (f->options.restriction != RESTRICT_FULL && !failed(work))
        weights_plain(work, &t, (Restriction)f->options.restriction, &t.r);
    for (int p = 0; p < t.count && !failed(work); p++) {
        f->p[t.code[p]] = *transfer_weights(&t, &t.p, t.code[p], 0, 0, 0, 0);
        f->r[t.code[p]] = *transfer_weights(&t, &t.r, t.code[p], 0, 0, 0, 0);
    }
    Stencil product, upwinded;
    if (f->options.coarse == COARSE_UPWINDED && !failed(work) &&
        galerkin_product(work, &t, &frozen, false, &product) &&
        stencil_upwind(work, &product, &upwinded))
        take_stencil(&upwinded, (int[]){1, f->dim > 1, f->dim > 2}, f->coarse);
    return !failed(work);
}

static bool take_coarse_stencil(Scope *work, const LinearSystem *system, Fourier *f) {
    Grid coarse;
    if (!system->coarsener.can_rediscretize)
        return refuse(work, "the matrix of a Newton step or of a time step cannot be "
                            "rediscretized; use --coarse galerkin");
    const Stencil *a =
        grid_coarsen(work, system->coarsener.grid, (bool[]){true, true, true}, &coarse)
            ? system->coarsener.discretize(work, system->coarsener.origin, &coarse, false)
            : NULL;
    if (a)
        take_stencil(a, (int[]){f->node[0] / 2, f->node[1] / 2, f->node[2] / 2}, f->coarse);
    return a;
}

static bool check_options(Scope *scope, const MultigridOptions *o, int dim) {
    const Smoother *smoother = o->smoother;
    if (!fourier_covers(smoother))
        return refuse(
            scope,
            "lfa covers the point and line smoothers; for %s, use pdesolve analyze --solver mg",
            smoother->choice.name);
    if (smoother->line_axes && !(smoother->line_axes & ((1U << dim) - 1)))
        return refuse(scope, "the %s smoother needs a direction that this %dD problem lacks",
                      smoother->choice.name, dim);
    return o->pre + o->post > 0 ||
           refuse(scope, "a cycle needs a sweep: --pre and --post cannot both be 0");
}

static MultigridOptions analysed_cycle(const Survey *survey, const Method *named) {
    const LinearSystem *system = survey->system;
    const bool is_solvers = named->solver == SOLVER_MG;
    Method own = *named;
    own.solver = SOLVER_MG;
    own.omega_rule = OMEGA_USUAL;
    if (!is_solvers) {
        fill_unnamed(&own.mg.pre, 1);
        fill_unnamed(&own.mg.post, 1);
    }
    Method solvers = own;
    complete_cycle(survey, &solvers);
    if (!own.mg.smoother &&
        (is_solvers ? !fourier_covers(solvers.mg.smoother) : own.mg.ordering == UNNAMED))
        own.mg.smoother = &smoothers[SMOOTH_RBGS];
    own.mg.coarsening = COARSEN_FULL;
    complete_cycle(survey, &own);
    const Recipe recipe = finest_recipe(system, operator_stencil(&system->a), &solvers.mg);
    if (is_solvers && (own.mg.smoother != solvers.mg.smoother ||
                       recipe.along[0] + recipe.along[1] + recipe.along[2] < survey->dim))
        warn(survey->scope,
             "here --solver mg would take the %s smoother%s, which lfa does not cover; so this is "
             "%s with full coarsening",
             solvers.mg.smoother->choice.name,
             own.mg.smoother == solvers.mg.smoother ? " with semicoarsening" : "",
             own.mg.smoother->choice.name);
    return own.mg;
}

bool frozen_cycle(Scope *scope, const LinearSystem *system, const double point[3],
                  const Method *named, Fourier *f) {
    const Stencil *a = operator_stencil(&system->a);
    const Grid *grid = system->coarsener.grid;
    if (!a)
        return refuse(scope, "lfa needs a narrow stencil: use fd, compact or finite elements");
    for (int axis = 0; axis < grid->dim; axis++)
        if (grid->axis[axis].cells < 8)
            return refuse(scope,
                          "lfa needs n of at least 8, for a stencil that is clear of the sides");
    const Survey survey = survey_system(scope, system);
    MultigridOptions options = analysed_cycle(&survey, named);
    const Recipe recipe = finest_recipe(system, a, &options);
    options.interpolation = (int)recipe.interpolation;
    options.coarse = (int)recipe.coarse;
    if (!fourier_freeze(scope, grid, a, point, &options, f) && system->a.active)
        return refuse(scope, "that point is outside the region; choose another with --at");
    WORK_SCOPE(work, scope);
    const bool ok = check_options(scope, &options, grid->dim) && lapack_require(scope) &&
                    take_transfers(&work, system, recipe.weights, f) &&
                    (recipe.coarse != COARSE_REDISCRETIZE || take_coarse_stencil(&work, system, f));
    scope_free(&work);
    if (ok && named->omega_rule == OMEGA_BEST)
        f->options.omega = best_smoothing_omega(*f);
    return ok;
}
