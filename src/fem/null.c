#include "base/machine.h"
#include "expr/calculus.h"
#include "fem/motions.h"
#include "fem/system.h"
#include "linalg/vector.h"
#include "problem/model/equation.h"

#include <float.h>

enum { MOST_CANDIDATES = 96 };

/* Of the sum of the magnitudes of a row. */
static const double rounding = 2e-13;

typedef struct {
    Motion motion;
    int piece;
} Candidate;

typedef struct {
    const MeshSpace *space;
    const Halo *halo; /* of a team, whose mesh is all one piece */
    const int *piece; /* of each node */
    int pieces;
    int count;
    Candidate candidate[MOST_CANDIDATES];
} Candidates;

static void join(int *parent, int a, int b) {
    a = root_of(parent, a);
    b = root_of(parent, b);
    parent[max_int(a, b)] = min_int(a, b);
}

/* Pieces in contact move together. */
static void join_contacts(const MeshSpace *space, int *parent) {
    const Nodes *nodes = &space->numbering.nodes;
    for (int f = 0; space->locator && f < space->boundary.count; f++) {
        const Facet *facet = &space->boundary.facet[f];
        bool is_contact = false;
        for (int field = 0; field < space->fields && space->rule_of_facet[f] != NO_RULE; field++)
            is_contact |=
                expr_uses(space->problem->pool, space->rules[space->rule_of_facet[f]].flux[field],
                          VAR_BIT(VAR_OTHER));
        if (!is_contact)
            continue;
        Point x, normal;
        facet_normal(space, facet, NULL, x, normal);
        const int far = locate_beyond(space->locator, facet->cell, x, normal).cell;
        if (far >= 0)
            join(parent, nodes_of_cell(nodes, facet->cell)[0], nodes_of_cell(nodes, far)[0]);
    }
}

/* A node's parent is never above it, so one pass numbers the pieces. */
static bool find_pieces(MeshSystem *s) {
    const Nodes *nodes = &s->space->numbering.nodes;
    int *parent = NEW(s->scope, int, nodes->count);
    if (!(s->piece = parent))
        return false;
    for (int node = 0; node < nodes->count; node++)
        parent[node] = node;
    for (int node = 0; node < nodes->count; node++)
        join(parent, node, s->space->owner[node]);
    join_contacts(s->space, parent);
    for (int cell = 0; cell < nodes->cell_count; cell++) {
        const int *node = nodes_of_cell(nodes, cell);
        for (int i = 1, first = root_of(parent, node[0]); i < nodes->per_cell; i++) {
            if (parent[node[i]] == first)
                continue;
            const int other = root_of(parent, node[i]);
            parent[max_int(first, other)] = min_int(first, other);
            first = min_int(first, other);
        }
    }
    for (int node = 0; node < nodes->count; node++)
        parent[node] = parent[node] == node ? s->pieces++ : parent[parent[node]];
    return true;
}

/* A Jacobian may be singular by chance, so only what holds at every state counts. */
static bool may_be_null(const Problem *problem, Motion motion) {
    if (!problem->nonlinear || problem->form.row[motion.field].is_multiplier)
        return true;
    bool is_held = motion.partner != NO_PARTNER;
    for (int row = 0; row < problem->unknown_count; row++)
        for (int part = 0; part <= problem->dim; part++)
            is_held |= form_coefficient(problem, row, part, motion.field, 0) != ZERO;
    for (const BoundaryPart *part = problem->parts; part < problem->parts + problem->part_count;
         part++)
        for (int k = 0; part->is_used && k < part->conditions.count; k++)
            is_held |=
                expr_uses_field(problem->pool, part->conditions.e[k], motion.field, VAR_BIT(VAR_U));
    return !is_held;
}

static bool is_clamped(const MeshSpace *space, const Facet *facet) {
    for (int k = 0; k < space->mesh->dim * space->fields; k++) {
        const int field = k % space->fields,
                  row =
                      space->numbering.of_vertex[facet->vertex[k / space->fields]] * space->fields +
                      field;
        if (!is_multiplier(space, field) && space->trial->start[row] < space->trial->start[row + 1])
            return false;
    }
    return true;
}

