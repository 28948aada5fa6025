#include "fem/frames.h"

#include "base/numeric.h"
#include "base/roots.h"
#include "expr/calculus.h"
#include "expr/expr.h"
#include "geometry/mesh/faces.h"

#include <stdlib.h>
#include <string.h>

/* A rule that reaches a node. */
typedef struct {
    int owner, node, part, rule, order, label;
    Point normal;
    Point inset; /* to where its data are read, on its own side of a slit */
} Contact;

typedef struct {
    Scope *scope;
    const MeshSpace *space;
    Contact *contacts;
    size_t count, capacity;
    int *last_rule;         /* 1 + that of the last facet that touched each node */
    Evaluator **evaluators; /* for each rule: each condition, and then its derivatives */
    Evaluator **slopes;     /* for each skew rule; see slope_evaluator */
    double at[MAX_UNKNOWNS * VAR_COUNT], generic[MAX_UNKNOWNS * VAR_COUNT];
    Evaluator *present; /* with the output and the variable, for the search for a root */
    int output, variable;
} Framer;

static Contact *touch(Framer *f, int node, int rule) {
    Contact *all = scope_grow(f->scope, f->contacts, f->count, &f->capacity, sizeof *all);
    if (!all)
        return NULL;
    f->contacts = all;
    all[f->count] = (Contact){.owner = f->space->owner[node],
                              .node = node,
                              .part = f->space->rules[rule].part,
                              .rule = rule,
                              .order = (int)f->count};
    return &all[f->count++];
}

/* Along the normal, so that a test of the place along the facet is not changed. */
static void step_into_cell(const Mesh *mesh, const Facet *facet, Point step) {
    const CellMap map = map_corners(mesh->dim, mesh->point, cell_corners(mesh, facet->cell));
    double squares = 0;
    for (int a = 0; a < mesh->dim; a++)
        squares += square(step[a] = share_gradient(&map, mesh->dim, facet->opposite, a));
    for (int a = 0; a < mesh->dim; a++)
        step[a] *= SEAM_INSET / squares;
}

static void touch_facet(Framer *f, const Facet *facet, int rule) {
    const Nodes *nodes = &f->space->numbering.nodes;
    const BoundaryRule *own = &f->space->rules[rule];
    bool needs_normal = own->is_skew;
    for (int k = 0; k < own->value_count; k++)
        needs_normal |= expr_uses(f->space->problem->pool, own->value[k], VARS_NORMAL);
    Point inset = {0};
    if (f->space->mesh->has_seams)
        step_into_cell(f->space->mesh, facet, inset);
    for (int i = 0; i < nodes->per_cell; i++) {
        Shares at;
        place_of_node(nodes->element, nodes->dim, i, at);
        const int node = nodes_of_cell(nodes, facet->cell)[i];
        if (at[facet->opposite] != 0 || (!needs_normal && f->last_rule[node] == rule + 1))
            continue;
        f->last_rule[node] = rule + 1;
        Contact *contact = touch(f, node, rule);
        if (contact)
            memcpy(contact->inset, inset, sizeof inset);
        if (contact && f->space->mesh->label)
            contact->label = f->space->mesh->label[facet->cell];
        if (contact && needs_normal)
            facet_normal(f->space, facet, at, (Point){0}, contact->normal);
    }
}

/* The members of a group that are no facets of the boundary. Returns their number. */
static int touch_group(Framer *f, const Group *group, int part) {
    const Mesh *mesh = f->space->mesh;
    const Simplices *members = group->has_label ? &mesh->cells : &group->members;
    int found = 0, node[MAX_CELL_NODES];
    for (int m = 0; m < members->count; m++) {
        const int *vertex = members->vertex + (size_t)m * (size_t)(group->dim + 1);
        if (group->has_label ? !group->has_label[cell_label(mesh, m)]
                             : group->dim == mesh->dim - 1 &&
                                   find_facet(&f->space->boundary, mesh->dim, vertex) >= 0)
            continue;
        found++;
        for (int i = simplex_nodes(&f->space->numbering, group->dim, vertex, node); i--;)
            touch(f, node[i], part);
    }
    return found;
}

/* Returns how many points or faces it has. */
static int touch_inner_place(Framer *f, const Place *place, int part) {
    const Mesh *mesh = f->space->mesh;
    Boundary faces = {0};
    int found = 0, node[MAX_CELL_NODES];
    for (int v = 0; place->is_point && v < mesh->vertex_count; v++)
        if (is_same_place(mesh, mesh->point[v], place->point))
            found += !!touch(f, f->space->numbering.of_vertex[v], part);
    if (place->near)
        facets_between(f->scope, mesh, place->near, place->far, &faces);
    for (int k = 0; k < faces.count; k++)
        for (int i =
                 simplex_nodes(&f->space->numbering, mesh->dim - 1, faces.facet[k].vertex, node);
             i--;)
            touch(f, node[i], part);
    return found + faces.count;
}

