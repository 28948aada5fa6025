/* The set-up of multigrid: which grids there are, and their operators. */
#include "multigrid/multigrid.h"

#include "base/machine.h"
#include "multigrid/pass.h"

#include <math.h>

static const Choice cycles[] = {
    [CYCLE_V] = {"V", "one visit to each coarser grid"},
    [CYCLE_W] = {"W", "two visits"},
    [CYCLE_F] = {"F", "an F-cycle and then a V-cycle on the coarser grid"},
    [CYCLE_TWO_GRID] = {"two-grid", "an exact solve on the second grid"},
    [CYCLE_FMG] = {"FMG", "a full multigrid pass, and then V-cycles"},
    [CYCLE_NESTED] = {"nested", "that pass with relaxation only, and then V-cycles"}};
static const Choice restrictions[] = {
    [RESTRICT_FULL] = {"full", "full weighting: the transpose of interpolation"},
    [RESTRICT_HALF] = {"half", "half weighting"},
    [RESTRICT_INJECTION] = {"injection", "the value at the coarse point"}};
static const Choice interpolations[] = {
    [INTERPOLATE_LINEAR] = {"linear", "linear in each direction"},
    [INTERPOLATE_OPERATOR] = {"operator", "weights from the operator"}};
static const Choice coarse_kinds[] = {
    [COARSE_REDISCRETIZE] = {"rediscretize", "the same scheme on each grid"},
    [COARSE_GALERKIN] = {"galerkin", "R A P"}};
static const Choice coarsenings[] = {
    [COARSEN_FULL] = {"full", "along all axes"},
    [COARSEN_SEMI] = {"semi", "along the strongly coupled axes only"}};
const Family cycle_family = FAMILY_OF(cycles), restriction_family = FAMILY_OF(restrictions),
             interpolation_family = FAMILY_OF(interpolations),
             coarse_family = FAMILY_OF(coarse_kinds), coarsening_family = FAMILY_OF(coarsenings);

/* Returns false if the level is to be the coarsest. */
static bool choose_axes(const Multigrid *mg, Level *level, bool along[3]) {
    const MultigridOptions *o = &mg->options;
    const Layout *layout = &level->a->layout;
    if (mg->level_count == o->levels || layout_points(layout) <= o->coarsest_points)
        return false;
    const Traits traits = level->traits = stencil_traits(level->a);
    /* A grid with fewer than about ten points to a wavelength spoils the correction. */
    if (traits.wave > 0.02 && mg->finest->traits.wave > NO_WAVE && !o->levels && traits.peclet < 1)
        return false;
    double strongest = 0;
    for (int a = 0; a < 3; a++) {
        along[a] = layout->n[a] > 1 && (o->coarsening != COARSEN_IN_PLANES || a < 2) &&
                   (o->coarsening != COARSEN_ACROSS_PLANES || a == 2 || layout->n[2] == 1);
        strongest = fmax(strongest, along[a] * traits.strength[a]);
    }
    for (int a = 0; a < 3 && o->coarsening == COARSEN_SEMI; a++)
        along[a] &= traits.strength[a] >= 0.45 * strongest;
    return along[0] || along[1] || along[2];
}

/* Where the textbook's choices are as good as any, they are also the cheapest. An odd count
 * leaves a short last cell, which does no harm at a Dirichlet side of a definite problem. */
static bool is_textbook(const Multigrid *mg, const Level *level) {
    const LinearSystem *system = mg->system;
    bool suited = system->grid && system->can_rediscretize;
    for (int a = 0; suited && a < 3; a++) {
        const Axis *axis = &level->grid.axis[a];
        const bool halves = axis->uniform && axis->cells % 2 == 0;
        const bool odd_end_is_harmless = (axis->uniform || axis->odd_end) && !axis->periodic &&
                                         axis->last < axis->cells && !system->needs_uniform_grid &&
                                         level->traits.wave <= NO_WAVE;
        suited &= !level->transfer.along[a] || ((halves || odd_end_is_harmless) && axis->cells > 2);
    }
    return suited && is_resolved(system, level->a, &level->traits);
}

static bool make_weights(Scope *scope, const Multigrid *mg, Level *level, bool symmetric) {
    Transfer *t = &level->transfer;
    if (level->interpolation == INTERPOLATE_OPERATOR) {
        if (!transfer_from_operator(scope, level->a, symmetric, t))
            return false;
    } else {
        if (!weights_linear(scope, t, &level->grid, mg->system->triangles,
                            level->made_by == COARSE_GALERKIN, &t->p))
            return false;
        t->r = t->p;
    }
    return mg->options.restriction == RESTRICT_FULL ||
           weights_plain(scope, t, (Restriction)mg->options.restriction, &t->r);
}

static const Stencil *rediscretize(Scope *scope, const Multigrid *mg, const Level *level) {
    const LinearSystem *system = mg->system;
    if (!system->can_rediscretize)
        refuse(scope, "a Jacobian cannot be rediscretized; use --coarse galerkin");
    if (level->transfer.rotated[0] || level->transfer.rotated[1] || level->transfer.rotated[2])
        refuse(scope,
               "a periodic axis with an odd number of cells cannot be rediscretized; use "
               "--coarse galerkin, or stop before that grid with --levels %d",
               mg->level_count);
    return failed(scope)
               ? NULL
               : system->discretize(scope, system->model, &level->coarser->grid, mg->options.twin);
}

