#include "problem/places.h"

#include "base/numeric.h"
#include "expr/evaluate.h"
#include "expr/lexer.h"
#include "expr/parse.h"
#include "mesh/element.h"
#include "problem/problem.h"

#include <stdio.h>
#include <string.h>

const char *group_title(Scope *scope, const Group *group) {
    return group->name && *group->name ? group->name : text_format(scope, "%d", group->number);
}

static bool is_quoted(const char *text) {
    return (*text == '"' || *text == '\'') && strlen(text) > 1 && text[strlen(text) - 1] == *text;
}

/* Of the groups with this name or number, those whose dimension is nearest to `dim`, and lower if
 * it can be. NULL if there are none. */
static const bool *find_groups(Scope *scope, const Mesh *mesh, const char *text, int dim) {
    const char *name = is_quoted(text) ? text_trimmed(scope, text + 1, strlen(text) - 2) : text;
    bool *groups = mesh ? NEW(scope, bool, mesh->group_count) : NULL, found = false;
    for (int by_number = 0; groups && by_number < 2 && !found; by_number++)
        for (int step = 0; step <= mesh->dim && !found; step++)
            for (int g = 0; g < mesh->group_count; g++) {
                const Group *group = &mesh->groups[g];
                char number[16];
                snprintf(number, sizeof number, "%d", group->number);
                const char *own = by_number ? number : group->name;
                groups[g] = group->dim == (dim - step + mesh->dim + 1) % (mesh->dim + 1) && own &&
                            strcmp(own, name) == 0;
                found |= groups[g];
            }
    return found ? groups : NULL;
}

static bool refuse_group(Scope *scope, const Mesh *mesh, Source name, const char *kind) {
    enum { MOST_SHOWN = 30 };
    const char *list = "";
    for (int g = 0; mesh && g < min_int(mesh->group_count, MOST_SHOWN); g++)
        list = text_format(scope, "%s%s%.40s", list, g ? ", " : "its groups are ",
                           group_title(scope, &mesh->groups[g]));
    return refuse_at(
        scope, name, name.text, "the domain has no %s '%.60s'; %s", kind, name.text,
        *list ? list
              : "it has no groups, so name a side such as left, or give a test such as x > 1");
}

static bool is_definition(const Names *names, const char *name) {
    for (int d = 0; d < names->definition_count; d++)
        if (strcmp(names->definitions[d].name, name) == 0)
            return true;
    return false;
}

bool parse_place(Names *names, const Problem *problem, Source source, Place *place) {
    Scope *scope = names->pool->scope;
    const char *text = source.text;
    *place = (Place){.source = source,
                     .side = NO_SIDE,
                     .groups = find_groups(scope, problem->mesh, text, problem->dim - 1),
                     .test = NO_EXPR};
    for (int side = 0; !place->groups && side < 2 * problem->dim; side++)
        place->side = strcmp(text, side_names[side]) == 0 ? side : place->side;
    if (place->groups || place->side != NO_SIDE ||
        (strcmp(text, "boundary") == 0 && !is_definition(names, text)))
        return !failed(scope);
    if (is_quoted(text) || !text[strspn(text, "0123456789")] ||
        (is_name(text) && !is_definition(names, text)))
        return refuse_group(scope, problem->mesh, source, "side or group");
    place->test = parse_expression(names, source);
    if (expr_uses(names->pool, place->test, ~VARS_SPACE))
        return refuse_at(scope, source, NULL, "a place is a test of x, y and z alone");
    return !failed(scope);
}

