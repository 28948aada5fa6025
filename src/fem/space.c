#include "fem/space.h"

#include "base/numeric.h"
#include "expr/expr.h"
#include "linalg/products.h"
#include "linalg/vector.h"

void expand_unknowns(const MeshSpace *space, const double *u, double share, double *values) {
    vector_scale(values, share, space->lift, count_values(space));
    if (u)
        csr_multiply_add(space->trial, values, values, u);
}

void pick_unknowns(const MeshSpace *space, const double *values, double *u) {
    for (int i = 0; i < space->unknowns; i++)
        u[i] = values[space->value_of[i]] /
               space->problem->form.row[space->value_of[i] % space->fields].scale;
}

void test_values(const MeshSpace *space, double factor, const double *values, double *out) {
    const Csr *test = space->test;
    vector_zero(out, (size_t)space->unknowns);
    for (int row = 0; row < test->n; row++)
        for (size_t e = test->start[row]; e < test->start[row + 1]; e++)
            out[test->column[e]] += factor * test->value[e] * values[row];
}

const int *find_sides(Scope *scope, const MeshSpace *space) {
    const Nodes *nodes = &space->numbering.nodes;
    int *cell_of = has_two_sides(space) ? NEW(scope, int, nodes->count) : NULL;
    for (int k = 0; cell_of && k < nodes->cell_count * nodes->per_cell; k++)
        cell_of[nodes->of_cell[k]] = k / nodes->per_cell;
    return cell_of;
}

bool sample_field(Scope *scope, const MeshSpace *space, Expr e, const double *state, int field,
                  double *values) {
    enum { RUN = 256 };
    const Nodes *nodes = &space->numbering.nodes;
    WORK_SCOPE(work, scope);
    Evaluator *evaluator =
        evaluator_create(&work, space->problem->pool, &e, 1, (Variation){0}, RUN);
    double x[3][RUN] = {{0}}, u[MAX_UNKNOWNS][RUN] = {{0}}, label[RUN] = {0};
    const double *inputs[MAX_UNKNOWNS * VAR_COUNT] = {x[0], x[1], x[2], [VAR_LABEL] = label};
    int *label_of = space->mesh->label && expr_uses(space->problem->pool, e, VAR_BIT(VAR_LABEL))
                        ? NEW(&work, int, nodes->count)
                        : NULL;
    for (size_t k = 0; label_of && k < (size_t)nodes->cell_count * (size_t)nodes->per_cell; k++)
        label_of[nodes->of_cell[k]] = space->mesh->label[k / (size_t)nodes->per_cell];
    const int *cell_of = find_sides(&work, space);
    for (int f = 0; f < space->fields; f++)
        inputs[variable_of_field(VAR_U, f)] = u[f];
    for (int start = 0; evaluator && start < nodes->count; start += RUN) {
        const int count = min_int(RUN, nodes->count - start);
        for (int i = 0; i < count; i++) {
            const double *own = nodes->point[start + i];
            Point centre = {own[0], own[1], own[2]};
            if (cell_of)
                cell_centre(space->mesh, cell_of[start + i], centre);
            for (int a = 0; a < 3; a++)
                x[a][i] = own[a] + SEAM_INSET * (centre[a] - own[a]);
            for (int f = 0; state && f < space->fields; f++)
                u[f][i] = state[(start + i) * space->fields + f];
            label[i] = label_of ? label_of[start + i] : 0;
        }
        evaluator_run(evaluator, inputs);
        for (int i = 0; i < count; i++)
            values[(start + i) * space->fields + field] = evaluator_output(evaluator, 0)[i];
    }
    return !failed(scope);
}
