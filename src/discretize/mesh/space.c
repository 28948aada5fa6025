#include "discretize/mesh/space.h"

#include "base/numeric.h"
#include "discretize/mesh/frames.h"
#include "discretize/mesh/rules.h"
#include "expr/calculus.h"
#include "expr/evaluate.h"
#include "linalg/products.h"
#include "linalg/vector.h"

#include <limits.h>

static void find_owners(MeshSpace *space) {
    const Nodes *nodes = &space->numbering.nodes;
    for (int node = 0; node < nodes->count; node++)
        space->owner[node] = node;
    for (int a = 0, stride = 1; a < nodes->dim; a++) {
        const int last = nodes->order * space->mesh->lattice[a];
        for (int node = 0; space->problem->periodic[a] && node < nodes->count; node++)
            if (node / stride % (last + 1) == last)
                space->owner[node] -= last * stride;
        stride *= last + 1;
    }
}

static int unknown_of(const MeshSpace *space, int site, int field) {
    int unknown = space->first[site];
    while (space->value_of[unknown] % space->fields != field)
        unknown++;
    return unknown;
}

static void number_unknowns(MeshSpace *space, const Frames *frames) {
    const int count = space->numbering.nodes.count;
    for (int site = 0; site < 2 * count; site++) {
        const int node = site % count;
        const bool wants_multipliers = site >= count;
        const bool has_any =
            space->owner[node] == node && (!wants_multipliers || is_corner_node(space, node));
        const Frame *frame = frame_of(frames, node);
        for (int field = 0; has_any && field < space->fields; field++)
            if (is_multiplier(space, field) == wants_multipliers && !frame_fixes(frame, field)) {
                space->group[space->unknowns] =
                    (unsigned char)(space->problem->form.row[field].group +
                                    field % parts_of_unknown(space->problem));
                space->value_of[space->unknowns++] = node * space->fields + field;
            }
        space->first[site + 1] = space->unknowns;
    }
    space->primal = space->first[count];
}

static void append(Csr *map, int row, int column, double value) {
    map->column[map->start[row + 1]] = column;
    map->value[map->start[row + 1]] = value;
    map->start[row + 1] += value != 0;
}

/* How one value follows from the unknowns of its node. */
static void add_row(const MeshSpace *space, const Frames *frames, int row, int field, Csr *map) {
    const int node = space->owner[row / space->fields], count = space->numbering.nodes.count;
    const FormRow *rows = space->problem->form.row;
    const Frame *frame = frame_of(frames, node);
    map->start[row + 1] = map->start[row];
    if (is_multiplier(space, field)) {
        const bool is_corner = is_corner_node(space, node);
        for (int end = 0; end < (is_corner ? 1 : 2); end++) {
            const int corner =
                is_corner ? node : space->owner[space->numbering.lineage[node].parent[end]];
            append(map, row, unknown_of(space, count + corner, field),
                   rows[field].scale / (is_corner ? 1 : 2));
        }
        return;
    }
    for (int unknown = space->first[node]; unknown < space->first[node + 1]; unknown++) {
        const int own = space->value_of[unknown] % space->fields;
        append(map, row, unknown,
               rows[own].scale *
                   (frame_fixes(frame, field) ? -frame_row(frame, field)[own] : own == field));
    }
}

static Csr *build_map(Scope *scope, const MeshSpace *space, const Frames *frames, bool is_test) {
    const int fields = space->fields, rows = (int)count_values(space);
    Csr *map = csr_create(scope, rows,
                          (size_t)rows * (space->problem->form.has_multiplier ? 2 : 1) +
                              (size_t)frames->count * (size_t)fields * (size_t)fields + 1);
    for (int row = 0; map && row < rows; row++) {
        const Frame *frame = frame_of(frames, space->owner[row / fields]);
        int field = row % fields;
        /* The equations that are swapped come in pairs. */
        if (is_test && frame && frame->equation_of &&
            frame_fixes(frame, field) != frame_fixes(frame, frame->equation_of[field]))
            field = frame->equation_of[field];
        add_row(space, frames, row, field, map);
        if (!is_test && frame_fixes(frame, field))
            space->lift[row] = frame_row(frame, field)[fields];
    }
    if (map)
        map->columns = space->unknowns;
    return map;
}

