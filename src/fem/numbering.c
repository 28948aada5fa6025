#include "base/machine.h"
#include "base/numeric.h"
#include "fem/frames.h"
#include "linalg/vector.h"
#include "problem/model/equation.h"

#include <limits.h>

static void find_owners(Scope *scope, MeshSpace *space) {
    const Nodes *nodes = &space->numbering.nodes;
    for (int node = 0; node < nodes->count; node++)
        space->owner[node] = node;
    if (!space->mesh->lattice[0]) {
        pair_periodic_nodes(scope, space);
        return;
    }
    for (int a = 0, stride = 1; a < nodes->dim; a++) {
        const int last = nodes->element->degree * space->mesh->lattice[a];
        const MeshPiece *piece = space->mesh->piece;
        const bool wraps =
            space->problem->periodic[a] && (!piece || piece->whole[a] == space->mesh->lattice[a]);
        for (int node = 0; wraps && node < nodes->count; node++)
            if (node / stride % (last + 1) == last)
                space->owner[node] -= last * stride;
        stride *= last + 1;
    }
}

static void mark_own_nodes(Scope *scope, MeshSpace *space) {
    const Nodes *nodes = &space->numbering.nodes;
    const CellRange own = own_cells(space->mesh);
    space->in_own_cell = NEW(scope, bool, nodes->count);
    for (int cell = own.begin; space->in_own_cell && cell < own.end; cell++)
        for (int i = 0; i < nodes->per_cell; i++)
            space->in_own_cell[nodes_of_cell(nodes, cell)[i]] = true;
}

