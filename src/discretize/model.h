/* A problem, and how it is to be discretized. */
#pragma once

#include "base/family.h"
#include "problem/problem.h"

typedef enum { SCHEME_CENTRAL, SCHEME_UPWIND, SCHEME_FITTED } Scheme;
typedef enum { NEUMANN_GHOST, NEUMANN_FIRST_ORDER, NEUMANN_ONE_SIDED } Neumann;
typedef enum { DELTA_DEFAULT, DELTA_COTH, DELTA_GIVEN } DeltaRule;

/* The last two are for runs of our own: they leave alone a coefficient that the grid resolves. */
typedef enum {
    COEFFICIENTS_SAMPLE,
    COEFFICIENTS_AVERAGE,
    AVERAGE_IF_ROUGH,
    ROUGHLY_IF_ROUGH
} Coefficients;

typedef struct Site Site;

typedef struct {
    Choice choice;
    int order;   /* 0 for spectral accuracy */
    int max_dim; /* on a grid */
    /* The equation of a node, scaled by its cell's volume over h^d. NULL for a wide stencil. */
    Expr (*equation)(const Site *site);
    /* For a wide stencil: the nodes of a one-sided formula for the second derivative; 0 for all. */
    int wide_points;
    int degree; /* of its elements on a mesh; 0 if it has none */
    bool elements, triangles, chebyshev_nodes;
    bool takes_scheme, takes_delta, takes_region, needs_uniform_grid;
} Discretization;

typedef struct {
    const Problem *problem;
    const Discretization *discretization;
    Scheme scheme;
    DeltaRule delta_rule;
    double delta;
    Coefficients coefficients;
    Neumann neumann;
} Model;

extern const Family discretization_family, scheme_family, neumann_family, coefficients_family;
extern const Discretization *const finite_differences, *const fourth_order_differences,
                                                           *const linear_elements;

/* The one for a problem whose user named none. */
const Discretization *usual_discretization(const Problem *problem);
/* Is its error of first order by its formulas, at this cell Peclet number? */
bool is_first_order(const Model *model, double peclet);
/* Refuses a discretization that cannot serve the problem. */
bool model_check(Scope *scope, const Model *model);
/* Warns if a wave has too few nodes. */
void warn_of_short_waves(Scope *scope, const Model *model, double spacing);
/* Warns if central differences or plain elements may oscillate. */
void warn_of_wiggles(Scope *scope, const Model *model, double peclet);
