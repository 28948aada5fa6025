/* A problem, with the cells on which and the formulas by which it is to be discretized. */
#pragma once

#include "discrete/box_element.h"
#include "problem/model/resolution.h"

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

enum { SPECTRAL_ORDER = 60 }; /* stands for it where a number is needed */

typedef struct Site Site;

typedef struct {
    Choice choice;
    int order;   /* 0 for spectral accuracy */
    int max_dim; /* on a grid */
    /* The equation of a node, scaled by its cell's volume over h^d. NULL for a wide stencil. */
    Expr (*equation)(const Site *site);
    /* For a wide stencil: the nodes of a one-sided formula for the second derivative; 0 for all. */
    int wide_points;
    const BoxElement *box_element; /* of Galerkin's method on a grid; or NULL */
    /* On a mesh, if it serves there: for the fields, and for the multipliers of a constraint. */
    const Element *element, *multiplier_element;
    bool lumps; /* its integrals on a mesh are sums over the corners, which makes differences */
    bool chebyshev_nodes;
    bool takes_scheme, takes_delta, takes_region, needs_uniform_grid;
} Discretization;

typedef struct {
    const Problem *problem;
    Resolution resolution;
    const Discretization *discretization;
    Scheme scheme;
    DeltaRule delta_rule;
    double delta;
    Coefficients coefficients;
    Neumann neumann;
    bool has_free_degree; /* an accuracy may raise it */
    double softening;     /* the diffusion is 1 + this times as large, on the way to a thin layer */
} Model;

static inline bool has_elements(const Discretization *kind) {
    return kind->box_element || (kind->element && !kind->lumps);
}
/* Its nodes along an edge of a cell, less one. */
static inline int nodes_per_cell(const Discretization *kind) {
    return kind->element ? kind->element->degree : 1;
}

/* About so many, once all edges are halved. */
static inline double unknowns_when_halved(const Model *model) {
    static const double cells_per_vertex[] = {[1] = 1, [2] = 2, [3] = 5};
    const Problem *p = model->problem;
    const Resolution *r = &model->resolution;
    const int per_edge = 2 * nodes_per_cell(model->discretization);
    double nodes = r->mesh ? r->mesh->cells.count / cells_per_vertex[p->dim] : 1;
    for (int a = 0; a < p->dim; a++)
        nodes *= r->mesh ? per_edge : per_edge * r->cells[a] + 1.0;
    return nodes * p->unknown_count / parts_of_unknown(p);
}

/* The same problem and cells under other formulas, with their usual options. */
static inline Model model_with(const Model *model, const Discretization *kind, Scheme scheme) {
    return (Model){model->problem, model->resolution, kind, .scheme = scheme};
}
/* Does it add diffusion where the cell Peclet number is above 1? */
static inline bool is_upwinded(const Model *model) {
    return model->problem->is_on_mesh || model->discretization->takes_delta ||
           (model->discretization->takes_scheme && model->scheme != SCHEME_CENTRAL);
}
/* Is its error of first order by its formulas, at this cell Peclet number? */
static inline bool is_first_order(const Model *model, double peclet) {
    return model->neumann == NEUMANN_FIRST_ORDER ||
           (model->discretization->takes_scheme && model->scheme == SCHEME_UPWIND && peclet > 0);
}
