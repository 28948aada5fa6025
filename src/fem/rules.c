#include "base/numeric.h"
#include "expr/calculus.h"
#include "fem/space.h"
#include "problem/model/equation.h"
#include "problem/model/results.h"

#include <string.h>

/* Each condition has a lead: the field that it decides. */
typedef struct {
    int count, lead[MAX_UNKNOWNS];
    bool has_slope[MAX_UNKNOWNS];
    int slope_of[MAX_UNKNOWNS];  /* it differs from the lead where both u and u_n are given */
    bool is_taken[MAX_UNKNOWNS]; /* by field */
} Leads;

typedef struct {
    Scope *scope;
    MeshSpace *space;
    const Problem *problem;
    /* For each part: the rule of all its facets, if the place cannot change that; or else 0. */
    int *fixed_rule;
    bool weights_vary;
    Evaluator **weights; /* for each part: by condition, field, and value or normal slope */
    size_t capacity;
    double at[MAX_UNKNOWNS * VAR_COUNT], facet_size; /* at the centre of the present facet */
} Assigner;

static const char too_many[] = "this is one condition too many: a boundary takes one for "
                               "each unknown that has second derivatives";

void facet_normal(const MeshSpace *space, const Facet *facet, const Shares at, Point x,
                  Point normal) {
    const int dim = space->mesh->dim;
    Point node[MAX_CELL_NODES];
    const int count = gather_cell(&space->numbering.nodes, facet->cell, node);
    Shares centre = {0};
    for (int k = 0; k <= dim; k++)
        centre[k] = k == facet->opposite ? 0 : 1.0 / dim;
    const Shapes shapes =
        shapes_at(mapping_element(&space->numbering.nodes, count), dim, at ? at : centre, 0);
    const CellMap map = map_cell(dim, (const Point *)node, count, &shapes);
    place_in_space((const Point *)node, count, &shapes, x);
    for (int a = 0; a < 3; a++)
        normal[a] =
            a < dim ? -share_gradient(&map, dim, facet->opposite, a) * fabs(map.determinant) : 0;
}

static Evaluator *weigher(Scope *scope, const Problem *problem, const Expr *conditions,
                          int condition_count) {
    Expr outputs[2 * MAX_UNKNOWNS * MAX_UNKNOWNS] = {ZERO};
    int count = 0;
    for (int k = 0; k < condition_count; k++)
        for (int field = 0; field < problem->unknown_count; field++) {
            outputs[count++] =
                expr_partial(problem->pool, conditions[k], variable_of_field(VAR_U, field));
            outputs[count++] = by_normal_slope(problem, conditions[k], field);
        }
    return point_evaluator(scope, problem->pool, outputs, max_int(count, 1));
}

/* Of a condition, by the values or the normal slopes. False if it holds none of them. */
static bool read_weights(const Assigner *as, int part, int k, bool of_slopes, FrameRow row) {
    const int fields = as->space->fields;
    bool holds_any = false;
    for (int field = 0; field < fields; field++) {
        const double weight =
            *evaluator_output(as->weights[part], 2 * (k * fields + field) + of_slopes);
        row[field] = isnan(weight) ? 1 : weight;
        row[field] = as->problem->form.row[field].diffuses ? row[field] : 0;
        holds_any |= row[field] != 0;
    }
    row[fields] = 0;
    return holds_any;
}

static bool refuse_condition(const Assigner *as, int part, int k, const char *fault) {
    return refuse_at(as->scope, as->problem->parts[part].conditions.source[k], NULL, "at %s, %s",
                     problem_point(as->scope, as->problem, as->at), fault);
}

static int first_open(const Assigner *as, const Leads *leads) {
    for (int field = 0; field < as->space->fields; field++)
        if (as->problem->form.row[field].diffuses && !leads->is_taken[field])
            return field;
    return -1;
}

/* By elimination, among the conditions on values or those on slopes. A field that is taken is
 * chosen only if there is no other. */
static bool choose_leads(Assigner *as, int part, bool of_slopes, Leads *leads) {
    Frame frame = {.fields = as->space->fields, .rows = (double[FRAME_ROOM]){0}};
    for (int k = 0; k < leads->count; k++) {
        FrameRow row, preference;
        if (leads->has_slope[k] != of_slopes)
            continue;
        if (!read_weights(as, part, k, of_slopes, row))
            return refuse_condition(
                as, part, k,
                "this holds neither the value nor the normal derivative of an unknown with second "
                "derivatives; others, such as a pressure, take no condition");
        for (int field = 0; field < frame.fields; field++)
            preference[field] = leads->is_taken[field] ? 1 / VAST : 1;
        const int pivot = leads->slope_of[k] = frame_add(&frame, row, preference, 0);
        if (pivot == NO_PIVOT)
            return refuse_condition(
                as, part, k,
                of_slopes && first_open(as, leads) >= 0
                    ? "the derivatives in this repeat those of another condition; subtract that "
                      "one, to leave a condition on values"
                    : too_many);
        leads->lead[k] = leads->is_taken[pivot] ? NO_PIVOT : pivot;
        leads->is_taken[pivot] = true;
    }
    return true;
}

