/* The couplings across open faces, through other(). They are few, so they are listed one by one,
 * and added to a matrix that knows only the cells. */
#include "expr/calculus.h"
#include "expr/expr.h"
#include "fem/batch.h"
#include "fem/system.h"
#include "linalg/products.h"

typedef struct {
    Scope *scope;
    Entry *entry; /* by values */
    size_t count, capacity;
} Couplings;

/* Output row * fields + field is the derivative of a row's flux by other(field). */
static void add_point(Couplings *c, const Batch *b, int q) {
    const Nodes *nodes = &b->space->numbering.nodes;
    const int fields = b->space->fields, n = nodes->per_cell;
    const int *near = nodes_of_cell(nodes, b->patch[0].cell),
              *far = nodes_of_cell(nodes, b->far[q].cell);
    const Shapes trial = shapes_at(nodes->element, nodes->dim, b->far[q].at, 0);
    for (int pair = 0; pair < fields * fields; pair++) {
        const double weight = -b->weight[q] * evaluator_output(b->evaluator, pair)[q];
        for (int k = 0; k < n * n && weight != 0; k++) {
            const double test = basis_values(b, q)[k / n];
            if (fabs(test) < HAIR || fabs(trial.value[k % n]) < HAIR) /* a node off the face */
                continue;
            if (!(c->entry = scope_grow(c->scope, c->entry, c->count, &c->capacity, sizeof(Entry))))
                return;
            c->entry[c->count++] =
                (Entry){near[k / n] * fields + pair / fields, far[k % n] * fields + pair % fields,
                        weight * test * trial.value[k % n]};
        }
    }
}

static void add_rule(Couplings *c, const MeshSystem *s, int rule) {
    const MeshSpace *space = s->space;
    const int fields = space->fields;
    Pool *pool = space->problem->pool;
    Expr outputs[MAX_UNKNOWNS * MAX_UNKNOWNS + 1], any = ZERO;
    for (int pair = 0; pair < fields * fields; pair++) {
        outputs[pair] = expr_partial(pool, space->rules[rule].flux[pair / fields],
                                     variable_of_field(VAR_OTHER, pair % fields));
        any = outputs[pair] != ZERO ? outputs[pair] : any;
    }
    outputs[(ptrdiff_t)fields * fields] = expr_variable(pool, VAR_OTHER);
    Batch *b = any == ZERO
                   ? NULL
                   : batch_create(c->scope, space, s->values,
                                  (BatchOrder){outputs, fields * fields + 1, RULE_FOR_DATA, true});
    for (int f = 0; b && f < space->boundary.count && !failed(c->scope); f++)
        for (int p = first_piece(&space->facet_cuts, f); p < first_piece(&space->facet_cuts, f + 1);
             p++) {
            if (space->rule_of_piece[p] != rule)
                continue;
            batch_add(b, facet_patch(&space->boundary.facet[f], piece_at(&space->facet_cuts, p)));
            batch_run(b);
            for (int q = 0; q < b->points && !failed(c->scope); q++)
                if (b->far[q].cell >= 0)
                    add_point(c, b, q);
            b->count = 0;
        }
}

Csr *with_contacts(Scope *scope, const MeshSystem *s, Csr *matrix) {
    const MeshSpace *space = s->space;
    WORK_SCOPE(work, scope);
    Couplings c = {.scope = &work};
    for (int rule = space->problem->part_count; space->locator && rule < space->rule_count; rule++)
        add_rule(&c, s, rule);
    if (!c.count || failed(scope))
        return failed(scope) ? NULL : matrix;
    const Csr *by_values = csr_from_entries(&work, (int)count_values(space), c.entry, c.count),
              *tests = csr_transpose(&work, space->test);
    Csr *across =
        by_values && tests ? csr_triple_product(&work, tests, by_values, space->trial) : NULL;
    if (across)
        csr_sort_rows(across);
    return across ? csr_add(scope, 1, matrix, 1, across) : NULL;
}