static bool touch_groups(Framer *f, int index) {
    const Mesh *mesh = f->space->mesh;
    BoundaryPart *part = &f->space->problem->parts[index];
    int inside = touch_inner_place(f, &part->place, index), members = 0;
    for (int g = 0; part->place.groups && g < mesh->group_count; g++)
        if (part->place.groups[g]) {
            inside += touch_group(f, &mesh->groups[g], index);
            members += mesh->groups[g].members.count;
        }
    part->is_used |= inside > 0;
    if (inside && f->space->rules[index].value_count < part->conditions.count)
        return refuse_at(
            f->scope, part->source, NULL,
            "%s is not all made of facets of the boundary, so it takes conditions on values only",
            part->place.source.text);
    return !(part->place.groups || is_inner_place(&part->place)) ||
           team_any(f->scope, inside || members) || refuse_empty_place(f->scope, &part->place);
}

/* By node, and then the later part first. */
static int compare_contacts(const void *first, const void *second) {
    const Contact *a = first, *b = second;
    if (a->owner != b->owner)
        return a->owner - b->owner;
    return a->part != b->part ? b->part - a->part : a->order - b->order;
}

static Evaluator *rule_evaluator(Scope *scope, const Problem *problem, const BoundaryRule *rule) {
    Expr outputs[MAX_UNKNOWNS * (MAX_UNKNOWNS + 1)] = {ZERO};
    int count = 0;
    for (int k = 0; k < rule->value_count; k++) {
        outputs[count++] = rule->value[k];
        for (int field = 0; field < problem->unknown_count; field++)
            outputs[count++] =
                expr_partial(problem->pool, rule->value[k], variable_of_field(VAR_U, field));
    }
    return point_evaluator(scope, problem->pool, outputs, max_int(count, 1));
}

static double condition_at(void *context, double value) {
    Framer *f = context;
    f->at[f->variable] = value;
    evaluate_point(f->present, f->at);
    f->at[f->variable] = 0;
    return *evaluator_output(f->present, f->output);
}

/* A condition that is not linear must hold one field only. Its positive root is preferred. */
static void solve_for_value(Framer *f, Expr e, double *row) {
    const int fields = f->space->fields;
    int held = 0;
    for (int field = 0; field < fields; field++) {
        row[field] = expr_uses_field(f->space->problem->pool, e, field, VAR_BIT(VAR_U));
        f->variable = row[field] != 0 ? variable_of_field(VAR_U, field) : f->variable;
        held += row[field] != 0;
    }
    row[fields] = condition_at(f, 0) == 0 ? 0 : root_outwards(condition_at, f, 1);
    row[fields] = isnan(row[fields]) ? root_outwards(condition_at, f, -1) : row[fields];
    row[fields] = held == 1 ? row[fields] : MISSING;
}

/* Adds rows while the test frame lags. It fixes the same fields as the trial frame where it can. */
static void catch_up(const Problem *problem, const Frame *trial, FrameRow *rows, int count,
                     Frame *test) {
    const double loyalty = 8; /* the factor by which a pivot must be better, to be taken instead */
    double preference[MAX_UNKNOWNS];
    for (int field = 0; field < trial->fields; field++)
        preference[field] =
            problem->form.row[field].scale * (frame_fixes(trial, field) ? loyalty : 1);
    for (int k = 0; k < count && test->rank < trial->rank; k++)
        frame_add(test, rows[k], preference, 0);
}

static void constrain_tests(Framer *f, const Contact *contact, FrameRow *values, const Frame *trial,
                            Frame *test) {
    const Problem *problem = f->space->problem;
    const BoundaryRule *rule = &f->space->rules[contact->rule];
    FrameRow rows[MAX_UNKNOWNS];
    memcpy(f->generic, f->at, VAR_U * sizeof *f->at);
    if (rule->is_skew)
        catch_up(problem, trial, rows,
                 unknown_fluxes(problem, &rule->slopes, f->slopes[contact->rule], f->generic, rows),
                 test);
    catch_up(problem, trial, values, rule->value_count, test);
    for (int field = 0; field < trial->fields && test->rank < trial->rank; field++) {
        FrameRow alone = {0};
        alone[field] = frame_fixes(trial, field);
        frame_add(test, alone, NULL, 0);
    }
}

/* Where two walls fix different things, their test spaces may leave no equation that holds the last
 * unknown. Such a corner takes the trial space, which the fluxes keep consistent. */
static void copy_frame(Frame *test, const Frame *trial) {
    memcpy(test->rows, trial->rows,
           (size_t)trial->fields * (size_t)(trial->fields + 1) * sizeof(double));
    test->fixed = trial->fixed;
    test->rank = trial->rank;
}

