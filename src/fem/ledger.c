#include "fem/ledger.h"

#include "expr/calculus.h"
#include "problem/model/equation.h"

bool holds_field(const MeshSpace *space, int rule, int field) {
    bool holds = false;
    for (int k = 0; rule != NO_RULE && k < space->rules[rule].value_count; k++)
        holds |= expr_uses_field(space->problem->pool, space->rules[rule].value[k], field,
                                 VAR_BIT(VAR_U));
    return holds;
}

Expr applied_flux(const MeshSpace *space, int rule, int field) {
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

bool make_ledger(Scope *scope, const Discrete *d, const double *u, const Expr *rates, Ledger *l) {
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
