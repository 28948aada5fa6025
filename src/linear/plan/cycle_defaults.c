#include "backends/lapack.h"
#include "linear/plan/plan.h"
#include "multigrid/grid/fourier.h"

#include <math.h>

/* The over-relaxation that smooths Poisson's equation best: in red-black order by the dimension
 * (Yavneh, 1996), and in lexical order. */
static const double best_red_black[] = {1, 1.15, 1.25}, best_lexical = 1.1;
/* Coarse operators in a wind are far from monotone, and an undamped sweep can amplify. */
static const double coarse_damping = 0.7;

static double red_black_omega(int dim, bool symmetric) {
    return symmetric ? best_red_black[dim - 1] : 1;
}

double default_smoother_omega(const MultigridOptions *o, int dim, bool symmetric) {
    if (o->smoother->is_damped)
        return 2.0 * dim / (2 * dim + 1);
    if (!o->smoother->over_relaxes)
        return 1;
    if (is_by_colours((int)ordering_for(o->smoother, o->ordering)))
        return red_black_omega(dim, symmetric);
    return dim > 1 && symmetric ? best_lexical : 1;
}

static const Smoother *suited_smoother(const Survey *s, const MultigridOptions *o) {
    if (o->ordering != UNNAMED)
        return &smoothers[o->ordering == ORDER_ZEBRA ? SMOOTH_ALTLINE : SMOOTH_GS];
    if (s->kind == CONVECTION)
        return &smoothers[SMOOTH_ILU];
    if (s->kind == VARYING_ANISOTROPY)
        return &smoothers[s->dim == 3 ? SMOOTH_PLANE : SMOOTH_ALTLINE];
    return &smoothers[SMOOTH_RBGS];
}

/* A smoother that the user names gets the textbook's full coarsening. */
static int suited_coarsening(const Survey *s, const Smoother *smoother, bool is_named) {
    if (smoother->reach == BY_PLANES)
        return COARSEN_ACROSS_PLANES;
    return !is_named && (smoother->reach == BY_POINTS || s->dim == 3) ? COARSEN_SEMI : COARSEN_FULL;
}

/* That with the least smoothing factor, for the stencil in the middle of the grid. False if Fourier
 * analysis cannot give it. */
static bool take_best_omega(const Survey *s, MultigridOptions *o) {
    const GridCoarsener *coarsener = &s->system->coarsener;
    const Grid *grid = coarsener->grid;
    WORK_SCOPE(work, s->scope);
    const Stencil *a = o->monotone ? coarsener->discretize(&work, coarsener->origin, grid, true)
                                   : operator_stencil(&s->system->a);
    double middle[3] = {0};
    Fourier f;
    for (int axis = 0; axis < grid->dim; axis++)
        middle[axis] =
            (grid->axis[axis].node[0] + grid->axis[axis].node[grid->axis[axis].cells]) / 2;
    const Operator frozen = a ? stencil_operator(a, false) : (Operator){0};
    const bool ok = a && o->smoother->symbol && !o->smoother->is_polynomial &&
                    o->pre + o->post > 0 && fourier_freeze(&work, grid, &frozen, middle, o, &f) &&
                    (!fourier_mixes_modes(&f) || lapack_present());
    if (ok) {
        const Recipe recipe = finest_recipe(s->system, a, o);
        f.coarsened = recipe.along[0] + 2U * recipe.along[1] + 4U * recipe.along[2];
        o->omega = best_smoothing_omega(f);
        /* The wind dominates on coarser grids, where over-relaxation would amplify. */
        o->coarse_omega = s->kind == CONVECTION && o->omega > 1 ? 1 : o->coarse_omega;
    }
    return ok;
}

/* Galerkin operators lose their diagonal dominance in a wind. ILU and lines along all axes cope
 * with that, and gain from the accuracy; other smoothers diverge. So does any lone cycle with
 * one-sided weights, which are the ones that keep the near null vectors of a natural inflow. */
static void complete_for_wind(const Survey *s, Method *method) {
    MultigridOptions *o = &method->mg;
    const bool is_robust =
        o->smoother->reach > BY_LINES || o->smoother == &smoothers[SMOOTH_ALTLINE] || s->dim == 1;
    if (s->kind == CONVECTION &&
        (!is_robust || (s->has_natural_inflow && method->solver == SOLVER_MG)))
        fill_unnamed(&o->coarse, COARSE_UPWINDED);
    o->one_sided = s->has_natural_inflow &&
                   (s->kind != CONVECTION || o->coarse == COARSE_UPWINDED || s->dim == 1);
}

static void complete_omega(const Survey *s, Method *method, bool smoother_is_named) {
    MultigridOptions *o = &method->mg;
    const bool symmetric = s->system->a.symmetric;
    if (method->omega_rule == OMEGA_BEST && !take_best_omega(s, o))
        method->omega_rule = OMEGA_NOT_FOUND;
    /* Without it, one pass in 3D leaves twice the discretization error. */
    if (isnan(o->omega) && o->cycle == CYCLE_FMG && s->dim == 3 && s->kind == SMOOTH_DIFFUSION &&
        !smoother_is_named && o->smoother == &smoothers[SMOOTH_RBGS])
        o->omega = red_black_omega(s->dim, symmetric);
    if (!isnan(o->omega))
        return;
    if (s->kind == CONVECTION && !smoother_is_named)
        o->coarse_omega = coarse_damping;
    o->omega = default_smoother_omega(o, s->dim, symmetric);
}

void complete_cycle(const Survey *s, Method *method) {
    const GridCoarsener *coarsener = &s->system->coarsener;
    MultigridOptions *o = &method->mg;
    const bool smoother_is_named = o->smoother;
    if (!smoother_is_named)
        o->smoother = suited_smoother(s, o);
    const int sweeps = o->smoother->reach == BY_POINTS ? 2 : 1;
    o->mirrored = needs_symmetric_inverse(method);
    fill_unnamed(&o->coarsening, suited_coarsening(s, o->smoother, smoother_is_named));
    fill_unnamed(&o->cycle, s->kind == CONVECTION && !o->mirrored ? CYCLE_F : CYCLE_V);
    fill_unnamed(&o->ordering, (int)o->smoother->ordering);
    fill_unnamed(&o->restriction, RESTRICT_FULL);
    fill_unnamed(&o->pre, o->mirrored && o->post != UNNAMED ? o->post : sweeps);
    fill_unnamed(&o->post, o->mirrored ? o->pre : sweeps);
    if (coarsener->elements && s->kind != CONVECTION && coarsener->continuous) {
        fill_unnamed(&o->interpolation, INTERPOLATE_LINEAR);
        fill_unnamed(&o->coarse, COARSE_GALERKIN);
    }
    complete_for_wind(s, method);
    if (o->cycle == CYCLE_TWO_GRID)
        o->levels = 2;
    o->monotone = coarsener->use_monotone_preconditioner &&
                  (method->solver != SOLVER_MG || !operator_stencil(&s->system->a));
    o->rough = !coarsener->continuous;
    complete_omega(s, method, smoother_is_named);
}
