#include "adapt/gaps.h"
#include "adapt/inspect.h"
#include "expr/calculus.h"
#include "expr/expr.h"
#include "expr/interval.h"
#include "linalg/vector.h"

/* A field is taken to vary by at least these shares of its own size, and of the largest field. */
static const double least_variation = 1e-7, least_beside_others = 1e-6;

CellMap read_cell(const MeshFields *fields, int cell, const Shares at, double *variables) {
    const Nodes *nodes = &fields->nodes;
    const int *node = nodes_of_cell(nodes, cell);
    Point point[MAX_CELL_NODES];
    const int count = gather_cell(nodes, cell, point);
    const Shapes shapes = shapes_at(nodes->element, nodes->dim, at, 0);
    const CellMap map = map_cell(nodes->dim, (const Point *)point, count, &shapes);
    for (int field = 0; field < fields->count; field++) {
        const double *values = fields->values + (size_t)field * (size_t)nodes->count;
        double *own = variables + variable_of_field(VAR_U, field), along[3] = {0};
        own[0] = values[node[0]];
        for (int i = 1; i < nodes->per_cell; i++) {
            own[0] += shapes.value[i] * (values[node[i]] - values[node[0]]);
            for (int k = 0; k < nodes->dim; k++)
                along[k] += shapes.slope[k][i] * (values[node[i]] - values[node[0]]);
        }
        for (int a = 0; a < 3; a++)
            own[1 + a] = along[0] * map.inverse[0][a] + along[1] * map.inverse[1][a] +
                         along[2] * map.inverse[2][a];
    }
    return map;
}

/* The value, the slopes and u_n. */
static const int kinds[] = {VAR_U, VAR_UX, VAR_UY, VAR_UZ, VAR_UN};
enum { KINDS = COUNT_OF(kinds) };

typedef struct {
    const Problem *problem;
    double variation[MAX_UNKNOWNS]; /* of each field's group */
    double at[MAX_UNKNOWNS * VAR_COUNT];
    Evaluator
        *evaluator; /* of the present condition, and of its derivative by each kind and field */
    double missed, gross;
} Audit;

/* A rung has not read its ranges. */
static Interval range_of_field(Scope *scope, const Solution *s, int field) {
    const Discrete *d = s->task->discrete;
    const Answer *answer = s->result->answer;
    FieldRange range = problem_is_system(s->task->problem) ? answer->readings.field_range[field]
                                                           : answer->readings.range;
    if (s->request->is_rung)
        d->readings->range(scope, d, answer->u, field, &range);
    return (Interval){range.min, range.max};
}

static void find_variations(Scope *scope, const Solution *s, Audit *audit) {
    const Problem *problem = audit->problem;
    double of_group[MAX_UNKNOWNS] = {0}, largest = 0;
    for (int field = 0; field < problem->unknown_count; field++) {
        const Interval range = range_of_field(scope, s, field);
        double *own = &of_group[group_of(problem, field)];
        *own = fmax(*own, fmax(interval_width(range), least_variation * interval_size(range)));
        largest = fmax(largest, *own / unit_of_field(problem, field));
    }
    for (int field = 0; field < problem->unknown_count; field++) {
        const double own = of_group[group_of(problem, field)],
                     others = largest * unit_of_field(problem, field);
        audit->variation[field] = fmax(own, least_beside_others * others);
    }
}

static bool begin_condition(Scope *scope, Audit *audit, Expr condition) {
    Pool *pool = audit->problem->pool;
    Expr outputs[1 + KINDS * MAX_UNKNOWNS] = {condition};
    const int count = KINDS * audit->problem->unknown_count;
    for (int k = 0; k < count; k++)
        outputs[1 + k] =
            expr_partial(pool, condition, variable_of_field(kinds[k % KINDS], k / KINDS));
    audit->missed = audit->gross = 0;
    return (audit->evaluator = point_evaluator(scope, pool, outputs, 1 + count));
}

/* A term counts with the variation of its field, so that an offset hides nothing; or with its
 * slope, which is taken as at least that variation over the domain. */
static void add_point(Audit *audit, double area) {
    const Problem *problem = audit->problem;
    const double missed = fabs(evaluate_point(audit->evaluator, audit->at));
    double gross = 0, extent = 0;
    for (int a = 0; a < problem->dim; a++)
        extent = fmax(extent, problem->high[a] - problem->low[a]);
    for (int k = 0; k < KINDS * problem->unknown_count; k++) {
        const double *slope = audit->at + variable_of_field(VAR_UX, k / KINDS),
                     variation = audit->variation[k / KINDS];
        const double size =
            k % KINDS ? fmax(hypot(hypot(slope[0], slope[1]), slope[2]), variation / extent)
                      : variation;
        gross += fabs(*evaluator_output(audit->evaluator, 1 + k)) * size;
    }
    if (isfinite(missed + gross)) {
        audit->missed += area * missed;
        audit->gross += area * fmax(gross, missed);
    }
}

static void end_condition(const Audit *audit, Expr condition, Source source, Misfit *worst) {
    if (audit->missed > worst->share * audit->gross)
        *worst = (Misfit){audit->missed / audit->gross, source,
                          expr_uses(audit->problem->pool, condition, VARS_SLOPE)};
}

