#include "base/numeric.h"
#include "expr/calculus.h"
#include "expr/evaluate.h"
#include "expr/expr.h"
#include "fem/natural.h"
#include "fem/space.h"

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
    Evaluator **weights; /* for each part: by condition, field, and value or normal slope */
    size_t capacity;
    double at[MAX_UNKNOWNS * VAR_COUNT];
} Assigner;

void facet_normal(const MeshSpace *space, const Facet *facet, const Shares at, Point x,
                  Point normal) {
    const int dim = space->mesh->dim;
    Point node[MAX_CELL_NODES];
    const int count = gather_cell(&space->numbering.nodes, facet->cell, node);
    const Shapes shapes = shapes_at(mapping_element(dim, count), dim, at, 0);
    const CellMap map = map_cell(dim, (const Point *)node, count, &shapes);
    place_in_space((const Point *)node, count, &shapes, x);
    for (int a = 0; a < 3; a++)
        normal[a] =
            a < dim ? -share_gradient(&map, dim, facet->opposite, a) * fabs(map.determinant) : 0;
}

static Evaluator *weigher(Scope *scope, const Problem *problem, const Equations *conditions) {
    Expr outputs[2 * MAX_UNKNOWNS * MAX_UNKNOWNS] = {ZERO};
    int count = 0;
    for (int k = 0; k < conditions->count; k++)
        for (int field = 0; field < problem->unknown_count; field++) {
            outputs[count++] =
                expr_partial(problem->pool, conditions->e[k], variable_of_field(VAR_U, field));
            outputs[count++] = by_normal_slope(problem, conditions->e[k], field);
        }
    return point_evaluator(scope, problem->pool, outputs, max_int(count, 1));
}

static double weight_of(const Assigner *as, int part, int k, int field, bool of_slope) {
    const double weight =
        fabs(*evaluator_output(as->weights[part], 2 * (k * as->space->fields + field) + of_slope));
    if (!as->problem->form.row[field].diffuses)
        return 0;
    return isnan(weight) ? 1 : weight;
}

