/* The set-up of multigrid: which grids there are, and their operators. */
#include "multigrid/grid/hierarchy.h"

#include "multigrid/grid/pass.h"
#include "multigrid/grid/traits.h"

#include <math.h>

static const Choice restrictions[] = {
    [RESTRICT_FULL] = {"full", "full weighting: the transpose of interpolation"},
    [RESTRICT_HALF] = {"half", "half weighting"},
    [RESTRICT_INJECTION] = {"injection", "the value at the coarse point"}};
static const Choice interpolations[] = {
    [INTERPOLATE_LINEAR] = {"linear", "linear in each direction"},
    [INTERPOLATE_OPERATOR] = {"operator", "weights from the operator"},
    [INTERPOLATE_CUBIC] = {"cubic", "cubic in each direction"}};
static const Choice fmg_interpolations[] = {[FMG_CUBIC] = {"cubic", "cubic in each direction"},
                                            [FMG_LINEAR] = {"linear", "linear in each direction"}};
static const Choice coarse_kinds[] = {
    [COARSE_REDISCRETIZE] = {"rediscretize", "the same scheme on each grid"},
    [COARSE_GALERKIN] = {"galerkin", "R A P"},
    [COARSE_UPWINDED] = {"upwinded", "R A P, with the least diffusion that makes it monotone"}};
static const Choice coarsenings[] = {
    [COARSEN_FULL] = {"full", "along all axes"},
    [COARSEN_SEMI] = {"semi", "along the strongly coupled axes, or across the lines of a smoother"},
    [COARSEN_X] = {"x", "along just this axis"},
    [COARSEN_Y] = {"y", "likewise"},
    [COARSEN_XY] = {"xy", "along just these axes"},
    [COARSEN_Z] = {"z", "along just this axis"},
    [COARSEN_XZ] = {"xz", "along just these axes"},
    [COARSEN_YZ] = {"yz", "likewise"},
    [COARSEN_XYZ] = {"xyz", "likewise"}};
const Family fmg_interpolation_family = FAMILY_OF(fmg_interpolations),
             restriction_family = FAMILY_OF(restrictions),
             interpolation_family = FAMILY_OF(interpolations),
             coarse_family = FAMILY_OF(coarse_kinds), coarsening_family = FAMILY_OF(coarsenings);

/* The hierarchy so far, and the level that is to be coarsened next. */
typedef struct {
    Scope *scope;
    const LinearSystem *system;
    const MultigridOptions *options;
    Level *level;
    int level_count;
    Grid grid;
    Traits traits;
    bool symmetric, has_waves;
    /* For the description, a bit for each Interpolation and CoarseKind in use. */
    unsigned interpolations, coarse_kinds;
    bool semicoarsens, has_single;
} GridBuilder;

/* A smoother that solves along one axis smooths well only across it. */
static bool is_solved_along(const MultigridOptions *o, const Layout *layout, int axis) {
    return o->coarsening == COARSEN_SEMI && layout->dim > 1 && o->smoother->line_axes == 1U << axis;
}

static void choose_axes(const MultigridOptions *o, const Layout *layout, const Traits *traits,
                        bool along[3]) {
    double strongest = 0;
    for (int axis = 0; axis < 3; axis++) {
        along[axis] = layout->n[axis] > 1 && !is_solved_along(o, layout, axis) &&
                      (!named_axes(o->coarsening) || named_axes(o->coarsening) >> axis & 1) &&
                      (o->coarsening != COARSEN_IN_PLANES || axis < 2) &&
                      (o->coarsening != COARSEN_ACROSS_PLANES || axis == 2 || layout->n[2] == 1);
        strongest = fmax(strongest, along[axis] * traits->strength[axis]);
    }
    for (int axis = 0; axis < 3 && o->coarsening == COARSEN_SEMI; axis++)
        along[axis] &= traits->strength[axis] >= LEAST_STRENGTH * strongest;
}

static bool is_coarsest(GridBuilder *b) {
    const MultigridOptions *o = b->options;
    const Stencil *a = operator_stencil(&b->level->a);
    if (b->level_count == o->levels || layout_points(&a->layout) <= o->coarsest_points)
        return true;
    b->traits = stencil_traits(a);
    b->has_waves |= b->level_count == 1 && b->traits.wave > NO_WAVE;
    return b->traits.wave > COARSEST_WAVE && b->has_waves && !o->levels && b->traits.peclet < 1;
}