/* Conditions on values choose first. One on a slope whose field is taken gets what is left. */
static bool find_leads(Assigner *as, int part, Leads *leads) {
    *leads = (Leads){.count = as->problem->parts[part].conditions.count};
    evaluate_point(as->weights[part], as->at);
    for (int k = 0; k < leads->count; k++)
        leads->has_slope[k] = read_weights(as, part, k, true, (FrameRow){0});
    if (!choose_leads(as, part, false, leads) || !choose_leads(as, part, true, leads))
        return false;
    for (int k = 0; k < leads->count; k++) {
        leads->lead[k] = leads->lead[k] == NO_PIVOT ? first_open(as, leads) : leads->lead[k];
        if (leads->lead[k] < 0)
            return refuse_condition(as, part, k, too_many);
        leads->is_taken[leads->lead[k]] = true;
    }
    return true;
}

static unsigned key_of(const Leads *leads, unsigned key) {
    for (int k = 0; k < leads->count; k++)
        key = 37 * key + 2 * (unsigned)leads->lead[k] + leads->has_slope[k] + 1;
    return key;
}

static void take_condition(const Problem *problem, const Leads *leads, int k, Expr e,
                           BoundaryRule *rule) {
    if (!leads->has_slope[k]) {
        rule->value[rule->value_count++] = expr_without(problem->pool, e, VARS_GRADIENT);
        return;
    }
    rule->slopes.e[rule->slopes.count++] = e;
    rule->slopes.binds[leads->slope_of[k]] = true;
}

static bool fixes_alone(const Problem *problem, const BoundaryRule *rule, int field) {
    for (int k = 0; k < rule->value_count; k++) {
        bool is_alone = true;
        for (int other = 0; other < problem->unknown_count; other++)
            is_alone &= expr_uses_field(problem->pool, rule->value[k], other, VAR_BIT(VAR_U)) ==
                        (other == field);
        if (is_alone)
            return true;
    }
    return false;
}

/* The one condition on values that holds the normal, as on a roller; or NO_EXPR. */
static Expr wall_of(const Problem *problem, const BoundaryRule *rule, int *count) {
    Expr wall = NO_EXPR;
    *count = 0;
    for (int k = 0; k < rule->value_count; k++)
        if (expr_uses(problem->pool, rule->value[k], VARS_NORMAL))
            wall = ++*count == 1 ? rule->value[k] : NO_EXPR;
    return wall;
}

/* Would the trial functions, as tests, meet a flux that the conditions leave open? Rollers are left
 * as they are, since the normal at a node is not that of its facets. */
static void look_for_skew(const Assigner *as, BoundaryRule *rule) {
    const Problem *problem = as->problem;
    const int fields = problem->unknown_count;
    WORK_SCOPE(work, as->scope);
    Evaluator *slopes = slope_evaluator(&work, problem, &rule->slopes),
              *values = weigher(&work, problem, rule->value, rule->value_count);
    Frame trial = {.fields = fields, .rows = (double[FRAME_ROOM]){0}};
    FrameRow open[MAX_UNKNOWNS], row = {0};
    int walls;
    if (failed(&work))
        return;
    const int count = unknown_fluxes(problem, &rule->slopes, slopes, as->at, open);
    balance_slopes(problem, slopes, &rule->slopes);
    wall_of(problem, rule, &walls);
    evaluate_point(values, as->at);
    for (int k = 0; k < rule->value_count; k++) {
        for (int field = 0; field < fields; field++)
            row[field] = *evaluator_output(values, 2 * (k * fields + field));
        frame_add(&trial, row, NULL, 0);
    }
    for (int k = 0; k < count && rule->value_count && !walls; k++)
        rule->is_skew |= frame_add(&trial, open[k], NULL, 0) != NO_PIVOT;
    as->space->is_skew |= rule->is_skew;
}

