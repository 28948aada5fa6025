/* Where u is fixed, the residual of a node is the flux that holds it there, so the fluxes balance
 * the sources exactly. Each facet gets its own estimate, and a share by area of what these leave.
 * A member of a team shares out what its own cells leave, among its neighbours' facets too. */
#include "expr/calculus.h"
#include "fem/batch.h"
#include "fem/system.h"
#include "geometry/mesh/faces.h"
#include "problem/model/equation.h"

typedef struct {
    MeshSystem *system;
    double *area;       /* of each facet */
    double *inward;     /* by facet and field */
    double *of_piece;   /* the estimates alone, by piece of a facet and field */
    double *fixed_area; /* around each value */
} Ledger;

static bool holds_field(const MeshSpace *space, int rule, int field) {
    bool holds = false;
    for (int k = 0; rule != NO_RULE && k < space->rules[rule].value_count; k++)
        holds |= expr_uses_field(space->problem->pool, space->rules[rule].value[k], field,
                                 VAR_BIT(VAR_U));
    return holds;
}

/* The flux that the weak form has put through the facets of a rule. */
static Expr applied_flux(const MeshSpace *space, int rule, int field) {
    return space->rules[rule].value_count == space->fields ? ZERO : space->rules[rule].flux[field];
}

/* The outputs are the estimate and the applied flux of each field. */
static void book_facets(Ledger *l, Batch *b, const int *facet, const int *piece) {
    const MeshSpace *space = l->system->space;
    const Nodes *nodes = &space->numbering.nodes;
    batch_run(b);
    for (int q = 0; q < b->count * b->points; q++) {
        const int *node = nodes_of_cell(nodes, b->patch[q / b->points].cell);
        l->area[facet[q / b->points]] += b->weight[q];
        if (!is_own_cell(space->mesh, b->patch[q / b->points].cell))
            continue;
        for (int field = 0; field < space->fields; field++) {
            const double own = evaluator_output(b->evaluator, 2 * field)[q],
                         applied = evaluator_output(b->evaluator, 2 * field + 1)[q];
            if (!isfinite(own))
                continue;
            l->inward[facet[q / b->points] * space->fields + field] += b->weight[q] * own;
            l->of_piece[piece[q / b->points] * space->fields + field] += b->weight[q] * own;
            for (int i = 0; own != applied && i < nodes->per_cell; i++)
                l->system->residual[space->owner[node[i]] * space->fields + field] -=
                    b->weight[q] * (own - applied) * basis_values(b, q)[i];
        }
    }
    b->count = 0;
}

static bool book_rule(Scope *scope, Ledger *l, int rule) {
    const MeshSpace *space = l->system->space;
    Expr e[2 * MAX_UNKNOWNS] = {ZERO};
    for (int field = 0; field < space->fields; field++) {
        e[2 * field + 1] = applied_flux(space, rule, field);
        e[2 * field + 0] =
            holds_field(space, rule, field) ? normal_flux(space->problem, field) : e[2 * field + 1];
    }
    Batch *b = batch_create(scope, space, l->system->values,
                            (BatchOrder){e, 2 * space->fields, RULE_FOR_DATA, true});
    int facet[BATCH_POINTS] = {0}, piece[BATCH_POINTS] = {0};
    for (int f = 0; b && f < space->boundary.count; f++)
        for (int p = first_piece(&space->facet_cuts, f); p < first_piece(&space->facet_cuts, f + 1);
             p++) {
            facet[b->count] = f;
            piece[b->count] = p;
            if (space->rule_of_piece[p] == rule &&
                batch_add(b,
                          facet_patch(&space->boundary.facet[f], piece_at(&space->facet_cuts, p))))
                book_facets(l, b, facet, piece);
        }
    if (b)
        book_facets(l, b, facet, piece);
    return b;
}

/* In two turns: one to find the area that holds each value, and one to share its residual out. */
static void share_residuals(Ledger *l, int field, int turn) {
    const MeshSpace *space = l->system->space;
    for (int f = 0; f < space->boundary.count; f++) {
        int node[MAX_CELL_NODES];
        if (!holds_field(space, space->rule_of_facet[f], field))
            continue;
        for (int i = simplex_nodes(&space->numbering, space->mesh->dim - 1,
                                   space->boundary.facet[f].vertex, node);
             i--;) {
            const int own = space->owner[node[i]] * space->fields + field;
            if (turn)
                l->inward[f * space->fields + field] +=
                    l->system->residual[own] * l->area[f] / l->fixed_area[own];
            else
                l->fixed_area[own] += l->area[f];
        }
    }
}

