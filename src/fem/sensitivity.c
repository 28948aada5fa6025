/* The derivative of a measure by the unknowns, which is the source of its adjoint problem. */
#include "expr/calculus.h"
#include "fem/batch.h"
#include "fem/support.h"
#include "fem/system.h"
#include "linalg/vector.h"

/* Output (dim + 1) field + part is the derivative by that part of the field. */
static void add_batch(Batch *b, double *by_value) {
    const MeshSpace *space = b->space;
    const int parts = b->size.dim + 1;
    for (int k = 0; k < space->fields * parts; k++) {
        const int field = k / parts;
        const double *derivative = evaluator_output(b->evaluator, k);
        for (int q = 0; q < b->count * b->points; q++) {
            const int *node = nodes_of_cell(&space->numbering.nodes, b->patch[q / b->points].cell);
            const double *basis = basis_row(b->size, basis_of_field(b, field), q, k % parts);
            for (int i = 0; derivative[q] != 0 && i < nodes_of_field(space, field); i++)
                by_value[node[i] * space->fields + field] +=
                    b->weight[q] * derivative[q] * basis[i];
        }
    }
    b->count = 0;
}

static void add_integral(Scope *work, MeshSystem *s, const Reduction *r, BatchOrder order) {
    Support over = {0};
    Batch *b = find_support(work, s->space, r, r->e, &over)
                   ? batch_create(work, s->space, s->values, order)
                   : NULL;
    if (!b)
        return;
    b->needs_slopes = true;
    for (int k = 0; k < count_supports(s->space, &over); k++)
        for (int p = first_piece(&over.cuts, k); p < first_piece(&over.cuts, k + 1); p++) {
            Patch patch;
            if (patch_of_support(b->space, &over, k, p, &patch) && batch_add(b, patch)) {
                batch_run(b);
                add_batch(b, s->residual);
            }
        }
    batch_run(b);
    add_batch(b, s->residual);
}

bool mesh_sensitivity(Scope *scope, const Discrete *d, const double *u, const Reduction *r,
                      const double point[3], double *slope) {
    MeshSystem *s = d->own;
    const MeshSpace *space = s->space;
    const int parts = space->mesh->dim + 1;
    Expr derivative[4 * MAX_UNKNOWNS];
    WORK_SCOPE(work, scope);
    for (int k = 0; k < space->fields * parts; k++)
        derivative[k] = expr_partial(space->problem->pool, r->e,
                                     variable_of_field(VAR_U + k % parts, k / parts));
    expand_unknowns(space, u, 1, s->values);
    vector_zero(s->residual, count_values(space));
    if (r->kind == REDUCE_INTEGRAL || r->kind == REDUCE_BOUNDARY) {
        add_integral(
            &work, s, r,
            (BatchOrder){derivative, space->fields * parts, RULE_FOR_DATA, is_on_boundary(r)});
    } else {
        Batch *b = batch_at(&work, s, derivative, space->fields * parts, point);
        if (b) {
            b->weight[0] = 1;
            add_batch(b, s->residual);
        }
    }
    csr_apply_transpose(space->trial, slope, s->residual);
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