static bool impose(Framer *f, const Contact *contact, Frame *frame, Frame *test) {
    const double corner_sine = 0.3; /* normals closer than 17 degrees belong to one smooth wall */
    const Problem *problem = f->space->problem;
    const BoundaryRule *rule = &f->space->rules[contact->rule];
    const int fields = f->space->fields;
    const double length = hypot(hypot(contact->normal[0], contact->normal[1]), contact->normal[2]);
    for (int a = 0; a < 3; a++) {
        f->at[a] = f->space->numbering.nodes.point[contact->node][a] + contact->inset[a];
        f->at[VAR_NORMAL + a] = contact->normal[a] / length;
    }
    f->at[VAR_LABEL] = contact->label;
    f->present = f->evaluators[contact->rule];
    const int rank_before = frame->rank;
    FrameRow rows[MAX_UNKNOWNS];
    for (int k = 0; k < rule->value_count; k++) {
        double *row = rows[k], sum = 0;
        f->output = k * (fields + 1);
        row[fields] = -condition_at(f, 0);
        for (int field = 0; field < fields; field++)
            sum += row[field] = *evaluator_output(f->present, f->output + 1 + field);
        if (problem->pool->nodes[rule->value[k]].degree == DEGREE_NONLINEAR) {
            solve_for_value(f, rule->value[k], row);
            sum = 0;
        }
        row[fields] = problem->homogeneous || problem->has_zero_values ? 0 : row[fields];
        if (!isfinite(sum + row[fields]))
            return refuse_at(f->scope, problem->parts[rule->part].source, NULL,
                             "the condition gives no finite value at %s%s",
                             problem_point(f->scope, problem, f->at),
                             fields > 1 ? "; one that joins several values must be linear" : "");
        frame_add(frame, row, NULL,
                  expr_uses(problem->pool, rule->value[k], VARS_NORMAL) ? corner_sine : 0);
    }
    if (test && rank_before && frame->rank > rank_before)
        copy_frame(test, frame);
    else if (test)
        constrain_tests(f, contact, rows, frame, test);
    return true;
}

static bool joins(const Contact *a, const Contact *b) {
    double product = 0, first = 0, second = 0;
    for (int k = 0; k < 3; k++) {
        product += a->normal[k] * b->normal[k];
        first += square(a->normal[k]);
        second += square(b->normal[k]);
    }
    return first * second > 0
               ? a->part == b->part && product >= SMOOTH_COSINE * sqrt(first * second)
               : a->rule == b->rule;
}

static void frame_node(Framer *f, Contact *begin, const Contact *end, Frame *frame, Frame *test) {
    for (Contact *contact = begin; contact < end && !failed(f->scope); contact++) {
        if (contact->rule == NO_RULE)
            continue;
        const Contact first = *contact;
        for (Contact *other = contact + 1; other < end; other++)
            if (other->rule != NO_RULE && joins(&first, other)) {
                for (int a = 0; a < 3; a++)
                    contact->normal[a] += other->normal[a];
                other->rule = NO_RULE;
            }
        impose(f, contact, frame, test);
    }
}

static Frame *frames_create(Scope *scope, size_t count, int fields) {
    const size_t room = (size_t)fields * (size_t)(fields + 1);
    Frame *frames = NEW(scope, Frame, count);
    double *rows = NEW(scope, double, count *room);
    for (size_t k = 0; frames && rows && k < count; k++)
        frames[k] = (Frame){.fields = fields, .rows = rows + k * room};
    return frames;
}

bool find_frames(Scope *scope, const MeshSpace *space, Frames *frames) {
    Framer f = {.scope = scope,
                .space = space,
                .last_rule = NEW(scope, int, space->numbering.nodes.count),
                .evaluators = NEW(scope, Evaluator *, space->rule_count),
                .slopes = NEW(scope, Evaluator *, space->rule_count),
                .variable = VAR_U};
    set_generic_state(space->problem, f.generic);
    for (int r = 0; r < space->rule_count && !failed(scope); r++) {
        f.evaluators[r] = rule_evaluator(scope, space->problem, &space->rules[r]);
        if (space->rules[r].is_skew)
            f.slopes[r] = slope_evaluator(scope, space->problem, &space->rules[r].slopes);
    }
    for (int k = 0; f.last_rule && k < space->boundary.count; k++)
        if (space->rule_of_facet[k] != NO_RULE && space->rules[space->rule_of_facet[k]].value_count)
            touch_facet(&f, &space->boundary.facet[k], space->rule_of_facet[k]);
    for (int part = 1; part < space->problem->part_count; part++)
        touch_groups(&f, part);
    *frames = (Frames){.trial = frames_create(scope, f.count, space->fields),
                       .test = space->is_skew ? frames_create(scope, f.count, space->fields) : NULL,
                       .of_node = NEW(scope, int, space->numbering.nodes.count)};
    if (f.count)
        qsort(f.contacts, f.count, sizeof *f.contacts, compare_contacts);
    for (size_t begin = 0, end = 0; begin < f.count && !failed(scope); begin = end) {
        while (end < f.count && f.contacts[end].owner == f.contacts[begin].owner)
            end++;
        frame_node(&f, f.contacts + begin, f.contacts + end, &frames->trial[frames->count],
                   frames->test ? &frames->test[frames->count] : NULL);
        frames->of_node[f.contacts[begin].owner] = ++frames->count;
    }
    return !failed(scope);
}