/* A piece with a facet on which all values are fixed can neither shift nor turn. */
static const bool *find_clamped_pieces(Scope *work, const Candidates *c) {
    const MeshSpace *space = c->space;
    bool *is_held = NEW(work, bool, c->pieces);
    for (int f = 0; is_held && f < space->boundary.count; f++) {
        const Facet *facet = &space->boundary.facet[f];
        bool *own = &is_held[c->piece[space->numbering.of_vertex[facet->vertex[0]]]];
        *own = *own || is_clamped(space, facet);
    }
    return is_held;
}

static bool list_candidates(Scope *work, Candidates *c) {
    Motion motions[MAX_MOTIONS];
    const int count = list_motions(c->space->problem, motions);
    const bool by_piece = !c->halo && count * c->pieces <= MOST_CANDIDATES;
    const bool *is_held = find_clamped_pieces(work, c);
    for (int m = 0; is_held && m < count; m++)
        for (int piece = 0;
             piece < (by_piece ? c->pieces : 1) && may_be_null(c->space->problem, motions[m]);
             piece++)
            if (!by_piece || !is_held[piece] || is_multiplier(c->space, motions[m].field))
                c->candidate[c->count++] = (Candidate){motions[m], by_piece ? piece : -1};
    return is_held;
}

static void fill_candidate(const Candidates *c, int k, double *z) {
    const MeshSpace *space = c->space;
    const Candidate own = c->candidate[k];
    for (int i = 0; i < space->unknowns; i++) {
        const int value = space->value_of[i];
        z[i] = own.piece < 0 || c->piece[value / space->fields] == own.piece
                   ? motion_value(space, own.motion, value)
                   : 0;
    }
}

static bool has_rollers(const MeshSpace *space) {
    for (const BoundaryRule *rule = space->rules; rule < space->rules + space->rule_count; rule++)
        for (int k = 0; k < rule->value_count; k++)
            if (expr_uses(space->problem->pool, rule->value[k], VARS_NORMAL))
                return true;
    return false;
}

/* A, or its transpose, which is never formed. */
typedef struct {
    const Csr *a;
    bool is_transposed;
} Side;

/* 1 over the sum of the magnitudes of each row; they start at 0. A gradient's entries may cancel
 * within a row, which then keeps the rounding errors of its multipliers' rows. */
static void find_row_scales(const Candidates *c, Side side, double *scale) {
    const int primal = c->space->primal;
    const double multiplier_share = 0.05; /* a row is judged by the multipliers that it holds too */
    const Csr *a = side.a;
    for (size_t e = 0; side.is_transposed && e < csr_count(a); e++)
        scale[a->column[e]] += fabs(a->value[e]);
#pragma omp parallel for schedule(static) if (csr_count(a) > PARALLEL_MINIMUM)
    for (int i = 0; i < (side.is_transposed ? 0 : a->n); i++) {
        double sum = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            sum += fabs(a->value[e]);
        scale[i] = sum;
    }
    halo_total(c->halo, scale);
    for (int i = side.is_transposed ? primal : 0; i < a->n && primal < a->n; i++)
        for (size_t e = a->start[i + 1]; e-- > a->start[i];) {
            const int row = side.is_transposed ? a->column[e] : i,
                      column = side.is_transposed ? i : a->column[e];
            if (column < primal)
                break;
            if (row < primal && scale[row] < multiplier_share * scale[column])
                scale[row] = multiplier_share * scale[column];
        }
    for (int i = 0; i < a->n; i++)
        scale[i] = 1 / (scale[i] + DBL_MIN);
}

/* The matrix of a step in time holds the mass too. That resists a change of any field that has a
 * rate, and on the left any sum over an equation that has one. */
