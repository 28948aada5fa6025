/* What can be told of a problem before it is solved. */
#pragma once

#include "base/numeric.h"
#include "expr/evaluate.h"
#include "problem/model/problem.h"

/* sampling.c: looks at the expressions of a problem at single points, before there is a grid. */
/* The slope of the state at which coefficients are sampled: small, but with a direction. */
#define GENTLE_SLOPE 1e-3

enum { INTERIOR = -1 };

typedef struct {
    const Problem *problem;
    Evaluator *evaluator, *region;
    double at[MAX_UNKNOWNS * VAR_COUNT];
} PointSampler;

/* Flux nodes count as 0. */
bool point_sampler(Scope *scope, const Problem *problem, const Expr *outputs, int count,
                   PointSampler *sampler);
/* Moves to point number k of a fixed random sequence, on a side or in the INTERIOR. False if that
 * is outside the region. */
bool sampler_move(PointSampler *sampler, int side, int k);
/* The first output at `at`. */
static inline double sampler_value(PointSampler *sampler) {
    return evaluate_point(sampler->evaluator, sampler->at);
}
/* Any output, from the last call of sampler_value. */
static inline double sampler_output(const PointSampler *sampler, int index) {
    return *evaluator_output(sampler->evaluator, index);
}

/* The median of the values that are finite and not 0, at some points and likely values of the
 * unknowns; 0 if there are none. */
double typical_value(const Problem *problem, Expr e);
/* Is it the same at all of those, to rounding? */
bool is_constant(const Problem *problem, Expr e, double *value);

/* levels.c: the values that u is likely to take, and those that it cannot, from the problem alone.
 */
typedef struct {
    Interval fixed; /* of the Dirichlet values */
    Interval all;   /* with the values at which the other conditions let nothing through */
} Levels;

Levels problem_levels(const Problem *problem);

/* The middle of all the levels, or 0. */
static inline double typical_level(Levels levels) {
    return levels.all.low <= levels.all.high ? (levels.all.low + levels.all.high) / 2 : 0;
}

/* On a mesh: finds a level for each field, and whether a diffusion is negative there. */
bool signs_change_at_levels(const Problem *problem, double *levels);

/* -laplace(u) = source, with no flux where the problem does not fix u. Where it does, u has the
 * same values if the source is 0, and is 0 otherwise. */
Problem *problem_harmonic(Scope *scope, const Problem *problem, double source);

/* On a mesh: its solution is nearest to `wanted` in the norm of the mass, and has the same
 * integral. */
Problem *problem_projection(Scope *scope, const Problem *problem, const Expr *wanted,
                            double spacing);

/* ellipticity.c: the sign of the diffusion, and the values of u for which the equation makes sense.
 */
/* The coefficient of -u_xx at the first of some sample points where it has a sign. */
double typical_diffusion(const Problem *problem);

/* Says why the equation is not elliptic at a point, and where the trouble starts. */
const char *explain_not_elliptic(Scope *scope, const Problem *problem, const double point[3]);

/* Looks inside a box for a place where the diffusion of one unknown is not positive, which samples
 * may have missed. */
bool find_vanishing_diffusion(const Problem *problem, double point[3]);

/* The values around the boundary's for which the equation is finite, has no pole, and keeps the
 * sign of its diffusion. */
typedef struct {
    Interval values;
    const char *below, *above; /* what goes wrong at each end; NULL if it is infinite */
} Admissible;

/* Refuses boundary values that lie on both sides of a change in the sign of the diffusion. */
bool admissible_values(Scope *scope, const Problem *problem, Admissible *admissible);

/* hazards.c: signs, in the equation itself, that a linear problem may be on the edge of having no
 * solution. */
/* Is u carried along? A diffusion that depends on u gives the Jacobian a wind, but that is none. */
bool has_wind(const Problem *problem);

/* Does the wind have a source or a sink, or blow in through a side that does not fix u? Diffusion
 * alone must then carry news against it, and the condition number grows exponentially. */
bool wind_may_trap(const Problem *problem);

/* Refuses a problem whose matrix came out singular, though a term in u should fix its level. */
bool check_reaction_kept(Scope *scope, const Problem *problem);

/* For one unknown on a grid: about how many times weaker its weakest mode is than if all sides
 * fixed u. That is large if only a faint diffusion, reaction or transfer holds the level of u. */
double looseness_of_box(const Problem *problem);

/* The largest k^2, where the equation is like -laplace(u) - k^2 u; 0 if it has no such term. */
double squared_wavenumber(const Problem *problem);

/* For a field of a complex problem: |K| and k^2, in the sense above. */
typedef struct {
    Expr diffusion, re, im;
} Wavenumber;

Wavenumber complex_wavenumber(const Problem *problem, int field);
/* The largest k of any unknown. With `undamped`, k^2 is taken less its imaginary part. */
double largest_wavenumber(const Problem *problem, bool undamped);
/* Over the domain, for one real unknown; else the largest. */
double mean_wavenumber(const Problem *problem);

/* form.c: every equation as g(u, grad u) - div Q(u, grad u) = 0, which is what elements need. */
/* Pairs the equations with the unknowns, in whatever order they were typed. It makes each diffusion
 * positive, and a self-adjoint system symmetric. */
bool derive_form(Problem *problem, const Equations *equations);

/* Sets g, Q and the factor of one row, which must have its text. */
bool split_equation(const Problem *problem, Expr equation, FormRow *row);

/* pairing.c: pairs the equations of a system with its unknowns. Which equation goes with each
 * unknown. It sets what kind of unknown each one is. */
bool match_equations(Problem *problem, const Equations *equations, int equation_of[MAX_UNKNOWNS]);
