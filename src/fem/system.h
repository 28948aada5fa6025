/* The equations of a problem on a mesh. */
#pragma once

#include "discrete/discrete.h"
#include "fem/batch.h"
#include "fem/support.h"
#include "fem/workspace.h"

MeshSystem *mesh_system(Scope *scope, const Model *model, const Mesh *mesh);

/* Leaves the values of u, and the residual of each, in the workspace. */
bool residual_by_value(MeshSystem *system, const double *u);

bool mesh_linearise(Scope *scope, Discrete *d, const double *u, LinearSystem *linear, double *rhs);
bool mesh_residual(Discrete *d, const double *u, double *out);
bool mesh_refresh(Discrete *d);
const char *mesh_fault(Scope *scope, const Discrete *d);
const char *mesh_sign_change(Scope *scope, const Discrete *d, const double *u);
bool mesh_mass(Scope *scope, const Discrete *d, const Expr *weights, Operator *mass);
bool mesh_eigenvalue_term(Scope *scope, Discrete *d, const double *u, int power, Operator *term);
bool mesh_capacities(Discrete *d, const double *u, double *capacity);
bool mesh_add_wall_inertia(Discrete *d, int order, double *load);

/* contact.c: adds to a Jacobian the couplings across open faces. NULL after an error. */
Csr *with_contacts(Scope *scope, const MeshSystem *system, Csr *matrix);

/* null.c: finds the null space of a matrix on a mesh, among the motions of each piece of the
 * domain. */
bool find_mesh_null_space(Scope *scope, const Discrete *d, LinearSystem *linear);

/* corners.c: warns where continuous elements converge to the wrong function. */
bool warn_of_lost_singularity(Scope *scope, const MeshSpace *space);

/* nesting.c: the coarser spaces within that of a mesh: the lower degrees, and then those of its
 * ancestors. They leave out the multipliers. */
Nesting mesh_nesting(const MeshSpace *space);
/* With the multipliers, for a Constraint. The origin is a MeshSpace. */
const Csr *coupled_prolongation(Scope *scope, const void *origin, int level, int *coarse_primal);

/* compare.c: compares functions on two meshes. */
/* The values of a function on one mesh at the nodes of another. */
bool transfer_values(Scope *scope, const MeshSpace *from, const double *given, const MeshSpace *to,
                     double *values);
/* The same from its unknowns. */
bool values_on_other(Scope *scope, const Discrete *from, const double *u, const MeshSpace *to,
                     double *values);

Csr *mesh_prolongation(Scope *scope, const Discrete *from, const Discrete *to);

bool mesh_distance(Scope *scope, const Discrete *d, const double *u, const Discrete *other,
                   const double *v, Distance *distance, double *by_cell);

/* points.c: what happens at single points of a mesh: readings, and point sources. */
/* A batch that has been run at the point; NULL outside, and for all members of a team but one. */
Batch *batch_at(Scope *scope, MeshSystem *system, const Expr *outputs, int count,
                const double point[3]);
/* Of the system's present values. NaN outside the mesh. */
bool value_at_point(Scope *scope, MeshSystem *system, Expr e, const double point[3], double *value);
bool mesh_at_points(Scope *scope, const Discrete *d, const double *u, Expr e, const Point *points,
                    int count, double *values);
bool mesh_at_nodes(Scope *scope, const Discrete *d, const double *u, Expr e, double *values,
                   Interval *extremes);
/* A mass matrix with the point masses of the weights added. NULL after an error. */
const Csr *with_point_masses(Scope *scope, MeshSystem *system, const Csr *mass);
/* Adds each source's share to the residual of each value. */
bool add_point_sources(MeshSystem *system, double *residual);

/* readings.c, reactions.c and flux.c: the ReadingOps of a mesh. */
bool mesh_error_meter(Scope *scope, const Discrete *d, bool up_to_constant, ErrorMeter *meter);
bool mesh_probe(Scope *scope, const Discrete *d, const double *u, const double point[3],
                int extra_order, double *values);
bool mesh_range(Scope *scope, const Discrete *d, const double *u, int wanted, FieldRange *range);
/* Corrects the integral of e over the marked pieces of the facets, as if its normal slopes were
 * those of the fluxes that balance the equations. Forces then obey statics on any mesh. */
bool add_reactions(Scope *scope, const Discrete *d, const double *u, Expr e, const Support *over,
                   double *integral);
/* Of one field, out through a place. */
bool flux_through(Scope *scope, const Discrete *d, const double *u, const Reduction *reduction,
                  double *flux);
/* Of one unknown: out through each side, and each group of the mesh that is not of cells. */
bool mesh_fluxes(Scope *scope, const Discrete *d, const double *u, Fluxes *fluxes);
bool mesh_reduce(Scope *scope, const Discrete *d, const double *u, const Reduction *reduction,
                 double point[3], double *value);

/* labels.c: the labels of the unknowns; see FunctionOps. */
bool mesh_labels(Scope *scope, const Discrete *d, Label *label, unsigned char *field,
                 EntryUse *use);

/* sensitivity.c: for the adjoint problem of a measure. */
bool mesh_sensitivity(Scope *scope, const Discrete *d, const Discrete *coarser, const double *u,
                      const Reduction *reduction, const double point[3], double *slope);
bool mesh_share_among_cells(Scope *scope, const Discrete *d, const double *by_unknown,
                            double *by_cell);