static void visit_facet(Audit *audit, const Mesh *mesh, const MeshFields *fields,
                        const Facet *facet) {
    Shares centre = {0};
    Point flat;
    for (int k = 0; k <= mesh->dim; k++)
        centre[k] = k == facet->opposite ? 0 : 1.0 / mesh->dim;
    const CellMap map = read_cell(fields, facet->cell, centre, audit->at);
    double *normal = audit->at + VAR_NORMAL;
    for (int a = 0; a < mesh->dim; a++)
        normal[a] = -share_gradient(&map, mesh->dim, facet->opposite, a);
    vector_scale(normal, 1 / hypot(hypot(normal[0], normal[1]), normal[2]), normal, 3);
    patch_centre(mesh, facet_patch(facet, NULL), audit->at);
    audit->at[VAR_LABEL] = cell_label(mesh, facet->cell);
    add_point(audit, flat_normal(mesh, facet, flat));
}

/* At the centre of each facet, where the last part that holds it decides. */
static void audit_mesh(Scope *scope, const Discrete *d, const double *u, Audit *audit,
                       Misfit *worst) {
    const Problem *problem = audit->problem;
    MeshFields fields;
    Boundary boundary;
    if (!d->functions->on_cells(scope, d, u, &fields) || !find_boundary(scope, d->mesh, &boundary))
        return;
    bool *is_taken = NEW(scope, bool, boundary.count);
    for (int p = problem->part_count - 1, count; is_taken && p >= 0; p--) {
        const BoundaryPart *part = &problem->parts[p];
        const bool *marks = facets_in_place(scope, problem->pool, problem->periodic, &part->place,
                                            d->mesh, &boundary, &count);
        for (int k = 0;
             marks && k < part->conditions.count &&
             !expr_uses(audit->problem->pool, part->conditions.e[k], VAR_BIT(VAR_OTHER)) &&
             begin_condition(scope, audit, part->conditions.e[k]);
             k++) {
            for (int f = 0; f < boundary.count; f++)
                if (marks[f] && !is_taken[f])
                    visit_facet(audit, d->mesh, &fields, &boundary.facet[f]);
            end_condition(audit, part->conditions.e[k], part->conditions.source[k], worst);
        }
        for (int f = 0; marks && f < boundary.count; f++)
            is_taken[f] |= marks[f];
    }
}

/* That of the parabola through the three nearest nodes, in Newton's form. */
static double slope_at_node(const Discrete *d, const double *u, const int node[3], int axis) {
    const Axis *own = &d->grid->axis[axis];
    const int first = max_int(0, min_int(node[axis] - 1, own->cells - 2));
    const double *x = own->node + first;
    double v[3] = {0};
    int at[] = {node[0], node[1], node[2]};
    for (at[axis] = first; at[axis] <= min_int(first + 2, own->cells); at[axis]++)
        v[at[axis] - first] = d->functions->at_node(d, u, at);
    const double low = (v[1] - v[0]) / (x[1] - x[0]);
    if (own->cells < 2)
        return low;
    const double high = (v[2] - v[1]) / (x[2] - x[1]);
    return low + (high - low) / (x[2] - x[0]) * (2 * x[node[axis] - first] - x[0] - x[1]);
}

static void visit_node(Audit *audit, const Discrete *d, const double *u, const int node[3],
                       int axis) {
    for (int a = 0; a < d->grid->dim && a < 3; a++) {
        audit->at[a] = d->grid->axis[a].node[node[a]];
        audit->at[VAR_UX + a] = slope_at_node(d, u, node, a);
    }
    audit->at[VAR_U] = d->functions->at_node(d, u, node);
    audit->at[VAR_UN] = audit->at[VAR_NORMAL + axis] * audit->at[VAR_UX + axis];
    add_point(audit, 1);
}

/* At a lattice of the nodes of a side, less its edges, which two conditions share. */
static void visit_side(Audit *audit, const Discrete *d, const double *u, int side) {
    const int dim = d->grid->dim, axis = side / 2, b = (axis + 1) % 3, c = (axis + 2) % 3;
    const int most = 16; /* along an axis */
    const int end_b = b < dim ? d->grid->axis[b].cells : 1,
              end_c = c < dim ? d->grid->axis[c].cells : 1;
    int node[3];
    node[axis] = side % 2 ? d->grid->axis[axis].cells : 0;
    for (int a = 0; a < 3; a++)
        audit->at[VAR_NORMAL + a] = a == axis ? 2 * (side % 2) - 1 : 0;
    for (node[c] = c < dim; node[c] < end_c; node[c] += (end_c - 1) / most + 1)
        for (node[b] = b < dim; node[b] < end_b; node[b] += (end_b - 1) / most + 1)
            visit_node(audit, d, u, node, axis);
}

static void audit_grid(Scope *scope, const Discrete *d, const double *u, Audit *audit,
                       Misfit *worst) {
    const Problem *problem = audit->problem;
    for (int side = 0; side < 2 * min_int(problem->dim, 3); side++) {
        const Condition *condition = &problem->side[side];
        if (problem->periodic[side / 2] || problem->axis[side].is_axis ||
            !begin_condition(scope, audit, condition->value))
            continue;
        visit_side(audit, d, u, side);
        end_condition(audit, condition->value, condition->source, worst);
    }
}

bool measure_misfit(Scope *scope, const Solution *s, Misfit *misfit) {
    WORK_SCOPE(work, scope);
    Audit audit = {.problem = s->task->problem};
    *misfit = (Misfit){0};
    find_variations(&work, s, &audit);
    (audit.problem->is_on_mesh ? audit_mesh : audit_grid)(&work, s->task->discrete,
                                                          s->result->answer->u, &audit, misfit);
    return !failed(scope);
}
