/* What flows out through a place, as the ledger has it. */
#include "fem/ledger.h"
#include "geometry/mesh/faces.h"
#include "problem/model/equation.h"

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
