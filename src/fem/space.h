/* Finite element functions on a mesh. A function has a *value* for each field at each node. The
 * *unknowns* are those that the conditions leave free:  values = lift + trial * unknowns. */
#pragma once

#include "base/numeric.h"
#include "base/team.h"
#include "discrete/model.h"
#include "fem/natural.h"
#include "geometry/mesh/locate.h"
#include "geometry/mesh/nodes.h"
#include "linalg/csr.h"

/* What holds on some facets, once the defaults have been filled in. */
typedef struct {
    int part;
    unsigned key; /* tells which of the conditions hold a derivative here, and their fields */
    int value_count;
    Expr value[MAX_UNKNOWNS]; /* the conditions that hold no derivative */
    Expr flux[MAX_UNKNOWNS];  /* Q . normal, as the others give it */
    SlopeConditions slopes;   /* those others */
    bool is_skew;             /* they make the test space differ from the trial space */
} BoundaryRule;

enum { NO_RULE = -1 };

/* A thread owns a range of the nodes, and passes over the runs of cells that do not reach it. */
enum { CELL_RUN = 128 };
typedef struct {
    int begin, end;
} NodeRange;

static inline bool ranges_meet(NodeRange a, NodeRange b) {
    return a.begin < b.end && b.begin < a.end;
}

static inline bool is_in_range(NodeRange range, int node) {
    return (unsigned)(node - range.begin) < (unsigned)(range.end - range.begin);
}

typedef struct {
    const Problem *problem;
    const Mesh *mesh;
    Numbering numbering;
    Boundary boundary;
    int fields;
    const Element *element[MAX_UNKNOWNS]; /* of each field; its nodes are among the numbering's */
    /* Multipliers have one degree less, and their unknowns are the values at the first so many
     * nodes of a cell. This has their functions at each node, which is found by its home. */
    int multiplier_nodes;
    double (*multiplier_at)[MAX_CELL_NODES];
    const size_t *home; /* see find_homes; NULL without multipliers, up to degree 2 */
    BoundaryRule *rules;
    int rule_count, *rule_of_facet;
    /* Tests of the place cut facets and cells into pieces, so that a load on a patch keeps its
     * total. */
    Cuts facet_cuts, cell_cuts;
    int *rule_of_piece; /* of the facets */
    Snap snap;
    const Locator *locator; /* if the far side of a face is read */
    int *owner;             /* of each node: itself, or its image on the low periodic sides */
    bool *in_own_cell;      /* for each node of a team's piece; NULL on a whole mesh */
    NodeRange *reach;       /* the owners of the nodes of each run of CELL_RUN cells */

    /* A site is a node, or count + a node for its multipliers, so these come last. The unknowns of
     * a site begin at first[site]. */
    int *first;
    int unknowns, primal; /* primal: those that are no multipliers */
    int *value_of;        /* of each unknown: node * fields + field */
    unsigned char *group; /* of each unknown's field; an imaginary part has the next */
    Csr *trial, *test;    /* a row for each value */
    double *lift;
    bool is_skew;         /* test differs from trial */
    bool swaps_equations; /* so much that an unknown goes with the equation of another */
} MeshSpace;

static inline size_t count_values(const MeshSpace *space) {
    return (size_t)space->numbering.nodes.count * (size_t)space->fields;
}

static inline bool is_own_node(const MeshSpace *space, int node) {
    return !space->in_own_cell || space->in_own_cell[node];
}

/* One of `count` equal ranges. */
static inline NodeRange share_of_nodes(const MeshSpace *space, int index, int count) {
    const int nodes = space->numbering.nodes.count;
    return (NodeRange){piece_begin(nodes, count, index), piece_begin(nodes, count, index + 1)};
}

static inline bool is_multiplier(const MeshSpace *space, int field) {
    return space->problem->form.row[field].is_multiplier;
}

static inline bool holds_multipliers(const MeshSpace *space, int node) {
    return space->numbering.lineage[node].age > 0;
}

/* May two nodes lie at one point, on the sides of a seam? A formula or a saved solution is then
 * read a little inside each cell: by this share of the way to its centre, which a Locator can tell.
 */
static inline bool has_two_sides(const MeshSpace *space) {
    return space->mesh->has_seams || space->locator;
}
#define SEAM_INSET 1e-9
/* A cell of each node in that case, and else NULL. */
const int *find_sides(Scope *scope, const MeshSpace *space);

/* values = share * lift + trial * u, where a NULL u is 0. */
void expand_unknowns(const MeshSpace *space, const double *u, double share, double *values);

/* The unknowns that give these values, where the conditions allow. */
void pick_unknowns(const MeshSpace *space, const double *values, double *u);

/* out = factor * test^T * values */
void test_values(const MeshSpace *space, double factor, const double *values, double *out);

/* Sets one field of `values` to an expression in x, y and z, and in the values of `state` if that
 * is not NULL. */
bool sample_field(Scope *scope, const MeshSpace *space, Expr e, const double *state, int field,
                  double *values);

/* numbering.c: makes a MeshSpace: applies the conditions on values, and numbers what they leave
 * free. */
MeshSpace *mesh_space(Scope *scope, const Model *model, const Mesh *mesh);
/* Takes the values that the conditions fix again, at the present time. */
bool refresh_lift(Scope *scope, const MeshSpace *space);

/* A derivative by t of the lift. False, with no error, if it is 0. */
bool lift_rate(Scope *scope, const MeshSpace *space, int order, double *values);

/* sharp.c: cuts cells into the pieces that a rule needs for their sources. */
bool cut_for_sharp_sources(Scope *scope, const MeshSpace *space, Cuts *cuts);

/* periodic.c: sets the owners on a mesh that is no box. Refuses sides whose nodes do not match. */
bool pair_periodic_nodes(Scope *scope, const MeshSpace *space);

/* rules.c: decides, for each facet of the boundary, which conditions fix values and what flux the
 * rest give. */
/* Rule k, for k below the count of parts, is for what lies inside the domain: it has just the
 * part's own conditions on values. */
bool assign_rules(Scope *scope, MeshSpace *space);

/* The outward normal of a facet at one place in its cell, or for NULL at its centre, times the
 * facet's area; and that place.
 */
void facet_normal(const MeshSpace *space, const Facet *facet, const Shares at, Point x,
                  Point normal);
