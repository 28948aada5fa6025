#include <stdlib.h>

#include "analysis/analysis.h"
#include "backends/lapack.h"
#include "linear/plan/plan.h"

typedef struct {
    const FrozenStencil *weights;
    const Stencil *stencil;
} Frozen;

static void offsets_of(int code, int offset[3]) {
    for (int a = 0; a < 3; a++)
        offset[a] = code_offset(code, a);
}

static RowOutcome frozen_row(void *context, int j, int k, unsigned known, double *record) {
    const Frozen *frozen = context;
    const Stencil *s = frozen->stencil;
    (void)j, (void)k, (void)known;
    for (const Tap *t = frozen->weights->tap; t < frozen->weights->tap + frozen->weights->count;
         t++)
        for (int i = 0; i < s->layout.n[0]; i++)
            stencil_slot(s, record,
                         offset_code(t->offset[0], t->offset[1],
                                     t->offset[2]))[layout_column(&s->layout, i)] = t->weight;
    return ROW_WRITTEN;
}

/* Lets multigrid itself make the transfers, on a small periodic grid with the frozen stencil. */
static bool take_transfers(Scope *work, const LinearSystem *system, const Fourier *f, Recipe recipe,
                           FourierLevel *level) {
    Grid ring = {.dim = f->dim};
    for (int a = 0; a < f->dim; a++)
        ring.axis[a] = (Axis){8, .uniform = true, .periodic = true, .last = 7};
    const Layout layout = layout_of_grid(&ring, false);
    Stencil frozen;
    Transfer t;
    Shape shape = 0;
    if (!transfer_create(work, &layout, recipe.along, &t))
        return false;
    if (recipe.interpolation == INTERPOLATE_OPERATOR) {
        for (const Tap *tap = level->a.tap; tap < level->a.tap + level->a.count; tap++)
            shape |= 1U << offset_code(tap->offset[0], tap->offset[1], tap->offset[2]);
        if (stencil_build(work, &frozen, &layout, shape, false,
                          (RowSource){frozen_row, .context = &(Frozen){&level->a, &frozen}}))
            transfer_from_operator(work, &frozen, recipe.weights, &t);
    } else if (weights_linear(work, &t, &ring, system->coarsener.triangles, true, &t.p)) {
        t.r = t.p;
    }
    if (f->options.restriction != RESTRICT_FULL && !failed(work))
        weights_plain(work, &t, (Restriction)f->options.restriction, &t.r);
    for (int p = 0, offset[3]; p < t.count && !failed(work); p++) {
        offsets_of(t.code[p], offset);
        add_tap(&level->p, offset, *transfer_weights(&t, &t.p, t.code[p], 0, 0, 0, 0));
        add_tap(&level->r, offset, *transfer_weights(&t, &t.r, t.code[p], 0, 0, 0, 0));
    }
    return !failed(work);
}

/* (-1, 9, 9, -1) / 16 along each coarsened axis. */
static void take_cubics(const bool along[3], FrozenStencil *p) {
    static const double weights[] = {1, 9.0 / 16, 0, -1.0 / 16};
    p->count = 0;
    for (int k = 0; k < 7 * 7 * 7; k++) {
        const int offset[] = {k % 7 - 3, k / 7 % 7 - 3, k / 49 - 3};
        double weight = 1;
        for (int a = 0; a < 3; a++)
            weight *= along[a] ? weights[abs(offset[a])] : !offset[a];
        if (weight != 0)
            add_tap(p, offset, weight);
    }
}

/* R A P: a coarse point reaches another by a step of R, one of A, and one of P backwards. */
static void multiply_out(const FourierLevel *fine, const bool along[3], FrozenStencil *coarse) {
    for (const Tap *r = fine->r.tap; r < fine->r.tap + fine->r.count; r++)
        for (const Tap *a = fine->a.tap; a < fine->a.tap + fine->a.count; a++)
            for (const Tap *p = fine->p.tap; p < fine->p.tap + fine->p.count; p++) {
                int offset[3];
                bool is_coarse = true;
                for (int axis = 0; axis < 3; axis++) {
                    const int reach = r->offset[axis] + a->offset[axis] - p->offset[axis];
                    is_coarse &= !along[axis] || reach % 2 == 0;
                    offset[axis] = along[axis] ? reach / 2 : reach;
                }
                if (is_coarse)
                    add_tap(coarse, offset, r->weight * a->weight * p->weight);
            }
}

