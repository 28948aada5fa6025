/* Where u is fixed, the residual of a node is the flux that holds it there, so the fluxes balance
 * the sources exactly. Each facet gets its own estimate, and a share by area of what these leave.
 * A member of a team shares out what its own cells leave, among its neighbours' facets too. */
#pragma once

#include "fem/support.h"
#include "fem/system.h"

typedef struct {
    MeshSystem *system;
    double *area;       /* of each facet */
    double *inward;     /* by facet and field */
    double *of_piece;   /* the estimates alone, by piece of a facet and field */
    double *fixed_area; /* around each value */
} Ledger;

/* `rates` has the term in u_t of each equation, or is NULL. What the estimates leave of the
 * residuals stays in the system's workspace. */
bool make_ledger(Scope *scope, const Discrete *d, const double *u, const Expr *rates, Ledger *l);

bool holds_field(const MeshSpace *space, int rule, int field);
/* The flux that the weak form has put through the facets of a rule. */
Expr applied_flux(const MeshSpace *space, int rule, int field);

/* reactions.c: an integrand e on the boundary changes by psi with the flux of each field. */
/* What the conditions of a rule add to that flux: the given one, less that of the slopes. */
Expr added_flux(const MeshSpace *space, int rule, int field);
Batch *batch_for_psi(Scope *scope, const MeshSystem *s, int rule, Expr e, int degree);
/* At one point of that batch, once it has run. */
void find_psi(const Batch *b, int q, double *psi);
/* The weight that the residual of each value has in the integral of e. NULL after an error. */
double *weigh_walls(Scope *scope, const Ledger *l, Expr e, const Support *over);