/* Where the textbook's choices are as good as any, they are also the cheapest. An odd count
 * leaves a short last cell, which does no harm at a Dirichlet side of a definite problem. */
static bool is_textbook(const GridBuilder *b, const Stencil *fine, const bool along[3]) {
    const GridCoarsener *coarsener = &b->system->coarsener;
    bool suited = coarsener->grid && coarsener->can_rediscretize;
    for (int a = 0; suited && a < 3; a++) {
        const Axis *axis = &b->grid.axis[a];
        const bool halves = axis->uniform && axis->cells % 2 == 0;
        const bool odd_end_is_harmless = (axis->uniform || axis->odd_end) && !axis->periodic &&
                                         axis->last < axis->cells &&
                                         !coarsener->needs_uniform_grid && !b->has_waves;
        suited &= !along[a] || ((halves || odd_end_is_harmless) && axis->cells > 2);
    }
    return suited && is_resolved(b->system, fine, &b->traits);
}

static bool halves_evenly(const Grid *grid, const bool along[3]) {
    for (int a = 0; a < 3; a++)
        if (along[a] && (!grid->axis[a].uniform || grid->axis[a].cells % 2))
            return false;
    return true;
}

static Recipe choose_recipe(const GridBuilder *b, const Stencil *a) {
    const MultigridOptions *o = b->options;
    Recipe recipe = {.interpolation = INTERPOLATE_OPERATOR, .coarse = COARSE_GALERKIN};
    choose_axes(o, &a->layout, &b->traits, recipe.along);
    if (is_textbook(b, a, recipe.along))
        recipe.coarse = COARSE_REDISCRETIZE;
    if (recipe.coarse == COARSE_REDISCRETIZE || o->coarse == COARSE_REDISCRETIZE)
        recipe.interpolation = INTERPOLATE_LINEAR;
    if (o->interpolation != UNNAMED)
        recipe.interpolation = (Interpolation)o->interpolation;
    if (recipe.interpolation == INTERPOLATE_CUBIC && !halves_evenly(&b->grid, recipe.along))
        recipe.interpolation = INTERPOLATE_LINEAR;
    if (o->coarse != UNNAMED)
        recipe.coarse = (CoarseKind)o->coarse;
    if (!b->symmetric)
        recipe.weights = o->one_sided ? WEIGHTS_ONE_SIDED : WEIGHTS_CENTRED;
    return recipe;
}

Recipe finest_recipe(const LinearSystem *system, const Stencil *a, const MultigridOptions *o) {
    const Traits traits = stencil_traits(a);
    return choose_recipe(&(GridBuilder){.system = system,
                                        .options = o,
                                        .grid = *system->coarsener.grid,
                                        .traits = traits,
                                        .has_waves = traits.wave > NO_WAVE,
                                        .symmetric = system->a.symmetric},
                         a);
}

static bool make_weights(const GridBuilder *b, GridLevel *level, Recipe recipe) {
    Transfer *t = &level->transfer;
    if (recipe.interpolation == INTERPOLATE_OPERATOR) {
        if (!transfer_from_operator(b->scope, level->a, recipe.weights, t))
            return false;
    } else {
        if (!weights_linear(b->scope, t, &level->grid, b->system->coarsener.triangles,
                            recipe.coarse != COARSE_REDISCRETIZE, &t->p))
            return false;
        t->r = t->p;
    }
    return b->options->restriction == RESTRICT_FULL ||
           weights_plain(b->scope, t, (Restriction)b->options->restriction, &t->r);
}

static const Stencil *rediscretize(const GridBuilder *b, const Transfer *t) {
    const GridCoarsener *coarsener = &b->system->coarsener;
    if (!coarsener->can_rediscretize)
        refuse(b->scope, "the matrix of a Newton step or of a time step cannot be rediscretized; "
                         "use --coarse galerkin");
    if (t->rotated[0] || t->rotated[1] || t->rotated[2])
        refuse(b->scope,
               "a periodic axis with an odd number of cells cannot be rediscretized; use "
               "--coarse galerkin, or stop before that grid with --levels %d",
               b->level_count);
    return failed(b->scope)
               ? NULL
               : coarsener->discretize(b->scope, coarsener->origin, &b->grid, b->options->monotone);
}

