/* The derivative of a measure by the unknowns, which is the source of its adjoint problem. */
#include "expr/calculus.h"
#include "fem/ledger.h"
#include "linalg/vector.h"
#include "problem/model/equation.h"

/* A part is the value of a field, or its slope along an axis. */
static int count_parts(const MeshSpace *space) {
    return space->fields * (space->mesh->dim + 1);
}

static int variable_of_part(const MeshSpace *space, int k) {
    return variable_of_field(VAR_U + k % (space->mesh->dim + 1), k / (space->mesh->dim + 1));
}

/* Of each term in turn, by each part. */
static BatchOrder derivatives_of(Scope *scope, const MeshSpace *space, const Expr *terms, int count,
                                 bool on_facets) {
    const int parts = count_parts(space);
    Expr *derivative = NEW(scope, Expr, count * parts);
    for (int k = 0; derivative && k < count * parts; k++)
        derivative[k] = expr_partial(space->problem->pool, terms[k / parts],
                                     variable_of_part(space, k % parts));
    return (BatchOrder){derivative, count * parts, RULE_FOR_DATA, on_facets};
}

static Batch *batch_of(Scope *scope, const MeshSpace *space, const double *values,
                       BatchOrder order) {
    Batch *b = order.outputs ? batch_create(scope, space, values, order) : NULL;
    if (b)
        b->needs_slopes = true;
    return b;
}

static void run_on(Batch *b, Patch patch) {
    b->count = 0;
    batch_add(b, patch);
    batch_run(b);
}

/* Adds a multiple of the derivative of one term, at one point of the batch. */
static void add_derivative(Batch *b, int term, int q, double factor, double *by_value) {
    const MeshSpace *space = b->space;
    const int *node = nodes_of_cell(&space->numbering.nodes, b->patch[q / b->points].cell);
    for (int k = 0; factor != 0 && k < count_parts(space); k++) {
        const int field = k / (b->size.dim + 1);
        const double slope = evaluator_output(b->evaluator, term * count_parts(space) + k)[q],
                     *basis =
                         basis_row(b->size, basis_of_field(b, field), q, k % (b->size.dim + 1));
        for (int i = 0; slope != 0 && i < nodes_of_field(space, field); i++)
            by_value[node[i] * space->fields + field] += factor * slope * basis[i];
    }
}

static void add_batch(Batch *b, double *by_value) {
    batch_run(b);
    for (int q = 0; q < b->count * b->points; q++)
        add_derivative(b, 0, q, b->weight[q], by_value);
    b->count = 0;
}

static void add_integral(Scope *work, const MeshSystem *s, Expr e, const Support *over,
                         double *by_value) {
    Batch *b = batch_of(work, s->space, s->values,
                        derivatives_of(work, s->space, &e, 1, over->facets != NULL));
    for (int k = 0; b && k < count_supports(s->space, over); k++)
        for (int p = first_piece(&over->cuts, k); p < first_piece(&over->cuts, k + 1); p++) {
            Patch patch;
            if (patch_of_support(s->space, over, k, p, &patch) && batch_add(b, patch))
                add_batch(b, by_value);
        }
    if (b)
        add_batch(b, by_value);
}

/* The flux that the conditions give, or none on a wall, takes the place of that of the slopes. */
static void add_fluxes_of_rule(Scope *scope, const MeshSystem *s, int rule, Expr e,
                               const Support *over, double *by_value) {
    const MeshSpace *space = s->space;
    WORK_SCOPE(work, scope);
    Expr added[MAX_UNKNOWNS] = {ZERO};
    for (int field = 0; field < space->fields; field++)
        added[field] = added_flux(space, rule, field);
    Batch *b = batch_of(&work, space, s->values,
                        derivatives_of(&work, space, added, space->fields, true)),
          *weigher = batch_for_psi(&work, s, rule, e, RULE_FOR_DATA);
    for (int f = 0; b && weigher && f < space->boundary.count; f++)
        for (int p = first_piece(&over->cuts, f); p < first_piece(&over->cuts, f + 1); p++) {
            Patch patch;
            if (space->rule_of_facet[f] != rule || !patch_of_support(space, over, f, p, &patch))
                continue;
            run_on(b, patch);
            run_on(weigher, patch);
            for (int q = 0; q < b->points; q++) {
                double psi[MAX_UNKNOWNS] = {0};
                find_psi(weigher, q, psi);
                for (int field = 0; field < space->fields; field++)
                    add_derivative(b, field, q, b->weight[q] * psi[field], by_value);
            }
        }
}

static bool vanishes_in(const MeshSpace *space, const double *phi, int cell) {
    const Nodes *nodes = &space->numbering.nodes;
    bool vanishes = true;
    for (int k = 0; k < nodes->per_cell * space->fields; k++)
        vanishes &= phi[nodes_of_cell(nodes, cell)[k / space->fields] * space->fields +
                        k % space->fields] == 0;
    return vanishes;
}

