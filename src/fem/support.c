#include "fem/support.h"

#include "geometry/mesh/faces.h"

static bool find_inner_support(Scope *scope, const MeshSpace *space, const Place *place,
                               Support *over) {
    Boundary *faces = NEW(scope, Boundary, 1);
    bool *all = faces && facets_between(scope, space->mesh, place->near, place->far, faces)
                    ? NEW(scope, bool, faces->count)
                    : NULL;
    for (int k = 0; all && k < faces->count; k++)
        all[k] = true;
    *over = (Support){.marks = all, .facets = faces};
    return all && (team_any(scope, faces->count) || refuse_empty_place(scope, place));
}

bool find_support(Scope *scope, const MeshSpace *space, const Reduction *r, Expr e, Support *over) {
    const Problem *problem = space->problem;
    PlaceTests tests = {0};
    Selection in;
    add_place_tests(problem->pool, e, &tests);
    if (r->kind == REDUCE_INTEGRAL)
        return find_cuts(scope, problem->pool, &tests, space->mesh, NULL, &over->cuts);
    if (r->place.near)
        return find_inner_support(scope, space, &r->place, over);
    over->facets = &space->boundary;
    add_place_tests(problem->pool, r->place.test, &tests);
    if (!find_cuts(scope, problem->pool, &tests, space->mesh, &space->boundary, &over->cuts) ||
        !select_place(scope, problem->pool, problem->periodic, &r->place, space->mesh,
                      &space->boundary, &over->cuts, &in))
        return false;
    over->marks = in.piece;
    return team_any(scope, in.pieces) || !r->place.source.text ||
           refuse_empty_place(scope, &r->place);
}