/* As stencil_upwind. */
static void upwind(FrozenStencil *a) {
    const FrozenStencil plain = *a;
    for (Tap *t = a->tap + 1; t < a->tap + a->count; t++) {
        const double diffusion =
            fmax(0, fmax(t->weight,
                         weight_at(&plain, (int[]){-t->offset[0], -t->offset[1], -t->offset[2]})));
        t->weight -= diffusion;
        a->tap[0].weight += diffusion;
    }
}

/* Central formulas on twice the spacing along an axis. The odd part of the weights is a first
 * derivative, and is halved; the even part, less its sum, is a second one, and is quartered. The
 * cell doubles. */
static void double_spacing(int axis, FrozenStencil *a) {
    const FrozenStencil fine = *a;
    a->count = 0;
    for (const Tap *t = fine.tap; t < fine.tap + fine.count; t++) {
        int offset[] = {t->offset[0], t->offset[1], t->offset[2]};
        add_tap(a, offset, t->weight * 3 / 4);
        offset[axis] *= -1;
        add_tap(a, offset, -t->weight / 4);
        offset[axis] = 0;
        add_tap(a, offset, t->weight * 3 / 2);
    }
}

/* `grid` becomes the coarser one. */
static bool take_coarse_stencil(Scope *work, const LinearSystem *system, const Fourier *f,
                                Recipe recipe, int level, Grid *grid) {
    const GridCoarsener *coarsener = &system->coarsener;
    const Grid fine = *grid;
    FrozenStencil *coarse = &f->level[level + 1].a;
    if (recipe.coarse != COARSE_REDISCRETIZE) {
        multiply_out(&f->level[level], recipe.along, coarse);
        if (recipe.coarse == COARSE_UPWINDED)
            upwind(coarse);
        return true;
    }
    if (!coarsener->can_rediscretize)
        return refuse(work, "the matrix of a Newton step or of a time step cannot be "
                            "rediscretized; use --coarse galerkin");
    if (!operator_stencil(&system->a)) {
        *coarse = f->level[level].a;
        for (int axis = 0; axis < f->dim; axis++)
            if (recipe.along[axis])
                double_spacing(axis, coarse);
        return true;
    }
    const Stencil *a = grid_coarsen(work, &fine, recipe.along, grid)
                           ? coarsener->discretize(work, coarsener->origin, grid, false)
                           : NULL;
    int node[3];
    for (int axis = 0; axis < 3; axis++)
        node[axis] = f->node[axis] >> (recipe.along[axis] ? level + 1 : 0);
    if (a)
        take_stencil(a, node, coarse);
    return a;
}

static bool check_options(Scope *scope, const Grid *grid, const MultigridOptions *o) {
    const Smoother *smoother = o->smoother;
    const int fewest = o->levels == FOURIER_LEVELS ? 16 : 8;
    for (int axis = 0; axis < grid->dim; axis++)
        if (grid->axis[axis].cells < fewest)
            return refuse(scope,
                          "lfa needs n of at least %d, for a stencil that is clear of the sides",
                          fewest);
    if (o->levels == 1 || o->levels > FOURIER_LEVELS)
        return refuse(scope, "lfa analyses 2 or 3 levels, and --levels asks for %d", o->levels);
    if (o->levels == FOURIER_LEVELS && o->cycle != CYCLE_V && o->cycle != CYCLE_W &&
        o->cycle != CYCLE_F)
        return refuse(scope, "lfa analyses V, W and F on three grids");
    if (!smoother->symbol)
        return refuse(scope, "lfa does not cover the %s smoother; use pdesolve analyze --solver mg",
                      smoother->choice.name);
    if (smoother->line_axes && !(smoother->line_axes & ((1U << grid->dim) - 1)))
        return refuse(scope, "the %s smoother needs a direction that this %dD problem lacks",
                      smoother->choice.name, grid->dim);
    if (named_axes(o->coarsening) >> grid->dim)
        return refuse(scope, "--coarsening names an axis that this %dD problem lacks", grid->dim);
    return o->pre + o->post > 0 ||
           refuse(scope, "a cycle needs a sweep: --pre and --post cannot both be 0");
}

