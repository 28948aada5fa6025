#include "problem/model/places.h"

#include "base/numeric.h"
#include "expr/evaluate.h"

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

static bool passes_test(Evaluator *test, const Mesh *mesh, Patch patch) {
    Point centre;
    patch_centre(mesh, patch, centre);
    return fabs(evaluate_point(test, centre)) > 0;
}

static bool is_periodic(const bool periodic[3], const Place *place, const Mesh *mesh,
                        const Facet *facet) {
    for (int side = 0; side < 2 * mesh->dim; side++)
        if (periodic[side / 2] && side != place->side && lies_on_side(mesh, facet, side))
            return true;
    return false;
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
        if (!place->groups && !is_inner_place(place))
            marks[f] = test ? passes_test(test, mesh, facet_patch(facet, NULL))
                            : place->side == NO_SIDE || lies_on_side(mesh, facet, place->side);
        marks[f] &= !is_periodic(periodic, place, mesh, facet);
        *count += marks[f];
    }
    return marks;
}

/* A test such as x > 0.99 names the side x = 1, and not the strips of its neighbours as well. So a
 * facet stays whole if the test changes only round a corner from it. */
static bool is_only_grazed(const Fans *fans, const bool *marks, int f) {
    const int dim = fans->mesh->dim;
    const Facet *facet = &fans->boundary->facet[f];
    bool changes = false;
    for (int k = 0; k < dim; k++)
        for (int link = fans->head[facet->vertex[k]]; link; link = fans->next[link - 1]) {
            const int other = (link - 1) / dim;
            if (marks[other] != marks[f] &&
                meet_smoothly(fans->mesh, facet, &fans->boundary->facet[other]))
                return false;
            changes |= marks[other] != marks[f];
        }
    return changes;
}

bool select_place(Scope *scope, const Pool *pool, const bool periodic[3], const Place *place,
                  const Mesh *mesh, const Boundary *boundary, const Cuts *cuts, Selection *in) {
    const bool is_cut = cuts->first && place->test != NO_EXPR;
    Evaluator *test = is_cut ? point_evaluator(scope, pool, &place->test, 1) : NULL;
    Fans fans = {0};
    *in = (Selection){.piece = NEW(scope, bool, first_piece(cuts, boundary->count))};
    in->facet = facets_in_place(scope, pool, periodic, place, mesh, boundary, &in->facets);
    if (failed(scope) || (is_cut && !find_fans(scope, mesh, boundary, &fans)))
        return false;
    for (int f = 0; f < boundary->count; f++) {
        const Facet *facet = &boundary->facet[f];
        const bool goes_by_pieces = is_cut && piece_at(cuts, first_piece(cuts, f)) &&
                                    !is_periodic(periodic, place, mesh, facet) &&
                                    !is_only_grazed(&fans, in->facet, f);
        for (int p = first_piece(cuts, f); p < first_piece(cuts, f + 1); p++) {
            in->piece[p] = goes_by_pieces
                               ? passes_test(test, mesh, facet_patch(facet, piece_at(cuts, p)))
                               : in->facet[f];
            in->pieces += in->piece[p];
        }
    }
    return true;
}

bool refuse_empty_place(Scope *scope, const Place *place) {
    if (is_inner_place(place))
        return refuse_at(scope, place->source, NULL,
                         place->is_point ? "'%.80s' is no vertex of the mesh"
                                         : "'%.80s' matches nothing, as those two share no face",
                         place->source.text);
    return refuse_at(
        scope, place->source, NULL, "'%.80s' matches no part of the boundary%s", place->source.text,
        place->side != NO_SIDE ? ", as no facet lies on that face of the bounding box" : "");
}
