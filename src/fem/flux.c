/* Where u is fixed, the residual of a node is the flux that holds it there, so the fluxes balance
 * the sources exactly. Each facet gets its own estimate, and a share by area of what these leave.
 */
#include "fem/batch.h"
#include "fem/system.h"
#include "problem/model/equation.h"

typedef struct {
    MeshSystem *system;
    double *inward, *area; /* of each facet */
    double *fixed_area;    /* around each node */
} Ledger;

static void book_facets(Ledger *l, Batch *b, const int *facet, bool is_fixed) {
    const Nodes *nodes = &l->system->space->numbering.nodes;
    const double *value = evaluator_output(b->evaluator, 0);
    batch_run(b);
    for (int q = 0; q < b->count * b->points; q++) {
        const double flux = isfinite(value[q]) ? b->weight[q] * value[q] : 0;
        l->inward[facet[q / b->points]] += flux;
        l->area[facet[q / b->points]] += b->weight[q];
        for (int i = 0; is_fixed && i < nodes->per_cell; i++)
            l->system->residual[l->system->space->owner[nodes_of_cell(
                nodes, b->patch[q / b->points].cell)[i]]] -= flux * b->basis[q].part[0][i];
    }
    b->count = 0;
}

static bool book_rule(Scope *scope, Ledger *l, int rule) {
    const MeshSpace *space = l->system->space;
    const bool is_fixed = space->rules[rule].value_count;
    const Expr e = is_fixed ? normal_flux(space->problem, 0) : space->rules[rule].flux[0];
    Batch *b =
        batch_create(scope, space, l->system->values, (BatchOrder){&e, 1, DEGREE_FOR_DATA, true});
    int facet[BATCH_POINTS] = {0};
    for (int f = 0; b && f < space->boundary.count; f++)
        for (int p = first_piece(&space->facet_cuts, f); p < first_piece(&space->facet_cuts, f + 1);
             p++) {
            facet[b->count] = f;
            if (space->rule_of_piece[p] == rule &&
                batch_add(b,
                          facet_patch(&space->boundary.facet[f], piece_at(&space->facet_cuts, p))))
                book_facets(l, b, facet, is_fixed);
        }
    if (b)
        book_facets(l, b, facet, is_fixed);
    return b;
}

static bool make_ledger(Scope *scope, const Discrete *d, const double *u, Ledger *l) {
    MeshSystem *s = d->own;
    const MeshSpace *space = s->space;
    *l = (Ledger){.system = s,
                  .inward = NEW(scope, double, space->boundary.count),
                  .area = NEW(scope, double, space->boundary.count),
                  .fixed_area = NEW(scope, double, count_values(space))};
    residual_by_value(s, u);
    for (int node = 0; node < space->numbering.nodes.count; node++)
        s->residual[space->owner[node]] += space->owner[node] == node ? 0 : s->residual[node];
    for (int rule = space->problem->part_count; rule < space->rule_count && !failed(scope); rule++)
        book_rule(scope, l, rule);
    for (int turn = 0; turn < 2 && !failed(scope); turn++)
        for (int f = 0; f < space->boundary.count; f++) {
            int node[MAX_CELL_NODES];
            if (space->rule_of_facet[f] == NO_RULE ||
                !space->rules[space->rule_of_facet[f]].value_count)
                continue;
            for (int i = simplex_nodes(&space->numbering, space->mesh->dim - 1,
                                       space->boundary.facet[f].vertex, node);
                 i--;) {
                const int own = space->owner[node[i]];
                if (turn)
                    l->inward[f] += s->residual[own] * l->area[f] / l->fixed_area[own];
                else
                    l->fixed_area[own] += l->area[f];
            }
        }
    return !failed(scope);
}

static double out_through(Scope *scope, const Ledger *l, const Place *place) {
    const MeshSpace *space = l->system->space;
    int count = 0;
    const bool *marks = facets_in_place(scope, space->problem->pool, space->problem->periodic,
                                        place, space->mesh, &space->boundary, &count);
    double sum = count ? 0 : MISSING;
    for (int f = 0; marks && f < space->boundary.count; f++)
        sum -= marks[f] ? l->inward[f] : 0;
    return sum;
}

/* What the fixed nodes of a group take up, away from the fixed facets of the boundary. */
static double taken_inside(const Ledger *l, const Group *group) {
    const MeshSpace *space = l->system->space;
    double sum = 0;
    for (int m = 0; m < group->members.count; m++) {
        int node[MAX_CELL_NODES];
        for (int i =
                 simplex_nodes(&space->numbering, group->dim,
                               group->members.vertex + (size_t)m * (size_t)(group->dim + 1), node);
             i--;)
            if (l->fixed_area[node[i]] == 0 && !site_size(space, node[i])) {
                sum -= l->system->residual[node[i]];
                l->fixed_area[node[i]] = -1;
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
        const double inner = taken_inside(l, &mesh->groups[g]);
        flux[g] = isnan(outer) && inner != 0 ? inner : outer + inner;
        is_meant[g] = false;
    }
    return !failed(work);
}

bool mesh_fluxes(Scope *scope, const Discrete *d, const double *u, Fluxes *fluxes) {
    const Problem *problem = d->model.problem;
    WORK_SCOPE(work, scope);
    Ledger l;
    const bool has_ledger = !problem_is_system(problem) && make_ledger(&work, d, u, &l);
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