static const Stencil *coarse_operator(GridBuilder *b, const GridLevel *level, Recipe recipe) {
    if (recipe.coarse == COARSE_REDISCRETIZE)
        return rediscretize(b, &level->transfer);
    Stencil *coarse = NEW(b->scope, Stencil, 1), product;
    b->symmetric &= b->options->restriction == RESTRICT_FULL;
    if (!coarse || recipe.coarse == COARSE_GALERKIN)
        return coarse &&
                       galerkin_product(b->scope, &level->transfer, level->a, b->symmetric, coarse)
                   ? coarse
                   : NULL;
    WORK_SCOPE(work, b->scope);
    const bool ok = galerkin_product(&work, &level->transfer, level->a, b->symmetric, &product) &&
                    stencil_upwind(b->scope, &product, coarse);
    return ok ? coarse : NULL;
}

static const Stencil *stencil_for_sweeps(GridBuilder *b) {
    const Stencil *a = stencil_in_pieces(b->scope, operator_stencil(&b->level->a));
    if (a && b->options->single)
        a = stencil_in_single(b->scope, a);
    b->has_single |= a && a->rows.single;
    return a;
}

/* Where the solution has kinks, full multigrid does better with the weights of P. */
static bool choose_polynomials(const GridBuilder *b, Recipe recipe, const Stencil *below,
                               GridLevel *state) {
    const MultigridOptions *o = b->options;
    const Transfer *t = &state->transfer;
    const int points = o->fmg_interpolation == FMG_LINEAR ? 2 : 4;
    if (starts_full(o->cycle) && (!o->rough || o->fmg_interpolation != UNNAMED) &&
        has_room_for_polynomials(t, points))
        state->of_solution = polynomials_create(b->scope, t, points, false);
    if (recipe.interpolation == INTERPOLATE_CUBIC)
        state->of_correction = polynomials_create(b->scope, t, 4, true);
    state->keeps_boundary_values = state->of_solution && o->restriction == RESTRICT_FULL &&
                                   recipe.interpolation != INTERPOLATE_OPERATOR &&
                                   !(below->shape & ~SHAPE_STAR);
    return !failed(b->scope);
}

static bool add_level(GridBuilder *b, Recipe recipe) {
    const MultigridOptions *o = b->options;
    const bool *along = recipe.along;
    GridLevel *state = NEW(b->scope, GridLevel, 1);
    Level *coarser = b->level->coarser = NEW(b->scope, Level, 1);
    if (!state || !coarser)
        return false;
    *state = (GridLevel){.a = stencil_for_sweeps(b), .grid = b->grid};
    if (!state->a || !transfer_create(b->scope, &state->a->layout, along, &state->transfer) ||
        (b->system->coarsener.grid && !grid_coarsen(b->scope, &state->grid, along, &b->grid)))
        return false;
    /* A periodic axis of one point couples that point to itself, which only R A P can express. */
    for (int a = 0; a < 3; a++)
        if (state->grid.axis[a].periodic && state->transfer.coarse.n[a] == 1 &&
            recipe.coarse == COARSE_REDISCRETIZE)
            recipe.coarse = COARSE_GALERKIN;
    const Stencil *below =
        make_weights(b, state, recipe) ? coarse_operator(b, state, recipe) : NULL;
    const Operator swept = stencil_operator(state->a, false);
    const double omega = b->level_count > 1 && o->coarse_omega > 0 ? o->coarse_omega : o->omega;
    if (!below || !relaxation_create(b->scope, o->smoother, &swept, NULL, sweep_settings(o, omega),
                                     &state->relaxation))
        return false;
    state->relaxation.has_plain_ends = o->plain_ends;
    state->correction_factor = 1 + o->overcorrection;
    if (!choose_polynomials(b, recipe, below, state))
        return false;
    b->interpolations |= 1U << recipe.interpolation;
    b->coarse_kinds |= 1U << recipe.coarse;
    for (int a = 0; a < 3; a++)
        b->semicoarsens |= !along[a] && state->a->layout.n[a] > 1;
    coarser->a = stencil_operator(below, b->symmetric);
    return grid_level_attach(b->scope, state, b->level);
}