/* `rates` has the term in u_t of each equation, or is NULL. */
static bool make_ledger(Scope *scope, const Discrete *d, const double *u, const Expr *rates,
                        Ledger *l) {
    MeshSystem *s = d->own;
    const MeshSpace *space = s->space;
    const int fields = space->fields;
    *l = (Ledger){.system = s,
                  .area = NEW(scope, double, space->boundary.count),
                  .inward = NEW(scope, double, space->boundary.count *fields),

                  .of_piece = NEW(scope, double,
                                  first_piece(&space->facet_cuts, space->boundary.count) * fields),
                  .fixed_area = NEW(scope, double, count_values(space))};
    WeakForm form;
    residual_by_value(s, u);
    if (rates && mass_form(scope, space, rates, s->lumps, &form))
        assemble(scope,
                 &(Assembly){
                     .space = space, .form = &form, .values = s->values, .residual = s->residual});
    for (int i = 0; i < (int)count_values(space); i++)
        if (space->owner[i / fields] != i / fields)
            s->residual[space->owner[i / fields] * fields + i % fields] += s->residual[i];
    for (int rule = space->problem->part_count; rule < space->rule_count && !failed(scope); rule++)
        book_rule(scope, l, rule);
    for (int k = 0; k < 2 * fields && !failed(scope); k++)
        share_residuals(l, k / 2, k % 2);
    return !failed(scope);
}

/* The outputs of a batch are E, the derivatives of an integrand by the normal slopes; what the
 * conditions add to each flux; and K, the derivatives of the fluxes. The integrand changes by psi
 * with each flux, where K^T psi = E. */
static void find_psi(const Batch *b, int q, double *psi) {
    const int fields = b->space->fields;
    double room[FRAME_ROOM];
    Frame frame = {.fields = fields, .rows = room};
    FrameRow row;
    for (int slope = 0; slope < fields; slope++) {
        for (int field = 0; field < fields; field++)
            row[field] = evaluator_output(b->evaluator, (2 + field) * fields + slope)[q];
        row[fields] = evaluator_output(b->evaluator, slope)[q];
        frame_add(&frame, row, NULL, 0);
    }
    for (int field = 0; field < fields; field++) {
        psi[field] = frame_fixes(&frame, field) ? frame_row(&frame, field)[fields] : 0;
        psi[field] = isfinite(psi[field]) ? psi[field] : 0;
    }
}

/* Where a flux is given, it takes the place of that of the slopes. */
static double weigh_given_fluxes(Batch *b, Patch patch) {
    const int fields = b->space->fields;
    double sum = 0, psi[MAX_UNKNOWNS] = {0};
    batch_add(b, patch);
    batch_run(b);
    for (int q = 0; q < b->points; q++) {
        find_psi(b, q, psi);
        for (int field = 0; field < fields; field++)
            sum += psi[field] != 0 ? b->weight[q] * psi[field] *
                                         evaluator_output(b->evaluator, fields + field)[q]
                                   : 0;
    }
    b->count = 0;
    return sum;
}

/* Where a value is fixed, each node adds the facet's share of its residual. The batch is at the
 * nodes. */
static double weigh_residuals(const Ledger *l, Batch *b, int f) {
    const MeshSpace *space = b->space;
    const int *node = nodes_of_cell(&space->numbering.nodes, space->boundary.facet[f].cell);
    double sum = 0, psi[MAX_UNKNOWNS] = {0};
    batch_add(b, facet_patch(&space->boundary.facet[f], NULL));
    batch_run(b);
    for (int q = 0; q < b->points; q++) {
        int i = 0;
        while (basis_values(b, q)[i] < 0.5)
            i++;
        find_psi(b, q, psi);
        for (int field = 0, own = space->owner[node[i]] * space->fields; field < space->fields;
             field++, own++)
            if (holds_field(space, space->rule_of_facet[f], field))
                sum += psi[field] * l->system->residual[own] * l->area[f] / l->fixed_area[own];
    }
    b->count = 0;
    return sum;
}

