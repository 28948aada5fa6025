/* Classifies a system, once, for all choices of a method. */
#pragma once

#include "multigrid/grid/traits.h"

/* The classes of operator that call for different methods. */
typedef enum {
    /* On a grid: */
    SMOOTH_DIFFUSION,   /* symmetric and definite, with coefficients that the grid resolves */
    DEFINITE_DIFFUSION, /* the same, with jumps or a region */
    ROUGH_DIFFUSION,    /* the same, with jumps all over, or many inclusions */
    VARYING_ANISOTROPY, /* its direction varies */
    CONVECTION,         /* a strong wind */
    GENERAL_STENCIL,    /* waves, or a weak wind */
    /* On a mesh: */
    MESH_DIFFUSION, /* or elasticity */
    SADDLE_POINT,   /* with a constraint */
    SHORT_WAVES,    /* complex, with few unknowns to a wave */
    GENERAL_MESH,
    /* Spread over a team: */
    SPREAD_SYSTEM,
    SPREAD_SADDLE_POINT,
    /* With none of those: */
    DIFFUSION_MATRIX,
    GENERAL_MATRIX,
    MASS_MATRIX,
    CLASS_COUNT
} OperatorClass;

typedef struct {
    Scope *scope;
    const LinearSystem *system;
    int dim;     /* 0 for a bare matrix */
    double size; /* the apparent count of the unknowns */
    Traits traits;
    OperatorClass kind;
    bool definite;
    bool has_natural_inflow; /* see traits.h */
} Survey;

Survey survey_system(Scope *scope, const LinearSystem *system);
/* "symmetric and definite, contrast 1e+03" */
const char *survey_text(Scope *scope, const Survey *survey);
/* Those of the coarsest level that still resolves the waves of a complex problem. */
double unknowns_to_resolve(const LinearSystem *system);

/* Does the diagonal of most rows about balance couplings of the other sign? */
bool looks_like_diffusion(const Csr *a);