/* Of the residual that a function phi tests: the integral of  g phi + Q . grad(phi). */
static void add_residual(Scope *work, const MeshSystem *s, const double *phi, double *by_value) {
    const MeshSpace *space = s->space;
    const int parts = count_parts(space), per_field = space->mesh->dim + 1;
    Expr term[4 * MAX_UNKNOWNS] = {ZERO}, part_of_phi[4 * MAX_UNKNOWNS] = {ZERO};
    for (int k = 0; k < parts; k++) {
        const FormRow *row = &space->problem->form.row[k / per_field];
        term[k] = k % per_field ? row->flux[k % per_field - 1] : row->source;
        part_of_phi[k] = expr_variable(space->problem->pool, variable_of_part(space, k));
    }
    Batch *b = batch_of(work, space, s->values, derivatives_of(work, space, term, parts, false)),
          *test =
              batch_of(work, space, phi, (BatchOrder){part_of_phi, parts, RULE_FOR_DATA, false});
    for (int cell = 0; b && test && cell < space->mesh->cells.count; cell++) {
        if (vanishes_in(space, phi, cell))
            continue;
        run_on(b, (Patch){cell, WHOLE_CELL, NULL});
        run_on(test, (Patch){cell, WHOLE_CELL, NULL});
        for (int k = 0; k < parts; k++)
            for (int q = 0; q < b->points; q++)
                add_derivative(b, k, q, b->weight[q] * evaluator_output(test->evaluator, k)[q],
                               by_value);
    }
}

/* A reaction is the residual that some function tests, which has its weights on the wall and is
 * free inside. With one that the coarser mesh holds, both meshes measure the same thing. */
static void add_reaction(Scope *work, const Discrete *d, const MeshSpace *coarser, const double *u,
                         Expr e, const Support *over, double *by_value) {
    const MeshSystem *s = d->own;
    const MeshSpace *space = s->space;
    Ledger l;
    double *phi = make_ledger(work, d, u, NULL, &l) ? weigh_walls(work, &l, e, over) : NULL,
           *on_coarser = NEW(work, double, count_values(coarser));
    for (int i = 0; phi && i < (int)count_values(space); i++)
        phi[i] = phi[space->owner[i / space->fields] * space->fields + i % space->fields];
    if (!phi || !on_coarser || !transfer_values(work, space, phi, coarser, on_coarser) ||
        !transfer_values(work, coarser, on_coarser, space, phi))
        return;
    add_residual(work, s, phi, by_value);
    for (int rule = space->problem->part_count; rule < space->rule_count; rule++)
        add_fluxes_of_rule(work, s, rule, e, over, by_value);
}

bool mesh_sensitivity(Scope *scope, const Discrete *d, const Discrete *coarser, const double *u,
                      const Reduction *given, const double point[3], double *slope) {
    MeshSystem *s = d->own;
    const MeshSpace *space = s->space;
    WORK_SCOPE(work, scope);
    double *by_value = NEW(&work, double, count_values(space));
    Reduction r = *given;
    Support over = {0};
    if (!by_value || is_over_time(r.kind) || (r.kind == REDUCE_FLUX && r.place.is_point))
        return false;
    if (r.kind == REDUCE_FLUX) {
        r.kind = REDUCE_BOUNDARY;
        r.e = expr_neg(space->problem->pool, normal_flux(space->problem, r.field));
    }
    expand_unknowns(space, u, 1, s->values);
    if (r.kind != REDUCE_INTEGRAL && r.kind != REDUCE_BOUNDARY) {
        const BatchOrder order = derivatives_of(&work, space, &r.e, 1, false);
        Batch *b = order.outputs ? batch_at(&work, s, order.outputs, order.count, point) : NULL;
        if (b)
            add_derivative(b, 0, 0, 1, by_value);
    } else if (find_support(&work, space, &r, r.e, &over)) {
        add_integral(&work, s, r.e, &over, by_value);
        if (r.kind == REDUCE_BOUNDARY && !r.place.near && has_reactions(space->problem, r.e))
            add_reaction(&work, d, ((const MeshSystem *)coarser->own)->space, u, r.e, &over,
                         by_value);
    }
    csr_apply_transpose(space->trial, slope, by_value);
    return !failed(scope);
}

bool mesh_share_among_cells(Scope *scope, const Discrete *d, const double *by_unknown,
                            double *by_cell) {
    const MeshSpace *space = ((const MeshSystem *)d->own)->space;
    const Nodes *nodes = &space->numbering.nodes;
    const size_t places = (size_t)nodes->cell_count * (size_t)nodes->per_cell;
    WORK_SCOPE(work, scope);
    double *by_node = NEW(&work, double, nodes->count);
    int *cells_at = NEW(&work, int, nodes->count);
    if (failed(scope))
        return false;
    for (int i = 0; i < space->unknowns; i++)
        by_node[space->value_of[i] / space->fields] += by_unknown[i];
    for (size_t k = 0; k < places; k++)
        cells_at[nodes->of_cell[k]]++;
    vector_zero(by_cell, (size_t)nodes->cell_count);
    for (size_t k = 0; k < places; k++)
        by_cell[k / (size_t)nodes->per_cell] +=
            by_node[nodes->of_cell[k]] / cells_at[nodes->of_cell[k]];
    return true;
}