/* Of the fields that are not taken; -1 if the condition holds none of them. */
static int heaviest(const Assigner *as, int part, int k, bool of_slope, const bool *is_taken) {
    int best = -1;
    double most = 0, largest = 0;
    for (int field = 0; field < as->space->fields; field++) {
        const double weight = weight_of(as, part, k, field, of_slope);
        largest = fmax(largest, weight);
        if (!(is_taken && is_taken[field]) && weight > (1 + HAIR) * most) {
            most = weight;
            best = field;
        }
    }
    return most > ROUNDING * largest ? best : -1;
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

/* Conditions on values choose first. One on a slope whose field is taken gets what is left. */
static bool find_leads(Assigner *as, int part, Leads *leads) {
    const Equations *conditions = &as->problem->parts[part].conditions;
    *leads = (Leads){.count = conditions->count};
    evaluate_point(as->weights[part], as->at);
    for (int k = 0; k < leads->count; k++) {
        leads->slope_of[k] = heaviest(as, part, k, true, NULL);
        leads->has_slope[k] = leads->slope_of[k] >= 0;
        leads->lead[k] = -1;
        if (!leads->has_slope[k] && heaviest(as, part, k, false, NULL) < 0)
            return refuse_condition(
                as, part, k,
                "this holds neither the value nor the normal derivative of an unknown with second "
                "derivatives; others, such as a pressure, take no condition");
    }
    for (int turn = 0; turn < 3; turn++)
        for (int k = 0; k < leads->count; k++) {
            if (leads->lead[k] >= 0 || leads->has_slope[k] != (turn > 0))
                continue;
            leads->lead[k] =
                turn < 2 ? heaviest(as, part, k, turn, leads->is_taken) : first_open(as, leads);
            if (leads->lead[k] >= 0)
                leads->is_taken[leads->lead[k]] = true;
            else if (turn != 1)
                return refuse_condition(as, part, k,
                                        "this is one condition too many: a boundary takes one for "
                                        "each unknown that has second derivatives");
            if (turn == 1 && leads->lead[k] >= 0)
                leads->slope_of[k] = leads->lead[k];
        }
    return true;
}

static unsigned key_of(const Leads *leads, unsigned key) {
    for (int k = 0; k < leads->count; k++)
        key = 37 * key + 2 * (unsigned)leads->lead[k] + leads->has_slope[k] + 1;
    return key;
}

static void take_condition(const Problem *problem, const Leads *leads, int k, Expr e,
                           BoundaryRule *rule, SlopeConditions *slopes) {
    if (!leads->has_slope[k]) {
        rule->value[rule->value_count++] = expr_without(problem->pool, e, VARS_GRADIENT);
        return;
    }
    slopes->e[slopes->count++] = e;
    slopes->binds[leads->slope_of[k]] = true;
    rule->equation_of[leads->lead[k]] = leads->slope_of[k];
    rule->equation_of[leads->slope_of[k]] = leads->lead[k];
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

/* A traction from `boundary` is taken whole under a roller, which then bears its normal part. */
static void make_rule_for(const Assigner *as, Leads own, const Leads *general, BoundaryRule *rule) {
    const Problem *problem = as->problem;
    const BoundaryPart *part = &problem->parts[rule->part];
    SlopeConditions slopes = {0};
    for (int field = 0; field < MAX_UNKNOWNS; field++)
        rule->equation_of[field] = field;
    for (int k = 0; k < own.count; k++)
        take_condition(problem, &own, k, part->conditions.e[k], rule, &slopes);
    const bool takes_more = rule->part && !part->frees_the_rest && first_open(as, &own) >= 0;
    for (int k = 0; takes_more && k < general->count; k++) {
        const int field = general->lead[k];
        const bool is_shared = general->has_slope[k] && general->slope_of[k] == field &&
                               !slopes.binds[field] && !fixes_alone(problem, rule, field);
        if (own.is_taken[field] && !is_shared)
            continue;
        take_condition(problem, general, k, problem->parts[0].conditions.e[k], rule, &slopes);
        own.is_taken[field] = problem->parts[0].is_used = true;
    }
    for (int field = 0; field < problem->unknown_count; field++) {
        slopes.is_open[field] = problem->form.row[field].diffuses && !own.is_taken[field];
        as->space->swaps_equations |= rule->equation_of[field] != field;
    }
    if (problem->keeps_only_values)
        return;
    natural_fluxes(problem, &slopes, rule->flux);
    int walls = 0;
    Expr wall = NO_EXPR;
    for (int k = 0; k < rule->value_count; k++)
        if (expr_uses(problem->pool, rule->value[k], VARS_NORMAL)) {
            wall = rule->value[k];
            walls++;
        }
    if (walls == 1)
        seal_wall(problem, &slopes, wall, rule->flux);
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
    Shares at = {0};
    double *normal = &as->at[VAR_NORMAL];
    for (int k = 0; k <= mesh->dim; k++)
        at[k] = k == facet->opposite ? 0 : 1.0 / mesh->dim;
    facet_normal(as->space, facet, at, as->at, normal);
    const double length = hypot(hypot(normal[0], normal[1]), normal[2]);
    for (int a = 0; a < 3; a++)
        normal[a] /= length;
    as->at[VAR_LABEL] = mesh->label ? mesh->label[facet->cell] : 0;
}

static int rule_for(Assigner *as, int part, const Facet *facet) {
    const MeshSpace *space = as->space;
    Leads own, general = {0};
    move_to_centre(as, facet);
    if (!find_leads(as, part, &own) ||
        (part && first_open(as, &own) >= 0 && !find_leads(as, 0, &general)))
        return NO_RULE;
    const unsigned key = key_of(&general, key_of(&own, 0));
    for (int r = as->problem->part_count; r < space->rule_count; r++)
        if (space->rules[r].part == part && space->rules[r].key == key)
            return r;
    BoundaryRule *rule = add_rule(as, part, key);
    if (rule)
        make_rule_for(as, own, &general, rule);
    return space->rule_count - 1;
}

static bool mark_part(Assigner *as, Scope *work, int index) {
    const MeshSpace *space = as->space;
    const BoundaryPart *part = &as->problem->parts[index];
    int count;
    const bool *marks = facets_in_place(work, as->problem->pool, as->problem->periodic,
                                        &part->place, space->mesh, &space->boundary, &count);
    BoundaryRule *inside = add_rule(as, index, 0);
    if (failed(work) || !(as->weights[index] = weigher(work, as->problem, &part->conditions)))
        return false;
    for (int k = 0; k < part->conditions.count; k++)
        if (!expr_uses(as->problem->pool, part->conditions.e[k], VARS_GRADIENT | VARS_NORMAL))
            inside->value[inside->value_count++] = part->conditions.e[k];
    for (int f = 0; f < space->boundary.count; f++)
        if (marks[f] || !index)
            space->rule_of_facet[f] = marks[f] ? index : NO_RULE;
    return count || !index || part->is_axis || part->place.groups ||
           refuse_empty_place(work, &part->place);
}

bool assign_rules(Scope *scope, MeshSpace *space) {
    const Problem *problem = space->problem;
    WORK_SCOPE(work, scope);
    Assigner as = {.scope = scope,
                   .space = space,
                   .problem = problem,
                   .weights = NEW(&work, Evaluator *, problem->part_count)};
    space->rule_of_facet = NEW(scope, int, space->boundary.count);
    /* A state at which no factor of a nonlinear condition is likely to vanish. */
    for (int field = 0; field < space->fields; field++)
        for (int kind = VAR_U; kind <= VAR_UZ; kind++)
            as.at[variable_of_field(kind, field)] =
                GENERIC_VALUE + random_at(1, (uint64_t)variable_of_field(kind, field)) / 10;
    for (int part = 0; part < problem->part_count && !failed(scope); part++)
        mark_part(&as, &work, part);
    for (int f = 0; f < space->boundary.count && !failed(scope); f++) {
        const int part = space->rule_of_facet[f];
        if (part == NO_RULE)
            continue;
        problem->parts[part].is_used = true;
        space->rule_of_facet[f] = rule_for(&as, part, &space->boundary.facet[f]);
    }
    return !failed(scope);
}