MeshSpace *mesh_space(Scope *scope, const Problem *problem, const Mesh *mesh, int order) {
    MeshSpace *space = NEW(scope, MeshSpace, 1);
    if (!space)
        return NULL;
    *space = (MeshSpace){.problem = problem, .mesh = mesh, .fields = problem->unknown_count};
    if (!number_nodes(scope, mesh, order, &space->numbering) ||
        !find_boundary(scope, mesh, &space->boundary))
        return NULL;
    const size_t values = count_values(space), nodes = (size_t)space->numbering.nodes.count;
    if (values > INT_MAX / 2) {
        refuse(scope, "the mesh would have more than the limit of %d values", INT_MAX / 2);
        return NULL;
    }
    space->owner = NEW(scope, int, nodes);
    space->first = NEW(scope, int, 2 * nodes + 1);
    space->value_of = NEW(scope, int, values);
    space->group = NEW(scope, unsigned char, values);
    space->lift = NEW(scope, double, values);
    if (failed(scope))
        return NULL;
    find_owners(space);
    Scope work = scope_beside(scope);
    Frames frames;
    if (assign_rules(scope, space) && find_frames(&work, space, &frames)) {
        number_unknowns(space, &frames);
        space->trial = build_map(scope, space, &frames, false);
        space->test =
            space->swaps_equations ? build_map(scope, space, &frames, true) : space->trial;
        if (!space->unknowns)
            refuse(scope, "the conditions fix every node of this mesh, so nothing is left to "
                          "solve; refine it");
    }
    scope_free(&work);
    return failed(scope) ? NULL : space;
}

bool lift_rate(Scope *scope, const MeshSpace *space, int order, double *values) {
    Pool *pool = space->problem->pool;
    MeshSpace moving = *space;
    Frames frames;
    bool moves = false;
    moving.rules = NEW(scope, BoundaryRule, space->rule_count);
    for (int r = 0; moving.rules && r < space->rule_count; r++) {
        moving.rules[r] = space->rules[r];
        for (Expr *b = moving.rules[r].value;
             b < moving.rules[r].value + moving.rules[r].value_count; b++) {
            Expr rate = expr_without(pool, *b, VARS_UNKNOWN);
            for (int k = 0; k < order; k++)
                rate = expr_partial(pool, rate, VAR_T);
            moves |= rate != ZERO;
            *b = rate;
            for (int field = 0; field < space->fields; field++) {
                const int u = variable_of_field(VAR_U, field);
                *b = expr_add(
                    pool, *b,
                    expr_mul(
                        pool,
                        expr_partial(pool, space->rules[r].value[b - moving.rules[r].value], u),
                        expr_variable(pool, u)));
            }
        }
    }
    if (!moves || !find_frames(scope, &moving, &frames)) {
        /* A rate that is not finite, as that of sqrt(t) at 0, is left out. */
        if (scope->context->error == ERROR_INPUT)
            clear_error(scope);
        return false;
    }
    for (int row = 0; row < (int)count_values(space); row++) {
        const Frame *frame = frame_of(&frames, space->owner[row / space->fields]);
        values[row] = frame_fixes(frame, row % space->fields)
                          ? frame_row(frame, row % space->fields)[space->fields]
                          : 0;
    }
    return true;
}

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

bool sample_field(Scope *scope, const MeshSpace *space, Expr e, const double *state, int field,
                  double *values) {
    enum { RUN = 256 };
    const Nodes *nodes = &space->numbering.nodes;
    Scope work = scope_beside(scope);
    Evaluator *evaluator =
        evaluator_create(&work, space->problem->pool, &e, 1, (Variation){0}, RUN);
    double x[3][RUN] = {{0}}, u[MAX_UNKNOWNS][RUN] = {{0}}, label[RUN] = {0};
    const double *inputs[MAX_UNKNOWNS * VAR_COUNT] = {x[0], x[1], x[2], [VAR_LABEL] = label};
    int *label_of = space->mesh->label && expr_uses(space->problem->pool, e, VAR_BIT(VAR_LABEL))
                        ? NEW(&work, int, nodes->count)
                        : NULL;
    for (size_t k = 0; label_of && k < (size_t)nodes->cell_count * (size_t)nodes->per_cell; k++)
        label_of[nodes->of_cell[k]] = space->mesh->label[k / (size_t)nodes->per_cell];
    for (int f = 0; f < space->fields; f++)
        inputs[variable_of_field(VAR_U, f)] = u[f];
    for (int start = 0; evaluator && start < nodes->count; start += RUN) {
        const int count = min_int(RUN, nodes->count - start);
        for (int i = 0; i < count; i++) {
            for (int a = 0; a < 3; a++)
                x[a][i] = nodes->point[start + i][a];
            for (int f = 0; state && f < space->fields; f++)
                u[f][i] = state[(start + i) * space->fields + f];
            label[i] = label_of ? label_of[start + i] : 0;
        }
        evaluator_run(evaluator, inputs);
        for (int i = 0; i < count; i++)
            values[(start + i) * space->fields + field] = evaluator_output(evaluator, 0)[i];
    }
    scope_free(&work);
    return !failed(scope);
}