static bool has_mass(const Problem *problem, Motion motion, bool is_equation) {
    for (int order = 1; order <= problem->evolution.order; order++)
        for (int row = 0; row < problem->unknown_count; row++) {
            const Expr term = rate_terms(problem, order)[row];
            if (is_equation ? row == motion.field && term != ZERO
                            : expr_uses_field(problem->pool, term, motion.field, VAR_BIT(VAR_U)))
                return true;
        }
    return false;
}

/* Gram-Schmidt on the scaled products A z, with the same steps on the z. Moves the z whose products
 * vanish to the front, with their candidates in `lead`, and returns their number. */
static int null_vectors(Scope *scope, const Candidates *c, Side side, double **z, int *lead) {
    const double barely_resisted = 0.01; /* by about the angle between a facet and the wall */
    const double independent = 1e-6;     /* less is what is left of a combination of earlier ones */
    const size_t size = (size_t)side.a->n;
    WORK_SCOPE(work, scope);
    double **y = vectors_create(&work, c->count + 1, size), *basis[MOST_CANDIDATES];
    int rank = 0, found = 0;
    if (y)
        find_row_scales(c, side, y[c->count]);
    for (int k = 0; y && k < c->count; k++) {
        double *own = z[k];
        if (has_mass(c->space->problem, c->candidate[k].motion, side.is_transposed))
            continue;
        fill_candidate(c, k, own);
        if (side.is_transposed)
            csr_apply_transpose(side.a, y[rank], own);
        else
            csr_apply(side.a, y[rank], own);
        halo_total(c->halo, y[rank]);
        vector_multiply(y[rank], y[rank], y[c->count], size);
        for (int j = 0; j < rank && vector_max(y[rank], size) > rounding; j++) {
            const double part = vector_dot(y[rank], y[j], size) / vector_dot(y[j], y[j], size);
            vector_mix(y[rank], 1, y[rank], -part, y[j], size);
            vector_mix(own, 1, own, -part, basis[j], size);
        }
        const double largest = vector_max(own, size);
        if (vector_max(y[rank], size) > rounding * fmax(largest, 1)) {
            if (c->candidate[k].motion.partner != NO_PARTNER &&
                vector_max(y[rank], size) < barely_resisted * largest &&
                team_any(scope, has_rollers(c->space)))
                warn(scope, "rollers on a round wall resist its rotation only by the errors of the "
                            "mesh, so the solution may hold any amount of it; fix a side, or use a "
                            "plane of symmetry");
            basis[rank++] = own;
        } else if (largest > independent) {
            lead[found] = k;
            z[found++] = own;
        }
    }
    return found;
}

/* Unknowns that, once fixed, leave no null vector. A team numbers them through all its members.
 * Changes z. */
static void choose_pins(Scope *scope, const Candidates *c, double **z, int count, int *pins) {
    const size_t size = c->halo ? c->halo->size : (size_t)c->space->unknowns;
    for (int k = 0; c->halo && k < count; k++)
        halo_pick(c->halo, z[k], z[k]);
    for (int k = 0; k < count; k++) {
        struct {
            double value[MOST_CANDIDATES];
            size_t number;
        } pin = {0};
        for (size_t i = 0; i < size; i++)
            pin.number = fabs(z[k][i]) > fabs(z[k][pin.number]) ? i : pin.number;
        for (int l = k; l < count; l++)
            pin.value[l] = z[l][pin.number];
        pin.number += c->halo ? c->halo->first : 0;
        team_take_best(scope, fabs(pin.value[k]), &pin, sizeof pin);
        pins[k] = (int)pin.number;
        for (int l = k + 1; l < count; l++)
            vector_mix(z[l], 1, z[l], -pin.value[l] / pin.value[k], z[k], size);
    }
}

static const char *name_of(Scope *scope, const Problem *problem, Motion m) {
    if (m.partner != NO_PARTNER)
        return text_format(scope, "a rotation of (%s, %s)", problem->unknown[m.field],
                           problem->unknown[m.partner]);
    return text_format(scope, "a constant in %s", problem->unknown[m.field]);
}