/* A traction from `boundary` is taken whole under a roller, which then bears its normal part. */
static void make_rule_for(const Assigner *as, Leads own, const Leads *general, BoundaryRule *rule) {
    const Problem *problem = as->problem;
    const BoundaryPart *part = &problem->parts[rule->part];
    SlopeConditions *slopes = &rule->slopes;
    for (int k = 0; k < own.count; k++)
        take_condition(problem, &own, k, part->conditions.e[k], rule);
    const bool takes_more = rule->part && !part->frees_the_rest && first_open(as, &own) >= 0;
    for (int k = 0; takes_more && k < general->count; k++) {
        const int field = general->lead[k];
        const bool is_shared = general->has_slope[k] && general->slope_of[k] == field &&
                               !slopes->binds[field] && !fixes_alone(problem, rule, field);
        if (own.is_taken[field] && !is_shared)
            continue;
        take_condition(problem, general, k, problem->parts[0].conditions.e[k], rule);
        own.is_taken[field] = problem->parts[0].is_used = true;
    }
    for (int field = 0; field < problem->unknown_count; field++) {
        slopes->is_open[field] = problem->form.row[field].diffuses && !own.is_taken[field];
        if (slopes->count && slopes->is_open[field])
            slopes->e[slopes->count++] =
                with_source_for(problem->pool, normal_flux(problem, field), problem->manufactured);
    }
    if (slopes->count && problem_is_system(problem) && !problem->keeps_only_values)
        look_for_skew(as, rule);
}

/* A field needs its flux wherever a test function may hold it: if it is tied to others, or at the
 * edge of a part that is skew. */
static void find_fluxes(const MeshSpace *space, BoundaryRule *rule) {
    const Problem *problem = space->problem;
    SlopeConditions *slopes = &rule->slopes;
    int walls;
    const Expr wall = wall_of(problem, rule, &walls);
    for (int field = 0; field < space->fields && !walls; field++)
        if (fixes_alone(problem, rule, field))
            slopes->binds[field] |= space->is_skew;
        else if (slopes->count && problem->form.row[field].diffuses && !slopes->is_open[field])
            slopes->binds[field] = true;
    natural_fluxes(problem, slopes, rule->flux);
    if (wall != NO_EXPR)
        seal_wall(problem, slopes, wall, rule->flux);
}

static BoundaryRule *add_rule(Assigner *as, int part, unsigned key) {
    MeshSpace *space = as->space;
    BoundaryRule *rules = scope_grow(as->scope, space->rules, (size_t)space->rule_count,
                                     &as->capacity, sizeof *rules);
    if (!rules)
        return NULL;
    space->rules = rules;
    rules[space->rule_count] = (BoundaryRule){.part = part, .key = key};
    return &rules[space->rule_count++];
}

static void move_to_centre(Assigner *as, const Facet *facet) {
    const Mesh *mesh = as->space->mesh;
    double *normal = &as->at[VAR_NORMAL];
    facet_normal(as->space, facet, NULL, as->at, normal);
    const double length = hypot(hypot(normal[0], normal[1]), normal[2]);
    for (int a = 0; a < 3; a++)
        normal[a] /= length;
    as->facet_size = length;
    as->at[VAR_LABEL] = cell_label(mesh, facet->cell);
}

static int rule_for(Assigner *as, int part, const Facet *facet) {
    const MeshSpace *space = as->space;
    Leads own, general = {0};
    move_to_centre(as, facet);
    if (as->fixed_rule[part])
        return as->fixed_rule[part];
    if (!find_leads(as, part, &own) ||
        (part && first_open(as, &own) >= 0 && !find_leads(as, 0, &general)))
        return NO_RULE;
    const unsigned key = key_of(&general, key_of(&own, 0));
    for (int r = as->problem->part_count; r < space->rule_count; r++)
        if (space->rules[r].part == part && space->rules[r].key == key) {
            as->fixed_rule[part] = as->weights_vary ? 0 : r;
            return r;
        }
    BoundaryRule *rule = add_rule(as, part, key);
    if (rule)
        make_rule_for(as, own, &general, rule);
    return space->rule_count - 1;
}

/* Does what a condition makes of the unknowns depend on the place? */
static bool has_varying_weights(const Problem *problem, Expr condition) {
    bool vary = false;
    for (int field = 0; field < problem->unknown_count; field++)
        vary |= expr_uses(problem->pool,
                          expr_partial(problem->pool, condition, variable_of_field(VAR_U, field)),
                          ~VARS_UNKNOWN) ||
                expr_uses(problem->pool, by_normal_slope(problem, condition, field), ~VARS_UNKNOWN);
    return vary;
}