static Batch *batch_for_changes(Scope *scope, const MeshSystem *s, int rule, Expr e, int degree) {
    const Problem *problem = s->space->problem;
    const int fields = problem->unknown_count;
    Expr outputs[(2 + MAX_UNKNOWNS) * MAX_UNKNOWNS] = {ZERO};
    for (int field = 0; field < fields; field++) {
        if (!problem->form.row[field].diffuses)
            continue;
        const Expr flux = normal_flux(problem, field);
        outputs[field] = by_normal_slope(problem, e, field);
        if (!holds_field(s->space, rule, field))
            outputs[fields + field] =
                expr_sub(problem->pool, applied_flux(s->space, rule, field), flux);
        for (int slope = 0; slope < fields; slope++)
            outputs[(2 + field) * fields + slope] = by_normal_slope(problem, flux, slope);
    }
    return batch_create(scope, s->space, s->values,
                        (BatchOrder){outputs, (2 + fields) * fields, degree, true});
}

bool add_reactions(Scope *scope, const Discrete *d, const double *u, Expr e, const Cuts *cuts,
                   const bool *marks, double *integral) {
    const MeshSystem *s = d->own;
    const MeshSpace *space = s->space;
    WORK_SCOPE(work, scope);
    Ledger l;
    if (!has_reactions(space->problem, e) || !make_ledger(&work, d, u, NULL, &l))
        return !failed(scope);
    double change = 0;
    for (int rule = space->problem->part_count; rule < space->rule_count; rule++) {
        Batch *inside = batch_for_changes(&work, s, rule, e, RULE_FOR_DATA),
              *at_nodes = batch_for_changes(&work, s, rule, e, RULE_NODES);
        for (int f = 0; inside && at_nodes && f < space->boundary.count; f++) {
            const bool is_weighed =
                is_own_cell(space->mesh, space->boundary.facet[f].cell) &&
                !piece_at(&space->facet_cuts, first_piece(&space->facet_cuts, f));
            double share = 0;
            for (int p = first_piece(cuts, f);
                 space->rule_of_facet[f] == rule && p < first_piece(cuts, f + 1); p++) {
                const Piece *piece = piece_at(cuts, p);
                if (!marks[p])
                    continue;
                share += piece ? piece->share : 1;
                change +=
                    is_weighed
                        ? weigh_given_fluxes(inside, facet_patch(&space->boundary.facet[f], piece))
                        : 0;
            }
            if (share > 0 && space->rules[rule].value_count)
                change += share * weigh_residuals(&l, at_nodes, f);
        }
    }
    *integral += team_total(scope, change);
    return !failed(scope);
}

static double out_through(Scope *scope, const Ledger *l, const Place *place) {
    const MeshSpace *space = l->system->space;
    int count = 0;
    const bool *marks = facets_in_place(scope, space->problem->pool, space->problem->periodic,
                                        place, space->mesh, &space->boundary, &count);
    double sum = team_any(scope, count) ? 0 : MISSING;
    for (int f = 0; marks && f < space->boundary.count; f++)
        sum -= marks[f] ? l->inward[f] : 0;
    return team_total(scope, sum);
}

/* What the fixed nodes take up, of those members of a group that are no facets of the boundary. */
static double taken_inside(const Ledger *l, const Group *group, int field, int *fixed) {
    const MeshSpace *space = l->system->space;
    double sum = 0;
    for (int m = 0; m < group->members.count; m++) {
        const int *vertex = group->members.vertex + (size_t)m * (size_t)(group->dim + 1);
        int node[MAX_CELL_NODES];
        if (group->dim == space->mesh->dim - 1 &&
            find_facet(&space->boundary, space->mesh->dim, vertex) >= 0)
            continue;
        for (int i = simplex_nodes(&space->numbering, group->dim, vertex, node); i--;) {
            const int own = space->owner[node[i]] * space->fields + field;
            if (l->fixed_area[own] == 0 &&
                site_size(space, space->owner[node[i]]) < count_diffusing(space->problem)) {
                sum -= l->system->residual[own];
                l->fixed_area[own] = -1;
                ++*fixed;
            }
        }
    }
    for (size_t i = 0; i < count_values(space); i++)
        l->fixed_area[i] = fmax(l->fixed_area[i], 0);
    return sum;
}

