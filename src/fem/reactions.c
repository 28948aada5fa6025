/* An integral of slopes over the boundary takes them from the fluxes that balance the equations. */
#include "expr/calculus.h"
#include "fem/ledger.h"
#include "problem/model/equation.h"

/* The outputs of a batch are E, the derivatives of an integrand by the normal slopes; what the
 * conditions add to each flux; and K, the derivatives of the fluxes. The integrand changes by psi
 * with each flux, where K^T psi = E. */
void find_psi(const Batch *b, int q, double *psi) {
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
static void weigh_nodes(const Ledger *l, Batch *b, int f, double share, double *weight) {
    const MeshSpace *space = b->space;
    const int *node = nodes_of_cell(&space->numbering.nodes, space->boundary.facet[f].cell);
    double psi[MAX_UNKNOWNS] = {0};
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
                weight[own] += share * psi[field] * l->area[f] / l->fixed_area[own];
    }
    b->count = 0;
}

Expr added_flux(const MeshSpace *space, int rule, int field) {
    return expr_sub(space->problem->pool, applied_flux(space, rule, field),
                    normal_flux(space->problem, field));
}

Batch *batch_for_psi(Scope *scope, const MeshSystem *s, int rule, Expr e, int degree) {
    const Problem *problem = s->space->problem;
    const int fields = problem->unknown_count;
    Expr outputs[(2 + MAX_UNKNOWNS) * MAX_UNKNOWNS] = {ZERO};
    for (int field = 0; field < fields; field++) {
        if (!problem->form.row[field].diffuses)
            continue;
        const Expr flux = normal_flux(problem, field);
        outputs[field] = by_normal_slope(problem, e, field);
        if (!holds_field(s->space, rule, field))
            outputs[fields + field] = added_flux(s->space, rule, field);
        for (int slope = 0; slope < fields; slope++)
            outputs[(2 + field) * fields + slope] = by_normal_slope(problem, flux, slope);
    }
    return batch_create(scope, s->space, s->values,
                        (BatchOrder){outputs, (2 + fields) * fields, degree, true});
}

/* Of the facet, that the support takes. */
static double share_of_facet(const Support *over, int f) {
    double share = 0;
    for (int p = first_piece(&over->cuts, f); p < first_piece(&over->cuts, f + 1); p++)
        if (over->marks[p])
            share += piece_at(&over->cuts, p) ? piece_at(&over->cuts, p)->share : 1;
    return share;
}

double *weigh_walls(Scope *scope, const Ledger *l, Expr e, const Support *over) {
    const MeshSpace *space = l->system->space;
    double *weight = NEW(scope, double, count_values(space));
    for (int rule = space->problem->part_count; weight && rule < space->rule_count; rule++) {
        WORK_SCOPE(work, scope);
        Batch *b = space->rules[rule].value_count
                       ? batch_for_psi(&work, l->system, rule, e, RULE_NODES)
                       : NULL;
        for (int f = 0; b && f < space->boundary.count; f++) {
            const double share = space->rule_of_facet[f] == rule ? share_of_facet(over, f) : 0;
            if (share > 0)
                weigh_nodes(l, b, f, share, weight);
        }
    }
    return failed(scope) ? NULL : weight;
}

bool add_reactions(Scope *scope, const Discrete *d, const double *u, Expr e, const Support *over,
                   double *integral) {
    const MeshSystem *s = d->own;
    const MeshSpace *space = s->space;
    WORK_SCOPE(work, scope);
    Ledger l;
    if (!has_reactions(space->problem, e) || !make_ledger(&work, d, u, NULL, &l))
        return !failed(scope);
    const double *weight = weigh_walls(&work, &l, e, over);
    double change = 0;
    for (size_t i = 0; weight && i < count_values(space); i++)
        change += weight[i] != 0 ? weight[i] * s->residual[i] : 0;
    for (int rule = space->problem->part_count; rule < space->rule_count; rule++) {
        Batch *b = batch_for_psi(&work, s, rule, e, RULE_FOR_DATA);
        for (int f = 0; b && f < space->boundary.count; f++) {
            const Facet *facet = &space->boundary.facet[f];
            if (space->rule_of_facet[f] != rule || !is_own_cell(space->mesh, facet->cell) ||
                piece_at(&space->facet_cuts, first_piece(&space->facet_cuts, f)))
                continue;
            for (int p = first_piece(&over->cuts, f); p < first_piece(&over->cuts, f + 1); p++)
                if (over->marks[p])
                    change += weigh_given_fluxes(b, facet_patch(facet, piece_at(&over->cuts, p)));
        }
    }
    *integral += team_total(scope, change);
    return !failed(scope);
}