static void find_reaches(const MeshSpace *space) {
    const Nodes *nodes = &space->numbering.nodes;
#pragma omp parallel for schedule(static) if (nodes->cell_count > PARALLEL_MINIMUM)
    for (int first = 0; first < nodes->cell_count; first += CELL_RUN) {
        const int *end = nodes_of_cell(nodes, min_int(first + CELL_RUN, nodes->cell_count));
        int least = INT_MAX, most = 0;
        for (const int *node = nodes_of_cell(nodes, first); node < end; node++) {
            least = min_int(least, space->owner[*node]);
            most = max_int(most, space->owner[*node]);
        }
        space->reach[first / CELL_RUN] = (NodeRange){least, most + 1};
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
        const bool wants_multipliers = site >= count;
        const int node = wants_multipliers ? site - count : site;
        const bool has_any =
            space->owner[node] == node && (!wants_multipliers || holds_multipliers(space, node));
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

/* The field whose test function goes with the unknown of a free field: itself if that is free too,
 * and otherwise the next of those that only the test frame leaves free. */
static int tested_field(const Frame *trial, const Frame *test, int field) {
    if (!frame_fixes(test, field))
        return field;
    int other = -1;
    for (int earlier = 0; earlier <= field; earlier++)
        if (frame_fixes(test, earlier) && !frame_fixes(trial, earlier))
            do
                other++;
            while (frame_fixes(test, other) || !frame_fixes(trial, other));
    return other;
}

static void add_multiplier_row(const MeshSpace *space, int node, int field, int row, Csr *map) {
    const Nodes *nodes = &space->numbering.nodes;
    const size_t local = space->home[node] % (size_t)nodes->per_cell;
    const int *around = nodes->of_cell + (space->home[node] - local);
    for (int j = 0; j < space->multiplier_nodes; j++)
        if (fabs(space->multiplier_at[local][j]) > HAIR)
            append(map, row, unknown_of(space, nodes->count + space->owner[around[j]], field),
                   space->problem->form.row[field].scale * space->multiplier_at[local][j]);
}

/* How one value follows from the unknowns of its node, in the trial or the test space. */
static void add_row(const MeshSpace *space, const Frames *frames, int image, int field,
                    bool is_test, Csr *map) {
    const int row = image * space->fields + field, node = space->owner[image];
    const FormRow *rows = space->problem->form.row;
    const Frame *trial = frame_of(frames, node),
                *frame = is_test ? test_frame_of(frames, node) : trial;
    map->start[row + 1] = map->start[row];
    if (is_multiplier(space, field)) {
        add_multiplier_row(space, node, field, row, map);
        return;
    }
    for (int unknown = space->first[node]; unknown < space->first[node + 1]; unknown++) {
        const int own = space->value_of[unknown] - node * space->fields;
        append(map, row, unknown,
               rows[own].scale * frame_basis(frame, tested_field(trial, frame, own), field));
    }
}

static Csr *build_map(Scope *scope, const MeshSpace *space, const Frames *frames, bool is_test) {
    const int fields = space->fields, rows = (int)count_values(space);
    int multipliers = 0;
    for (int field = 0; field < fields; field++)
        multipliers += is_multiplier(space, field);
    Csr *map = csr_create(scope, rows,
                          (size_t)rows +
                              (size_t)space->numbering.nodes.count *
                                  (size_t)(multipliers * space->multiplier_nodes) +
                              (size_t)frames->count * (size_t)fields * (size_t)fields + 1);
    for (int node = 0; map && node < space->numbering.nodes.count; node++)
        for (int field = 0; field < fields; field++)
            add_row(space, frames, node, field, is_test, map);
    if (map)
        map->columns = space->unknowns;
    return map;
}

static void fill_fixed_values(const MeshSpace *space, const Frames *frames, double *values) {
    const int fields = space->fields;
    for (int node = 0; node < space->numbering.nodes.count; node++) {
        const Frame *frame = frame_of(frames, space->owner[node]);
        for (int field = 0; field < fields; field++)
            *values++ = frame_fixes(frame, field) ? frame_row(frame, field)[fields] : 0;
    }
}

/* By the tests in the sources. One in a flux is left out: a sliver of a good conductor would spoil
 * the rest of its cell. Where a degree is chosen for an accuracy, sharp sources are cut too; but
 * not on a line, where every layer gets its cells. */
static bool cut_cells(Scope *scope, const Model *model, MeshSpace *space) {
    const Problem *problem = space->problem;
    PlaceTests tests = {0};
    for (int field = 0; field < space->fields; field++)
        add_place_tests(problem->pool, problem->form.row[field].source, &tests);
    for (int k = 0; tests.count && k < space->fields * problem->dim; k++)
        drop_place_tests(problem->pool, problem->form.row[k / problem->dim].flux[k % problem->dim],
                         &tests);
    if (!find_cuts(scope, problem->pool, &tests, space->mesh, NULL, &space->cell_cuts))
        return false;
    return !model->has_free_degree || problem->dim == 1 ||
           cut_for_sharp_sources(scope, space, &space->cell_cuts);
}

/* Tabulates the lower element at the nodes, and combines its functions until each is 1 at one of
 * the first nodes and 0 at the others. */
static bool tabulate_multipliers(Scope *scope, MeshSpace *space, const Element *lower) {
    const Nodes *nodes = &space->numbering.nodes;
    const int count = space->multiplier_nodes = nodes_of_element(lower, nodes->dim);
    double(*table)[MAX_CELL_NODES] = space->multiplier_at =
        scope_alloc(scope, MAX_CELL_NODES, sizeof *table);
    for (int i = 0; table && i < nodes->per_cell; i++) {
        Shares at;
        place_of_node(nodes->element, nodes->dim, i, at);
        const Shapes shapes = shapes_at(lower, nodes->dim, at, 0);
        vector_copy(table[i], shapes.value, (size_t)count);
    }
    for (int k = 0; table && k < count * count; k++) {
        const int pivot = k / count, j = (pivot + k) % count;
        const double factor = table[pivot][j];
        for (int i = 0; i < nodes->per_cell; i++)
            table[i][j] =
                j == pivot ? table[i][j] / factor : table[i][j] - factor * table[i][pivot];
    }
    return table;
}

/* A contact is opened only where its parts share faces within the mesh. */
static void warn_of_closed_seam(Scope *scope, const MeshSpace *space) {
    const Nodes *nodes = &space->numbering.nodes;
    WORK_SCOPE(work, scope);
    unsigned long long *parts = space->problem->reads_far_side && space->mesh->label
                                    ? NEW(&work, unsigned long long, nodes->count)
                                    : NULL;
    for (int k = 0; parts && k < nodes->cell_count * nodes->per_cell; k++)
        parts[nodes->of_cell[k]] |= 1ULL << space->mesh->label[k / nodes->per_cell] % 64;
    for (int node = 0; parts && node < nodes->count; node++)
        if (!(parts[node] & parts[space->owner[node]]) && node != space->owner[node]) {
            warn(scope, "two parts meet across the periodic sides, and are joined there with no "
                        "contact; shift the cell, so that those sides cut through one part");
            return;
        }
}

MeshSpace *mesh_space(Scope *scope, const Model *model, const Mesh *mesh) {
    const Problem *problem = model->problem;
    const Discretization *kind = model->discretization;
    MeshSpace *space = NEW(scope, MeshSpace, 1);
    if (!space)
        return NULL;
    *space = (MeshSpace){.problem = problem, .mesh = mesh, .fields = problem->unknown_count};
    for (int field = 0; field < space->fields; field++)
        space->element[field] =
            is_multiplier(space, field) ? kind->multiplier_element : kind->element;
    if (!number_nodes(scope, mesh, kind->element, &space->numbering) ||
        !find_boundary(scope, mesh, &space->boundary))
        return NULL;
    const size_t values = count_values(space), nodes = (size_t)space->numbering.nodes.count;
    if (values > INT_MAX / 2) {
        refuse(scope, "the mesh would have more than the limit of %d values", INT_MAX / 2);
        return NULL;
    }
    space->owner = NEW(scope, int, nodes);
    space->reach = NEW(scope, NodeRange, mesh->cells.count / CELL_RUN + 1);
    space->first = NEW(scope, int, 2 * nodes + 1);
    space->value_of = NEW(scope, int, values);
    space->group = NEW(scope, unsigned char, values);
    space->lift = NEW(scope, double, values);
    if (failed(scope))
        return NULL;
    find_owners(scope, space);
    if (mesh->piece)
        mark_own_nodes(scope, space);
    warn_of_closed_seam(scope, space);
    if (problem->form.has_multiplier || kind->element->degree > 2)
        space->home = find_homes(scope, &space->numbering.nodes);
    if (problem->form.has_multiplier)
        tabulate_multipliers(scope, space, kind->multiplier_element);
    if (problem->reads_far_side)
        space->locator = locator_create(scope, &space->numbering.nodes);
    find_reaches(space);
    WORK_SCOPE(work, scope);
    Frames frames;
    if (!failed(scope) && cut_cells(scope, model, space) && assign_rules(scope, space) &&
        find_frames(&work, space, &frames)) {
        number_unknowns(space, &frames);
        fill_fixed_values(space, &frames, space->lift);
        space->trial = build_map(scope, space, &frames, false);
        space->test = space->is_skew ? build_map(scope, space, &frames, true) : space->trial;
        for (int k = 0; space->is_skew && k < frames.count; k++)
            space->swaps_equations |= frames.test[k].fixed != frames.trial[k].fixed;
        for (BoundaryPart *p = problem->parts; p < problem->parts + problem->part_count; p++)
            p->is_used = team_any(scope, p->is_used);
        if (!team_any(scope, space->unknowns))
            refuse(scope, "the conditions fix every node of this mesh, so nothing is left to "
                          "solve; refine it");
    }
    return failed(scope) ? NULL : space;
}

bool refresh_lift(Scope *scope, const MeshSpace *space) {
    WORK_SCOPE(work, scope);
    Frames frames;
    if (find_frames(&work, space, &frames))
        fill_fixed_values(space, &frames, space->lift);
    return !failed(scope);
}

bool lift_rate(Scope *scope, const MeshSpace *space, int order, double *values) {
    MeshSpace moving = *space;
    Frames frames;
    Trial trial;
    bool moves = false;
    moving.rules = NEW(scope, BoundaryRule, space->rule_count);
    for (int r = 0; moving.rules && r < space->rule_count; r++) {
        BoundaryRule *rule = &moving.rules[r];
        *rule = space->rules[r];
        for (int k = 0; k < rule->value_count; k++) {
            moves |= expr_uses(space->problem->pool, rule->value[k], VAR_BIT(VAR_T));
            rule->value[k] = condition_on_rate(space->problem, rule->value[k], order);
        }
    }
    moves = team_any(scope, moves);
    /* A rate that is not finite, as that of sqrt(t) at 0, is left out. */
    trial_begin(scope, &trial);
    if (moves && find_frames(scope, &moving, &frames))
        fill_fixed_values(space, &frames, values);
    return trial_end(&trial, EXCUSE_INPUT) && moves;
}