static bool find_group_fluxes(Scope *work, const Ledger *l, double *flux) {
    const Mesh *mesh = l->system->space->mesh;
    bool *is_meant = NEW(work, bool, mesh->group_count);
    for (int g = 0; is_meant && g < mesh->group_count; g++) {
        is_meant[g] = true;
        const double outer =
            out_through(work, l, &(Place){.side = NO_SIDE, .groups = is_meant, .test = NO_EXPR});
        const double inner = team_total(work, taken_inside(l, &mesh->groups[g], 0, &(int){0}));
        flux[g] = isnan(outer) && inner != 0 ? inner : outer + inner;
        is_meant[g] = false;
    }
    return !failed(work);
}

/* A piece has its own estimate, and its share of what the facet got from the residuals. */
static double out_of_pieces(const Ledger *l, const Selection *in, int field) {
    const MeshSpace *space = l->system->space;
    const Cuts *cuts = &space->facet_cuts;
    double sum = 0;
    for (int f = 0; f < space->boundary.count; f++) {
        double rest = l->inward[f * space->fields + field];
        for (int p = first_piece(cuts, f); p < first_piece(cuts, f + 1); p++)
            rest -= l->of_piece[p * space->fields + field];
        for (int p = first_piece(cuts, f); p < first_piece(cuts, f + 1); p++)
            sum -= in->piece[p] ? l->of_piece[p * space->fields + field] +
                                      rest * (piece_at(cuts, p) ? piece_at(cuts, p)->share : 1)
                                : 0;
    }
    return sum;
}

bool flux_through(Scope *scope, const Discrete *d, const double *u, const Reduction *r,
                  double *flux) {
    const MeshSpace *space = ((const MeshSystem *)d->own)->space;
    const Mesh *mesh = space->mesh;
    WORK_SCOPE(work, scope);
    Expr rates[MAX_UNKNOWNS] = {ZERO};
    Selection in;
    Ledger l;
    rates[r->field] = r->e;
    if (!make_ledger(&work, d, u, r->e == ZERO ? NULL : rates, &l) ||
        !select_place(&work, space->problem->pool, space->problem->periodic, &r->place, mesh,
                      &space->boundary, &space->facet_cuts, &in))
        return false;
    int found = in.pieces, members = 0;
    *flux = out_of_pieces(&l, &in, r->field);
    for (int v = 0; r->place.is_point && v < mesh->vertex_count; v++)
        if (is_same_place(mesh, mesh->point[v], r->place.point)) {
            *flux += taken_inside(&l, &(Group){.members = {1, &v}}, r->field, &(int){0});
            found++;
        }
    for (int g = 0; r->place.groups && g < mesh->group_count; g++)
        if (r->place.groups[g]) {
            *flux += taken_inside(&l, &mesh->groups[g], r->field, &found);
            members += mesh->groups[g].members.count;
            if (mesh->groups[g].faces_next && r->place.groups[g + 1])
                warn(scope,
                     "flux() adds up both sides of '%.60s'; for what passes from A to B, use "
                     "between(A, B)",
                     r->place.source.text);
        }
    *flux = team_total(scope, *flux);
    found = team_any(scope, found);
    if (team_any(scope, members) && !found)
        return refuse_at(scope, r->place.source, NULL,
                         "'%.60s' is no boundary and holds no fixed values, so nothing leaves "
                         "there; for what passes from A to B, use between(A, B)",
                         r->place.source.text);
    return found || !r->place.source.text || refuse_empty_place(scope, &r->place);
}

bool mesh_fluxes(Scope *scope, const Discrete *d, const double *u, Fluxes *fluxes) {
    const Problem *problem = d->model.problem;
    WORK_SCOPE(work, scope);
    Ledger l;
    const bool has_ledger = !problem_is_system(problem) && make_ledger(&work, d, u, NULL, &l);
    for (int side = 0; side < SIDE_COUNT; side++)
        fluxes->side[side] = has_ledger && side < 2 * problem->dim && !problem->periodic[side / 2]
                                 ? out_through(&work, &l, &(Place){.side = side, .test = NO_EXPR})
                                 : MISSING;
    fluxes->group =
        has_ledger && d->mesh->group_count ? NEW(scope, double, d->mesh->group_count) : NULL;
    if (fluxes->group)
        find_group_fluxes(&work, &l, fluxes->group);
    return !failed(scope);
}