static bool mark_part(Assigner *as, Scope *work, int index) {
    const MeshSpace *space = as->space;
    const BoundaryPart *part = &as->problem->parts[index];
    Selection in;
    select_place(work, as->problem->pool, as->problem->periodic, &part->place, space->mesh,
                 &space->boundary, &space->facet_cuts, &in);
    BoundaryRule *inside = add_rule(as, index, 0);
    if (failed(work) || !(as->weights[index] = weigher(work, as->problem, part->conditions.e,
                                                       part->conditions.count)))
        return false;
    for (int k = 0; k < part->conditions.count; k++)
        if (!expr_uses(as->problem->pool, part->conditions.e[k], VARS_GRADIENT | VARS_NORMAL))
            inside->value[inside->value_count++] = part->conditions.e[k];
    for (int k = 0; k < part->conditions.count; k++)
        as->weights_vary |= has_varying_weights(as->problem, part->conditions.e[k]);
    for (int f = 0; f < space->boundary.count; f++)
        if (in.facet[f] || !index)
            space->rule_of_facet[f] = in.facet[f] ? index : NO_RULE;
    for (int p = 0; p < first_piece(&space->facet_cuts, space->boundary.count); p++)
        if (in.piece[p] || !index)
            space->rule_of_piece[p] = in.piece[p] ? index : NO_RULE;
    return team_any(work, in.facets || (in.pieces && !inside->value_count)) || !index ||
           part->is_axis || part->place.groups || is_inner_place(&part->place) ||
           refuse_empty_place(work, &part->place);
}

static bool cut_facets(Scope *scope, MeshSpace *space) {
    const Problem *problem = space->problem;
    PlaceTests tests = {0};
    for (const BoundaryPart *part = problem->parts; part < problem->parts + problem->part_count;
         part++) {
        add_place_tests(problem->pool, part->place.test, &tests);
        for (int k = 0; k < part->conditions.count; k++)
            add_place_tests(problem->pool, part->conditions.e[k], &tests);
    }
    for (int r = 0; problem->measures && r < problem->measures->reduction_count; r++)
        if (problem->measures->reduction[r].kind == REDUCE_FLUX)
            add_place_tests(problem->pool, problem->measures->reduction[r].place.test, &tests);
    return find_cuts(scope, problem->pool, &tests, space->mesh, &space->boundary,
                     &space->facet_cuts);
}

static bool fixes_the_same(const BoundaryRule *a, const BoundaryRule *b) {
    return a->value_count == b->value_count && a->is_skew == b->is_skew &&
           memcmp(a->value, b->value, (size_t)a->value_count * sizeof(Expr)) == 0;
}

/* Turns the parts of a facet and its pieces into rules. Values are fixed on whole facets only, so a
 * piece may have to follow its facet; `snapped` adds up such areas for each part. */
static void settle_facet(Assigner *as, int f, double *area, double *snapped) {
    MeshSpace *space = as->space;
    const Facet *facet = &space->boundary.facet[f];
    const int part = space->rule_of_facet[f],
              rule = space->rule_of_facet[f] = rule_for(as, part, facet);
    for (int p = first_piece(&space->facet_cuts, f);
         p < first_piece(&space->facet_cuts, f + 1) && !failed(as->scope); p++) {
        const Piece *piece = piece_at(&space->facet_cuts, p);
        const int own_part = space->rule_of_piece[p],
                  own = own_part == part ? rule : rule_for(as, own_part, facet);
        const double size = as->facet_size * (piece ? piece->share : 1);
        const bool follows =
            failed(as->scope) || !fixes_the_same(&space->rules[own], &space->rules[rule]);
        space->rule_of_piece[p] = follows ? rule : own;
        as->problem->parts[own_part].is_used = as->problem->parts[part].is_used = true;
        area[own_part] += size;
        snapped[max_int(part, own_part)] += follows ? size : 0;
    }
}

bool assign_rules(Scope *scope, MeshSpace *space) {
    const Problem *problem = space->problem;
    WORK_SCOPE(work, scope);
    Assigner as = {.scope = scope,
                   .space = space,
                   .problem = problem,
                   .fixed_rule = NEW(&work, int, problem->part_count),
                   .weights = NEW(&work, Evaluator *, problem->part_count)};
    double *area = NEW(&work, double, problem->part_count),
           *snapped = NEW(&work, double, problem->part_count);
    if (!cut_facets(scope, space))
        return false;
    space->rule_of_facet = NEW(scope, int, space->boundary.count);
    space->rule_of_piece = NEW(scope, int, first_piece(&space->facet_cuts, space->boundary.count));
    set_generic_state(problem, as.at);
    for (int part = 0; part < problem->part_count && !failed(scope); part++)
        mark_part(&as, &work, part);
    for (int f = 0; f < space->boundary.count && !failed(scope); f++)
        if (space->rule_of_facet[f] != NO_RULE)
            settle_facet(&as, f, area, snapped);
    for (int part = 0; part < problem->part_count && !failed(scope); part++)
        if (snapped[part] > space->snap.share * area[part])
            space->snap =
                (Snap){fmin(snapped[part] / area[part], 1), problem->parts[part].place.source.text};
    space->is_skew = team_any(scope, space->is_skew);
    for (int r = problem->part_count;
         r < space->rule_count && !problem->keeps_only_values && !failed(scope); r++)
        find_fluxes(space, &space->rules[r]);
    return !failed(scope);
}