Expr cells_of_group(const Problem *problem, Source name) {
    Pool *pool = problem->pool;
    const Mesh *mesh = problem->mesh;
    const bool *groups = find_groups(pool->scope, mesh, name.text, problem->dim);
    Expr inside = ZERO;
    for (int g = 0; groups && g < mesh->group_count; g++)
        for (int label = 0; groups[g] && mesh->groups[g].has_label && label < mesh->label_count;
             label++)
            if (mesh->groups[g].has_label[label]) {
                const Expr has_it = expr_binary(pool, OP_EQUAL, expr_variable(pool, VAR_LABEL),
                                                expr_number(pool, label));
                inside = inside == ZERO ? has_it : expr_binary(pool, OP_OR, inside, has_it);
            }
    if (inside == ZERO)
        refuse_group(pool->scope, mesh, name, "group of cells");
    return inside;
}

static bool lies_on_side(const Mesh *mesh, const Facet *facet, int side) {
    const int a = side / 2;
    const double face = side % 2 ? mesh->high[a] : mesh->low[a];
    for (int k = 0; k < mesh->dim; k++)
        if (fabs(mesh->point[facet->vertex[k]][a] - face) > 1e-9 * (mesh->high[a] - mesh->low[a]))
            return false;
    Point *middle = cell_middles(mesh, facet->cell);
    for (int e = 0; middle && e < edges_of_simplex(mesh->dim); e++)
        if (edge_corners[e][0] != facet->opposite && edge_corners[e][1] != facet->opposite &&
            fabs(middle[e][a] - face) > 1e-9 * (mesh->high[a] - mesh->low[a]))
            return false;
    return true;
}

static bool passes_test(Evaluator *test, const Mesh *mesh, const Facet *facet) {
    Point node[MAX_CELL_NODES], centre;
    Shares at = {0};
    for (int k = 0; k <= mesh->dim; k++)
        at[k] = k == facet->opposite ? 0 : 1.0 / mesh->dim;
    const Shapes shapes = shapes_at(mesh->dim, 2, at, 0);
    cell_nodes(mesh, facet->cell, node);
    place_in_space((const Point *)node, nodes_of_element(mesh->dim, 2), &shapes, centre);
    /* On a flat side, a test such as x == 1 needs the coordinate to the last bit. */
    for (int a = 0; a < mesh->dim; a++) {
        const double first = mesh->point[facet->vertex[0]][a];
        centre[a] = fabs(centre[a] - first) < 1e-13 * mesh_extent(mesh) ? first : centre[a];
    }
    return fabs(evaluate_point(test, centre)) > 0;
}

bool *facets_in_place(Scope *scope, const Problem *problem, const Place *place, const Mesh *mesh,
                      const Boundary *boundary, int *count) {
    bool *marks = NEW(scope, bool, boundary->count);
    Evaluator *test =
        place->test != NO_EXPR ? point_evaluator(scope, problem->pool, &place->test, 1) : NULL;
    if (failed(scope))
        return NULL;
    for (int g = 0; place->groups && g < mesh->group_count; g++) {
        const Group *group = &mesh->groups[g];
        for (int m = 0; place->groups[g] && group->dim == mesh->dim - 1 && m < group->members.count;
             m++) {
            const int f = find_facet(boundary, mesh->dim,
                                     group->members.vertex + (size_t)m * (size_t)mesh->dim);
            if (f >= 0)
                marks[f] = true;
        }
    }
    *count = 0;
    for (int f = 0; f < boundary->count; f++) {
        const Facet *facet = &boundary->facet[f];
        if (!place->groups)
            marks[f] = test ? passes_test(test, mesh, facet)
                            : place->side == NO_SIDE || lies_on_side(mesh, facet, place->side);
        for (int side = 0; side < 2 * mesh->dim; side++)
            if (problem->periodic[side / 2] && side != place->side &&
                lies_on_side(mesh, facet, side))
                marks[f] = false;
        *count += marks[f];
    }
    return marks;
}

bool refuse_empty_place(Scope *scope, const Place *place) {
    return refuse_at(
        scope, place->source, NULL, "'%.80s' matches no part of the boundary%s", place->source.text,
        place->side != NO_SIDE ? ", as no facet lies on that face of the bounding box" : "");
}
