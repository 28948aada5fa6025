#include "problem/model/places.h"

#include "base/numeric.h"
#include "expr/evaluate.h"
#include "geometry/mesh/element.h"

const char *group_title(Scope *scope, const Group *group) {
    return group->name && *group->name ? group->name : text_format(scope, "%d", group->number);
}

static bool lies_on_side(const Mesh *mesh, const Facet *facet, int side) {
    const int a = side / 2;
    const double face = side % 2 ? mesh->high[a] : mesh->low[a];
    for (int k = 0; k < mesh->dim; k++)
        if (fabs(mesh->point[facet->vertex[k]][a] - face) > HAIR * (mesh->high[a] - mesh->low[a]))
            return false;
    Point *middle = cell_middles(mesh, facet->cell);
    for (int e = 0; middle && e < edges_of_simplex(mesh->dim); e++)
        if (edge_corners[e][0] != facet->opposite && edge_corners[e][1] != facet->opposite &&
            fabs(middle[e][a] - face) > HAIR * (mesh->high[a] - mesh->low[a]))
            return false;
    return true;
}

static bool passes_test(Evaluator *test, const Mesh *mesh, const Facet *facet) {
    Point node[MAX_CELL_NODES], centre;
    Shares at = {0};
    for (int k = 0; k <= mesh->dim; k++)
        at[k] = k == facet->opposite ? 0 : 1.0 / mesh->dim;
    const Shapes shapes = shapes_at(&quadratic_element, mesh->dim, at, 0);
    cell_nodes(mesh, facet->cell, node);
    place_in_space((const Point *)node, nodes_of_element(&quadratic_element, mesh->dim), &shapes,
                   centre);
    /* On a flat side, a test such as x == 1 needs the coordinate to the last bit. */
    for (int a = 0; a < mesh->dim; a++) {
        const double first = mesh->point[facet->vertex[0]][a];
        centre[a] = fabs(centre[a] - first) < ROW_ROUNDING * mesh_extent(mesh) ? first : centre[a];
    }
    return fabs(evaluate_point(test, centre)) > 0;
}

bool *facets_in_place(Scope *scope, const Pool *pool, const bool periodic[3], const Place *place,
                      const Mesh *mesh, const Boundary *boundary, int *count) {
    bool *marks = NEW(scope, bool, boundary->count);
    Evaluator *test = place->test != NO_EXPR ? point_evaluator(scope, pool, &place->test, 1) : NULL;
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
            if (periodic[side / 2] && side != place->side && lies_on_side(mesh, facet, side))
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
