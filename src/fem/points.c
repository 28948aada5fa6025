#include "expr/expr.h"
#include "fem/batch.h"
#include "fem/system.h"
#include "linalg/vector.h"

/* A slope has a value on each side of a facet. So that the side does not depend on the order of the
 * cells, we take the one that a tiny step leads to, in a direction that no facet is likely to have.
 * `*claim` ranks the cell against those of other pieces. */
static Location locate_on_one_side(const Locator *locator, double extent, const double point[3],
                                   double *claim) {
    static const double step[] = {0.8e-8, 0.53e-8, 0.29e-8}; /* in shares of the extent */
    const double most_gain = 1e-5;                           /* of depth, by the step */
    Point aside;
    for (int a = 0; a < 3; a++)
        aside[a] = point[a] + step[a] * extent;
    const Location beside = locate(locator, aside, -1), place = locate(locator, point, beside.cell);
    *claim = place.cell < 0 ? -HUGE_VAL
                            : clamp(beside.depth, place.depth - most_gain, place.depth + most_gain);
    return place;
}

/* Among the own cells. Of a team, only one member finds the point. */
static Location locate_own(MeshSystem *s, const double point[3]) {
    const CellRange own = own_cells(s->space->mesh);
    Nodes *nodes = s->locator ? NULL : NEW(s->scope, Nodes, 1);
    if (nodes) {
        *nodes = s->space->numbering.nodes;
        nodes->of_cell += (size_t)own.begin * (size_t)nodes->per_cell;
        nodes->curve = nodes->curve ? nodes->curve + own.begin : NULL;
        nodes->cell_count = own.end - own.begin;
        s->locator = locator_create(s->scope, nodes);
    }
    double claim = -HUGE_VAL;
    Location place = {.cell = -1};
    if (s->locator)
        place = locate_on_one_side(s->locator, mesh_extent(s->space->mesh), point, &claim);
    const int finder = team_winner(s->scope, claim);
    place.cell = place.cell >= 0 && finder == team_member(s->scope) ? place.cell + own.begin : -1;
    return place;
}

/* A point just outside may lie between a curved edge and its cell. */
Batch *batch_at(Scope *scope, MeshSystem *s, const Expr *outputs, int count,
                const double point[3]) {
    const double curved_reach = 0.1;    /* in shares of a cell */
    const double straight_reach = 1e-3; /* for coordinates that were typed to a few digits */
    const Nodes *nodes = &s->space->numbering.nodes;
    const Location place = locate_own(s, point);
    Batch *b = batch_create(scope, s->space, s->values, (BatchOrder){outputs, count, 1, false});
    if (!b || place.cell < 0 ||
        place.depth < (s->space->mesh->curve ? -curved_reach : -straight_reach))
        return NULL;
    b->rule[0].point[0] = shapes_at(nodes->element, nodes->dim, place.at, 1);
    b->needs_slopes = true;
    leave_axis(b);
    batch_add(b, (Patch){place.cell, WHOLE_CELL, NULL});
    batch_run(b);
    return b;
}

/* e must be within_own_cell already. */
static double read_point(Scope *scope, MeshSystem *s, Expr e, const double point[3]) {
    WORK_SCOPE(work, scope);
    const Batch *b = batch_at(&work, s, &e, 1, point);
    double value = b ? *evaluator_output(b->evaluator, 0) : MISSING;
    team_take_best(scope, b != NULL, &value, sizeof value);
    return value;
}

bool value_at_point(Scope *scope, MeshSystem *s, Expr e, const double point[3], double *value) {
    *value = read_point(scope, s, within_own_cell(s->space->problem->pool, e), point);
    return !failed(scope);
}

bool mesh_at_points(Scope *scope, const Discrete *d, const double *u, Expr e, const Point *points,
                    int count, double *values) {
    MeshSystem *s = d->own;
    const Expr own = within_own_cell(s->space->problem->pool, e);
    expand_unknowns(s->space, u, 1, s->values);
    for (int p = 0; p < count && !failed(scope); p++)
        values[p] = read_point(scope, s, own, points[p]);
    return !failed(scope);
}

/* The node at which each point of the rule RULE_NODES lies. */
static int node_of_point(const Batch *b, int q) {
    const Nodes *nodes = &b->space->numbering.nodes;
    int i = 0;
    while (i + 1 < nodes->per_cell && basis_values(b, q)[i] < 0.5)
        i++;
    return nodes_of_cell(nodes, b->patch[q / b->points].cell)[i];
}