static void describe(const GridBuilder *b, Multigrid *mg) {
    static const char *const weights[] = {
        "", "linear", "operator", "linear and operator", "cubic", "cubic and linear"};
    static const char *const operators[] = {"", "rediscretized", "Galerkin",
                                            "rediscretized and Galerkin", "upwinded Galerkin"};
    const MultigridOptions *o = b->options;
    Scope *scope = b->scope;
    const char *smoother =
        describe_sweeps(scope, o->smoother, sweep_settings(o, o->omega), "smoother");
    const bool is_one_sided = o->one_sided && b->interpolations >> INTERPOLATE_OPERATOR & 1;
    if (o->coarse_omega > 0)
        smoother = text_format(scope, "%s (%.4g on coarse grids)", smoother, o->coarse_omega);
    if (o->plain_ends)
        smoother = text_format(scope, "%s (1 for the first and the last colour)", smoother);
    if (o->coarse_extra)
        smoother = text_format(scope, "%s, %d sweeps on coarse grids", smoother,
                               o->post + o->coarse_extra);
    if (o->overcorrection > 0)
        smoother = text_format(scope, "%s, corrections times %g", smoother, 1 + o->overcorrection);
    if (b->has_single)
        smoother = text_format(scope, "%s, its weights in single precision", smoother);
    mg->semicoarsens = b->semicoarsens;
    mg->has_cubics = b->interpolations >> INTERPOLATE_CUBIC;
    const char *axes = named_axes(o->coarsening)
                           ? text_format(scope, " along %s", coarsenings[o->coarsening].name)
                           : "";
    const char *of_solutions = starts_full(o->cycle) && o->fmg_interpolation != UNNAMED
                                   ? text_format(scope, " (%s for the solutions)",
                                                 fmg_interpolations[o->fmg_interpolation].name)
                                   : "";
    const bool has_linear_product =
        b->interpolations >> INTERPOLATE_CUBIC && b->coarse_kinds >> COARSE_GALERKIN;
    multigrid_describe(
        scope, mg, o->smoother->choice.name, smoother,
        text_format(scope, "%s, %s restriction, %s%s interpolation%s, %s coarse operators%s%s",
                    axes, restrictions[o->restriction].name, is_one_sided ? "one-sided " : "",
                    weights[b->interpolations], of_solutions, operators[b->coarse_kinds],
                    has_linear_product ? " with the linear P" : "",
                    o->monotone ? ", on the monotone second-order twin" : ""));
}

Multigrid *grid_multigrid(Scope *scope, const LinearSystem *system, const MultigridOptions *o) {
    const GridCoarsener *coarsener = &system->coarsener;
    Multigrid *mg = NEW(scope, Multigrid, 1);
    Level *finest = NEW(scope, Level, 1);
    const Stencil *a = o->monotone
                           ? coarsener->discretize(scope, coarsener->origin, coarsener->grid, true)
                           : operator_stencil(&system->a);
    if (!mg || !finest || !a)
        return NULL;
    if (named_axes(o->coarsening) >> a->layout.dim) {
        refuse(scope, "--coarsening %s names an axis that this %dD problem lacks",
               coarsenings[o->coarsening].name, a->layout.dim);
        return NULL;
    }
    finest->a = o->monotone ? operator_of_stencil(a) : stencil_operator(a, system->a.symmetric);
    *mg = (Multigrid){.shape = {.kind = (CycleKind)o->cycle,
                                .pre = o->pre,
                                .post = o->post,
                                .coarse_extra = o->coarse_extra,
                                .mirrored = o->mirrored},
                      .finest = finest};
    GridBuilder b = {.scope = scope,
                     .system = system,
                     .options = o,
                     .level = finest,
                     .level_count = 1,
                     .symmetric = finest->a.symmetric};
    if (coarsener->grid)
        b.grid = *coarsener->grid;
    for (; !is_coarsest(&b); b.level = b.level->coarser, b.level_count++) {
        const Recipe recipe = choose_recipe(&b, operator_stencil(&b.level->a));
        if (!recipe.along[0] && !recipe.along[1] && !recipe.along[2])
            break;
        if (!add_level(&b, recipe))
            return NULL;
    }
    finest->extra_cycles = 0;
    b.level->a = operator_of_stencil(operator_stencil(&b.level->a));
    b.level->a.singular = system->a.singular;
    if (!multigrid_finish(scope, mg))
        return NULL;
    describe(&b, mg);
    return mg;
}