/* That of --solver mg, if it is named; else one sweep of rbgs on each side, and full coarsening. */
static MultigridOptions analysed_cycle(const Survey *survey, const Method *named) {
    Method own = *named;
    own.solver = SOLVER_MG;
    own.omega_rule = OMEGA_USUAL;
    if (named->solver != SOLVER_MG) {
        fill_unnamed(&own.mg.pre, 1);
        fill_unnamed(&own.mg.post, 1);
        fill_unnamed(&own.mg.coarsening, COARSEN_FULL);
        fill_unnamed(&own.mg.cycle, CYCLE_V);
        if (!own.mg.smoother && own.mg.ordering == UNNAMED)
            own.mg.smoother = &smoothers[SMOOTH_RBGS];
    }
    complete_cycle(survey, &own);
    return own.mg;
}

/* A wide stencil has no weights of its own to interpolate by. */
static bool find_recipe(Scope *scope, const LinearSystem *system, const MultigridOptions *o,
                        Recipe *recipe) {
    const GridCoarsener *coarsener = &system->coarsener;
    const Stencil *own = operator_stencil(&system->a),
                  *a = own ? own
                           : coarsener->discretize(scope, coarsener->origin, coarsener->grid, true);
    if (!a)
        return false;
    *recipe = finest_recipe(system, a, o);
    if (!own && o->interpolation == UNNAMED)
        recipe->interpolation = INTERPOLATE_LINEAR;
    return own || recipe->interpolation != INTERPOLATE_OPERATOR ||
           refuse(scope,
                  "weights from the operator need a narrow stencil; use --interpolation linear");
}

bool frozen_cycle(Scope *scope, const LinearSystem *system, const double point[3],
                  const Method *named, Fourier *f) {
    Grid grid = *system->coarsener.grid;
    const Survey survey = survey_system(scope, system);
    MultigridOptions options = analysed_cycle(&survey, named);
    WORK_SCOPE(work, scope);
    Recipe recipe;
    if (!check_options(scope, &grid, &options) || !find_recipe(&work, system, &options, &recipe) ||
        !lapack_require(scope))
        return false;
    if (options.interpolation == INTERPOLATE_CUBIC && recipe.interpolation != INTERPOLATE_CUBIC)
        return refuse(scope, "cubic interpolation needs a uniform grid with an even n");
    options.interpolation = (int)recipe.interpolation;
    options.coarse = (int)recipe.coarse;
    if (!fourier_freeze(scope, &grid, &system->a, point, &options, f))
        return refuse(scope,
                      system->a.active
                          ? "that point is outside the region; choose another with --at"
                          : "the stencil has no couplings there; choose another point with --at");
    f->coarsened = recipe.along[0] + 2U * recipe.along[1] + 4U * recipe.along[2];
    for (int level = 0; level < max_int(options.levels, 2) - 1; level++) {
        if (level)
            fourier_prepare_level(f, level);
        if (!take_transfers(&work, system, f, recipe, &f->level[level]) ||
            !take_coarse_stencil(&work, system, f, recipe, level, &grid))
            return false;
        if (recipe.interpolation == INTERPOLATE_CUBIC)
            take_cubics(recipe.along, &f->level[level].p);
    }
    if (named->omega_rule == OMEGA_BEST && !options.smoother->is_polynomial)
        f->options.omega = best_smoothing_omega(*f);
    return true;
}