static bool add_level(Scope *scope, const Multigrid *mg, Level *level, const bool along[3],
                      bool *symmetric) {
    const MultigridOptions *o = &mg->options;
    Level *coarse = level->coarser = NEW(scope, Level, 1);
    if (!coarse || !transfer_create(scope, &level->a->layout, along, &level->transfer) ||
        (mg->system->grid && !grid_coarsen(scope, &level->grid, along, &coarse->grid)))
        return false;
    const bool textbook = is_textbook(mg, level);
    const bool linear = o->coarse == COARSE_REDISCRETIZE || textbook;
    level->interpolation = o->interpolation != UNNAMED ? (Interpolation)o->interpolation
                           : linear                    ? INTERPOLATE_LINEAR
                                                       : INTERPOLATE_OPERATOR;
    level->made_by = o->coarse != UNNAMED ? (CoarseKind)o->coarse
                     : textbook           ? COARSE_REDISCRETIZE
                                          : COARSE_GALERKIN;
    /* A periodic axis of one point couples that point to itself, which only R A P can express. */
    for (int a = 0; a < 3; a++)
        if (level->grid.axis[a].periodic && level->transfer.coarse.n[a] == 1)
            level->made_by = COARSE_GALERKIN;
    if (!make_weights(scope, mg, level, *symmetric))
        return false;
    if (level->made_by == COARSE_REDISCRETIZE) {
        coarse->a = rediscretize(scope, mg, level);
    } else {
        Stencil *product = NEW(scope, Stencil, 1);
        *symmetric &= o->restriction == RESTRICT_FULL;
        coarse->a =
            product && galerkin_product(scope, &level->transfer, level->a, *symmetric, product)
                ? product
                : NULL;
    }
    coarse->u = NEW(scope, double, level->transfer.coarse.size);
    coarse->f = NEW(scope, double, level->transfer.coarse.size);
    return !failed(scope) && pass_prepare(scope, level) &&
           relaxation_create(scope, o->smoother, level->a,
                             level == mg->finest || !(o->coarse_omega > 0) ? o->omega
                                                                           : o->coarse_omega,
                             (Ordering)o->ordering, &level->relaxation);
}

Multigrid *multigrid_create(Scope *scope, const LinearSystem *system,
                            const MultigridOptions *options) {
    Multigrid *mg = NEW(scope, Multigrid, 1);
    Level *level = NEW(scope, Level, 1);
    if (!mg || !level)
        return NULL;
    *mg = (Multigrid){*options, system, level, .level_count = 1};
    level->a = options->twin ? system->discretize(scope, system->model, system->grid, true)
                             : system->a.stencil;
    if (!level->a)
        return NULL;
    if (system->grid)
        level->grid = *system->grid;
    bool along[3], symmetric = options->twin ? stencil_is_symmetric(level->a) : system->a.symmetric;
    for (; choose_axes(mg, level, along); level = level->coarser, mg->level_count++)
        if (!add_level(scope, mg, level, along, &symmetric))
            return NULL;
    Operator coarsest = operator_of_stencil(level->a);
    coarsest.singular = system->a.singular;
    if (level == mg->finest) {
        mg->residual = NEW(scope, double, coarsest.size);
        mg->change = NEW(scope, double, coarsest.size);
    }
    return !failed(scope) && direct_factor(scope, &coarsest, &mg->coarsest) ? mg : NULL;
}

const char *multigrid_describe(Scope *scope, const Multigrid *mg) {
    static const char *const weights[] = {"", "linear", "operator", "linear and operator"};
    static const char *const operators[] = {"", "rediscretized", "Galerkin",
                                            "rediscretized and Galerkin"};
    const MultigridOptions *o = &mg->options;
    unsigned interpolation = 0, made_by = 0;
    bool semi = false;
    if (mg->level_count == 1)
        return text_format(scope, "one level, solved by %s", mg->coarsest.name);
    for (const Level *level = mg->finest; level->coarser; level = level->coarser) {
        interpolation |= 1U << level->interpolation;
        made_by |= 1U << level->made_by;
        for (int a = 0; a < 3; a++)
            semi |= !level->transfer.along[a] && level->a->layout.n[a] > 1;
    }
    return text_format(
        scope,
        "%s(%d,%d), %s%s%s smoother with omega = %.4g%s, %d levels%s, %s restriction, "
        "%s interpolation, %s coarse operators%s",
        cycles[o->cycle].name, o->pre, o->post,
        o->smoother->takes_ordering ? family_row(&ordering_family, o->ordering)->name : "",
        o->smoother->takes_ordering ? " " : "", o->smoother->choice.name, o->omega,
        o->coarse_omega > 0 ? text_format(scope, " (%.4g on coarse grids)", o->coarse_omega) : "",
        mg->level_count, semi ? " with semicoarsening" : "", restrictions[o->restriction].name,
        weights[interpolation], operators[made_by],
        o->twin ? ", on the monotone second-order twin" : "");
}
