/* What `auto` sees of a system before it chooses. */
#pragma once

#include "multigrid/grid/traits.h"

/* The kinds of operator that call for different methods. */
typedef enum {
    SEES_SMOOTH,    /* symmetric definite diffusion that the grid resolves */
    SEES_DIFFUSION, /* any other diffusion: with jumps, a region, waves or a weak wind */
    SEES_ROUGH,     /* a definite diffusion that jumps all over, or has many inclusions */
    SEES_TURNING,   /* an anisotropy whose direction varies */
    SEES_FLOW,
    SEES_MESH,
    SEES_MATRIX /* there is no grid or mesh */
} Sight;

typedef struct {
    Scope *scope;
    const LinearSystem *system;
    int dim;
    Traits traits;
    Sight sight;
    bool definite;
    bool has_natural_inflow; /* see traits.h */
    bool is_like_diffusion; /* a matrix whose diagonal about balances couplings of the other sign */
} Survey;

Survey survey_system(Scope *scope, const LinearSystem *system);
/* "symmetric and definite, contrast 1e+03" */
const char *survey_text(Scope *scope, const Survey *survey);
/* Those of the coarsest level that still resolves the waves of a complex problem. */
double unknowns_to_resolve(const LinearSystem *system);

/* Does the diagonal of most rows about balance couplings of the other sign? */
bool looks_like_diffusion(const Csr *a);