typedef struct {
    int count, lead[MOST_CANDIDATES];
    double **z;
} Found;

static bool describe(Scope *scope, MeshSystem *system, const Candidates *c, const Found *found,
                     LinearSystem *linear) {
    const MeshSpace *space = c->space;
    const size_t size = (size_t)space->unknowns;
    const double *volume = value_volumes(system);
    const char **names = NEW(scope, const char *, found->count);
    linear->null = (NullSpace){.scope = scope,
                               .dimension = found->count,
                               .size = size,
                               .weights = vectors_create(scope, found->count, size),
                               .names = names};
    linear->a.singular = true;
    for (int k = 0; k < found->count && !failed(scope); k++) {
        const Motion motion = c->candidate[found->lead[k]].motion;
        expand_unknowns(space, found->z[k], 0, system->values);
        vector_multiply(system->values, system->values, volume, count_values(space));
        test_values(space, 1 / square(space->problem->form.row[motion.field].scale), system->values,
                    linear->null.weights[k]);
        names[k] = name_of(scope, space->problem, motion);
        system->has_constant_nullspace[motion.field] |=
            motion.partner == NO_PARTNER && !space->problem->evolution.order;
    }
    return !failed(scope);
}

static double **keep(Scope *scope, const Found *found, size_t size) {
    double **copy = vectors_create(scope, found->count, size);
    for (int k = 0; copy && k < found->count; k++)
        vector_copy(copy[k], found->z[k], size);
    return copy;
}

static bool search(Scope *scope, Scope *work, const Discrete *d, LinearSystem *linear) {
    MeshSystem *system = d->own;
    const Csr *a = operator_csr(&linear->a);
    const size_t size = (size_t)a->n;
    if (!system->piece && !find_pieces(system))
        return false;
    Candidates c = {system->space, d->halo, system->piece, .pieces = system->pieces};
    if (!list_candidates(work, &c) || !c.count)
        return !failed(work);
    Found right = {.z = vectors_create(work, c.count, size)},
          left = {.z = linear->a.symmetric ? NULL : vectors_create(work, c.count, size)};
    if (failed(work))
        return false;
    right.count = null_vectors(work, &c, (Side){a, false}, right.z, right.lead);
    left.count = left.z ? null_vectors(work, &c, (Side){a, true}, left.z, left.lead) : right.count;
    if (!right.count && !left.count)
        return !failed(work);
    if (!describe(scope, system, &c, right.count ? &right : &left, linear))
        return false;
    /* In a wind, or with a varying density, only one of the two is a constant, and the solvers find
     * the other. */
    const bool is_pressure = right.count == 1 && !left.count &&
                             is_multiplier(c.space, c.candidate[right.lead[0]].motion.field);
    /* With no data to balance, as for the modes of a free beam, it need not be known. */
    if (right.count != left.count && !is_pressure && c.space->problem->homogeneous) {
        linear->null = (NullSpace){0};
        linear->a.singular = false;
        return true;
    }
    if (right.count != left.count && !is_pressure)
        return (system->space->fields == 1 && right.count + left.count == 1) ||
               refuse(scope,
                      "the problem is singular, as nothing resists %s; add a condition that does",
                      linear->null.names[0]);
    double **kept = keep(scope, &right, size);
    int *pins = NEW(scope, int, right.count);
    double **kept_left = left.z ? keep(scope, &left, size) : kept;
    if (failed(scope))
        return false;
    choose_pins(scope, &c, right.z, right.count, pins);
    linear->a.pins = pins;
    linear->a.pin_count = right.count;
    return is_pressure || nullspace_adopt(&linear->null, kept, kept_left);
}

bool find_mesh_null_space(Scope *scope, const Discrete *d, LinearSystem *linear) {
    WORK_SCOPE(work, scope);
    return search(scope, &work, d, linear);
}
