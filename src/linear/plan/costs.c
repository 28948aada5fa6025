#include "linear/plan/plan.h"

/* Factors take about n^1.5 operations in 2D and n^2 in 3D, and a solve by cycles takes a multiple
 * of n. These are the sizes at which the two cost the same. */
typedef struct {
    double stencil[2], mesh[2]; /* in 2D and 3D */
    double wide, matrix;
    double saddle_point_2d, short_waves[2]; /* these have slower cycles */
} BreakEven;

// clang-format off
static const BreakEven break_even[] = {
    /*                  stencil       mesh               wide      matrix    saddle    short waves */
    [ONE_SOLVE] =     {{0, 0},       {1000, 1000},      1000,     10000,    1000,     {HUGE_VAL, 20000}},
    [FEW_SOLVES] =    {{0, 0},       {1000, 1000},      1000,     10000,    HUGE_VAL, {HUGE_VAL, 20000}},
    [MANY_SOLVES] =   {{20000, 4000}, {HUGE_VAL, 20000}, HUGE_VAL, HUGE_VAL, HUGE_VAL, {HUGE_VAL, 20000}},
    [ROUGH_INVERSE] = {{0, 0},       {100000, 5000},    HUGE_VAL, 10000,    HUGE_VAL, {HUGE_VAL, 20000}},
};
// clang-format on

static const struct {
    double jump_contrast; /* above this a geometric cycle may lose its way */
    double many_waves;    /* the unknowns that resolve them */
    double waves_in_3d;   /* the same, where their factors cost more than MINRES without them */
    double coupled;       /* the least size for the coupled cycle */
    /* It factors its coarsest level. That must be small, unless the next plan would factor all. */
    double coarsest_stokes, coarsest_flow_3d;
    double slender_section; /* the unknowns of a solid, over its cells along the longest axis */
    double adapted[2]; /* the most unknowns of adapted elements that are factored, in 2D and 3D */
} limit = {.jump_contrast = 100,
           .adapted = {400000, 15000},
           .many_waves = 1000,
           .waves_in_3d = 15000,
           .coupled = 3000,
           .coarsest_stokes = 4000,
           .coarsest_flow_3d = 30000,
           .slender_section = 5000};

const char *case_for_factors(const Survey *s, Purpose purpose) {
    const BreakEven *most = &break_even[purpose];
    const int in_3d = s->dim == 3;
    if (s->kind == MASS_MATRIX)
        return NULL;
    if (!s->dim)
        return s->size <= most->matrix ? "the matrix is small" : NULL;
    if (s->system->coarsener.grid) {
        if (s->dim == 1)
            return "in one dimension elimination is the fastest";
        return s->size <= (operator_stencil(&s->system->a) ? most->stencil[in_3d] : most->wide)
                   ? "the system is small"
                   : NULL;
    }
    if (s->dim == 1 || s->size <= most->mesh[in_3d])
        return "the system is small or one-dimensional";
    if (s->system->pde.is_adapted && s->size <= limit.adapted[in_3d])
        return "factors suit adapted cells of high degree";
    if (s->system->constraint.schur && !in_3d && s->size <= most->saddle_point_2d)
        return "the factors serve many solves";
    if (s->kind == SHORT_WAVES && s->size <= most->short_waves[in_3d])
        return "there are many waves, and factors cost less than cycles";
    return NULL;
}

bool couples_evenly(const Survey *s) {
    for (int axis = 0; axis < s->dim; axis++)
        if (s->traits.strength[axis] < LEAST_STRENGTH)
            return false;
    return true;
}

/* They need no vectors but u and f, and pass over those once, where CG takes five passes more. */
bool cycles_alone_pay(const Survey *s) {
    const Stencil *a = operator_stencil(&s->system->a);
    return a && !(a->shape & ~SHAPE_STAR) && s->traits.spread < EVEN_SPREAD && couples_evenly(s);
}

bool coarsens_aggressively(const Survey *s) {
    return !s->system->nesting.count && suits_aggressive_level(s->scope, s->system);
}

bool has_large_jumps(const Survey *s) {
    return s->definite && s->traits.range > limit.jump_contrast && !s->system->coarsener.continuous;
}

/* Those of the coarsest grid that still resolves the waves, which a cycle must factor. */
static double unknowns_for_waves(const Survey *s) {
    return s->size * fmin(1, pow(s->traits.wave / COARSEST_WAVE, s->dim / 2.0));
}

bool has_many_waves(const Survey *s) {
    const Operator *a = &s->system->a;
    return a->symmetric && !a->product.apply && unknowns_for_waves(s) > limit.many_waves;
}

bool has_costly_coarsest_grid(const Survey *s) {
    return s->dim == 3 && s->system->a.symmetric && unknowns_for_waves(s) > limit.waves_in_3d;
}

bool coupled_cycle_pays(const Survey *s) {
    const LinearSystem *system = s->system;
    const double coarsest =
        ldexp((double)system->a.unknowns, -s->dim * (system->nesting.count - 1));
    if (system->a.symmetric ? coarsest > limit.coarsest_stokes
                            : s->dim == 3 && coarsest > limit.coarsest_flow_3d)
        return false;
    return s->size > limit.coupled && suits_coupled_cycle(system);
}

/* A team has only its symmetry to go by. Factors, which come next, cost little in 2D. */
bool may_be_indefinite(const Survey *s) {
    return s->definite && factors_are_costly(s);
}

bool factors_are_costly(const Survey *s) {
    return s->dim == 3;
}

/* The work of factors goes with the cube of the unknowns in a cross-section. In a plate or a rod
 * those are few, and its bending defeats other iterations too. */
bool iterating_on_pays(const Survey *s) {
    const LinearSystem *system = s->system;
    return factors_are_costly(s) && !(system->nesting.near_null &&
                                      s->size / system->pde.cells_across < limit.slender_section);
}

/* It knows nothing of convection. */
bool block_preconditioner_pays(const Survey *s) {
    return s->system->a.symmetric || factors_are_costly(s);
}