bool mesh_at_nodes(Scope *scope, const Discrete *d, const double *u, Expr e, double *values,
                   Interval *extremes) {
    MeshSystem *s = d->own;
    const Nodes *nodes = &s->space->numbering.nodes;
    const Expr own = within_own_cell(s->space->problem->pool, e);
    WORK_SCOPE(work, scope);
    int *cells_at = NEW(&work, int, nodes->count);
    Batch *b = batch_create(&work, s->space, s->values, (BatchOrder){&own, 1, RULE_NODES, false});
    if (!b || !cells_at)
        return false;
    expand_unknowns(s->space, u, 1, s->values);
    leave_axis(b);
    *extremes = (Interval){HUGE_VAL, -HUGE_VAL};
    for (int cell = 0; cell < nodes->cell_count; cell++) {
        if (!batch_add(b, (Patch){cell, WHOLE_CELL, NULL}) && cell + 1 < nodes->cell_count)
            continue;
        batch_run(b);
        const double *value = evaluator_output(b->evaluator, 0);
        for (int q = 0; q < b->count * b->points; q++) {
            const int node = node_of_point(b, q);
            const double mean = cells_at[node]++ ? values[node] : value[q];
            values[node] = mean + (value[q] - mean) / cells_at[node];
            if (is_own_cell(s->space->mesh, b->patch[q / b->points].cell))
                *extremes =
                    (Interval){fmin(extremes->low, value[q]), fmax(extremes->high, value[q])};
        }
        b->count = 0;
    }
    *extremes = team_hull(scope, *extremes);
    return !failed(scope);
}

static void add_source(Scope *work, MeshSystem *s, const PointSource *source, int field,
                       double *residual) {
    const MeshSpace *space = s->space;
    const Problem *problem = space->problem;
    Evaluator *place = point_evaluator(work, problem->pool, source->at, 3);
    if (!place)
        return;
    const Point at = {evaluate_point(place, NULL), *evaluator_output(place, 1),
                      *evaluator_output(place, 2)};
    const Expr strength =
        expr_mul(problem->pool, problem->form.row[field].factor, source->strength);
    const Batch *b = batch_at(work, s, &strength, 1, at);
    if (!team_any(work, b) && !problem->evolution.changes)
        refuse_at(work, problem->source, NULL, "the point source at %s is outside the mesh",
                  problem_point(work, problem, at));
    for (int i = 0; b && i < nodes_of_field(space, field); i++)
        residual[nodes_of_cell(&space->numbering.nodes, b->patch[0].cell)[i] * space->fields +
                 field] += *evaluator_output(b->evaluator, 0) * basis_of_field(b, field)[i];
}

bool add_point_sources(MeshSystem *s, double *residual) {
    const Problem *problem = s->space->problem;
    for (int k = 0; k < problem->source_count && !problem->homogeneous; k++)
        for (int field = 0; field < problem->unknown_count; field++) {
            WORK_SCOPE(work, s->scope);
            if (problem->form.row[field].equation == problem->sources[k].equation)
                add_source(&work, s, &problem->sources[k], field, residual);
        }
    return !failed(s->scope);
}

/* strength * phi_i(x) phi_j(x), for the unknowns of the cell that holds x. Returns the end. */
static Entry *add_point_mass(Scope *work, MeshSystem *s, const PointSource *mass, Entry *next) {
    const MeshSpace *space = s->space;
    double *by_value = NEW(work, double, count_values(space)),
           *rows = NEW(work, double, space->unknowns),
           *columns = NEW(work, double, space->unknowns);
    PointSource unit = *mass;
    if (failed(work))
        return next;
    add_source(work, s, mass, mass->equation, by_value);
    test_values(space, space->problem->negated ? -1 : 1, by_value, rows);
    vector_zero(by_value, count_values(space));
    unit.strength =
        expr_div(space->problem->pool, ONE, space->problem->form.row[mass->equation].factor);
    add_source(work, s, &unit, mass->equation, by_value);
    csr_apply_transpose(space->trial, columns, by_value);
    for (int i = 0; i < space->unknowns; i++)
        for (int j = 0; rows[i] != 0 && j < space->unknowns; j++)
            if (columns[j] != 0)
                *next++ = (Entry){i, j, rows[i] * columns[j]};
    return next;
}

const Csr *with_point_masses(Scope *scope, MeshSystem *s, const Csr *mass) {
    const Problem *problem = s->space->problem;
    const int most = s->space->numbering.nodes.per_cell * s->space->fields;
    if (!problem->point_mass_count)
        return mass;
    WORK_SCOPE(work, scope);
    Entry *entries = NEW(&work, Entry, problem->point_mass_count * most * most), *next = entries;
    for (int k = 0; k < problem->point_mass_count && !failed(scope); k++) {
        WORK_SCOPE(own, &work);
        next = add_point_mass(&own, s, &problem->point_masses[k], next);
    }
    const Csr *points =
        failed(scope) ? NULL : csr_from_entries(&work, mass->n, entries, (size_t)(next - entries));
    Csr *sum = points ? csr_add(scope, 1, mass, 1, points) : NULL;
    if (sum)
        sum->is_complex = mass->is_complex;
    return sum;
}
