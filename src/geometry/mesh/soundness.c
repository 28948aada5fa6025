#include "geometry/mesh/soundness.h"

#include "base/text.h"
#include "geometry/mesh/locate.h"

#include <string.h>

/* Around a vertex, the inner facets of its cells cancel in pairs, unless two cells lie on the same
 * side of one. So the sum of |cell| grad(share) is what the boundary gives: n |facet| / dim. */
static bool check_folds(Scope *scope, const char *file, const Mesh *mesh,
                        const Boundary *boundary) {
    const double least_fold = 1e-6; /* of the terms: far above their rounding, even in a sliver */
    const int dim = mesh->dim;
    WORK_SCOPE(work, scope);
    Point *sum = NEW(&work, Point, mesh->vertex_count);
    double *gross = NEW(&work, double, mesh->vertex_count);
    if (!sum || !gross)
        return false;
    for (int c = 0; c < mesh->cells.count; c++) {
        const int *vertex = cell_corners(mesh, c);
        Point corner[MAX_CORNERS] = {{0}};
        for (int k = 0; k <= dim; k++)
            memcpy(corner[k], mesh->point[vertex[k]], sizeof(Point));
        const CellMap map = map_cell(dim, (const Point *)corner, dim + 1, NULL);
        const double volume = fabs(map.determinant) / (dim == 3 ? 6 : dim);
        for (int k = 0; k <= dim; k++)
            for (int a = 0; a < dim; a++) {
                sum[vertex[k]][a] += volume * share_gradient(&map, dim, k, a);
                gross[vertex[k]] += volume * fabs(share_gradient(&map, dim, k, a));
            }
    }
    for (const Facet *facet = boundary->facet; facet < boundary->facet + boundary->count; facet++) {
        Point normal;
        const double area = flat_normal(mesh, facet, normal);
        for (int k = 0; k < dim; k++)
            for (int a = 0; a < dim; a++)
                sum[facet->vertex[k]][a] -= normal[a] * area / dim;
    }
    for (int v = 0; v < mesh->vertex_count; v++)
        if (fabs(sum[v][0]) + fabs(sum[v][1]) + fabs(sum[v][2]) > least_fold * gross[v])
            return refuse(scope,
                          "%s: a cell at %s is turned inside out, and folds over its neighbours; "
                          "mesh the shape again",
                          file, point_text(scope, dim, NULL, mesh->point[v]));
    return true;
}

/* Just outside a facet of the boundary there must be no cell. */
static bool check_joints(Scope *scope, const char *file, const Mesh *mesh,
                         const Boundary *boundary) {
    const double step = 1e-4; /* of the way from the opposite corner */
    const int dim = mesh->dim;
    WORK_SCOPE(work, scope);
    const Nodes flat = {
        &linear_element,    dim, dim + 1, mesh->vertex_count, mesh->cells.count, mesh->point,
        mesh->cells.vertex, NULL};
    const Locator *locator = locator_create(&work, &flat);
    Point first = {0};
    int count = 0;
    for (const Facet *facet = boundary->facet; locator && facet < boundary->facet + boundary->count;
         facet++) {
        const double *apex = mesh->point[cell_corners(mesh, facet->cell)[facet->opposite]];
        Point centre = {0}, outside = {0};
        for (int a = 0; a < dim; a++) {
            for (int k = 0; k < dim; k++)
                centre[a] += mesh->point[facet->vertex[k]][a] / dim;
            outside[a] = centre[a] + step * (centre[a] - apex[a]);
        }
        const Location place = locate(locator, outside, -1);
        if (place.cell >= 0 && place.depth >= 0 && !count++)
            memcpy(first, centre, sizeof first);
    }
    if (count)
        warn(scope,
             "%s: parts of the mesh touch or overlap but share no nodes, at %s and %d more facets. "
             "These count as boundary; unless that is a crack, join the parts, as by Coherence or "
             "BooleanFragments in Gmsh",
             file, point_text(scope, dim, NULL, first), count - 1);
    return !failed(scope);
}

bool check_mesh(Scope *scope, const char *file, const Mesh *mesh) {
    WORK_SCOPE(work, scope);
    Boundary boundary;
    return find_boundary(&work, mesh, &boundary) && check_folds(scope, file, mesh, &boundary) &&
           check_joints(scope, file, mesh, &boundary);
}
