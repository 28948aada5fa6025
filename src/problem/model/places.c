#include "problem/model/places.h"

#include "base/numeric.h"
#include "expr/evaluate.h"
#include "geometry/mesh/images.h"

const char *group_title(Scope *scope, const Group *group) {
    return group->name && *group->name ? group->name : text_format(scope, "%d", group->number);
}

bool lies_on_side(const Mesh *mesh, const Facet *facet, int side) {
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

/* A periodic side or group is no boundary, unless the place names it. */
static const bool *mark_periodic(Scope *scope, const bool periodic[3], const Place *place,
                                 const Mesh *mesh, const Boundary *boundary) {
    bool *marks = place->groups ? NEW(scope, bool, boundary->count)
                                : mark_periodic_groups(scope, mesh, boundary);
    for (int side = 0; marks && side < 2 * mesh->dim; side++)
        for (int f = 0; periodic[side / 2] && side != place->side && f < boundary->count; f++)
            marks[f] |= lies_on_side(mesh, &boundary->facet[f], side);
    return marks;
}

bool *facets_in_place(Scope *scope, const Pool *pool, const bool periodic[3], const Place *place,
                      const Mesh *mesh, const Boundary *boundary, int *count) {
    bool *marks = NEW(scope, bool, boundary->count);
    Evaluator *test = place->test != NO_EXPR ? point_evaluator(scope, pool, &place->test, 1) : NULL;
    const bool *is_periodic = mark_periodic(scope, periodic, place, mesh, boundary);
    if (failed(scope))
        return NULL;
    for (int g = 0; place->groups && g < mesh->group_count; g++)
        if (place->groups[g])
            mark_members(mesh, boundary, &mesh->groups[g], marks);
    *count = 0;
    for (int f = 0; f < boundary->count; f++) {
        const Facet *facet = &boundary->facet[f];
        if (!place->groups && !is_inner_place(place))
            marks[f] = test ? passes_test(test, mesh, facet_patch(facet, NULL))
                            : place->side == NO_SIDE || lies_on_side(mesh, facet, place->side);
        marks[f] &= !is_periodic[f];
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
    const bool *is_periodic = mark_periodic(scope, periodic, place, mesh, boundary);
    Fans fans = {0};
    *in = (Selection){.piece = NEW(scope, bool, first_piece(cuts, boundary->count))};
    in->facet = facets_in_place(scope, pool, periodic, place, mesh, boundary, &in->facets);
    if (failed(scope) || (is_cut && !find_fans(scope, mesh, boundary, &fans)))
        return false;
    for (int f = 0; f < boundary->count; f++) {
        const Facet *facet = &boundary->facet[f];
        const bool goes_by_pieces = is_cut && piece_at(cuts, first_piece(cuts, f)) &&
                                    !is_periodic[f] && !is_only_grazed(&fans, in->facet, f);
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
