#include "geometry/mesh/soundness.h"

#include "base/numeric.h"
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
        const CellMap map = map_corners(dim, mesh->point, vertex);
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

static void facet_centre(const Mesh *mesh, const Facet *facet, Point centre) {
    memset(centre, 0, sizeof(Point));
    for (int a = 0; a < mesh->dim; a++)
        for (int k = 0; k < mesh->dim; k++)
            centre[a] += mesh->point[facet->vertex[k]][a] / mesh->dim;
}

/* Just outside a facet of the boundary there must be no cell. */
static bool check_joints(Scope *scope, const char *file, const Mesh *mesh,
                         const Boundary *boundary) {
    const double step = 1e-4; /* of the way from the opposite corner */
    const int dim = mesh->dim;
    WORK_SCOPE(work, scope);
    const Nodes flat = {
        LINEAR_ELEMENT,     dim, dim + 1, mesh->vertex_count, mesh->cells.count, mesh->point,
        mesh->cells.vertex, NULL};
    const Locator *locator = locator_create(&work, &flat);
    int first = boundary->count, count = 0;
#pragma omp parallel for schedule(dynamic, 256) reduction(min : first) reduction(+ : count) if (boundary->count > 2000)
    for (int f = 0; f < (locator ? boundary->count : 0); f++) {
        const Facet *facet = &boundary->facet[f];
        const double *apex = mesh->point[cell_corners(mesh, facet->cell)[facet->opposite]];
        Point outside;
        facet_centre(mesh, facet, outside);
        for (int a = 0; a < dim; a++)
            outside[a] += step * (outside[a] - apex[a]);
        const Location place = locate(locator, outside, -1);
        if (place.cell >= 0 && place.depth >= 0) {
            first = min_int(first, f);
            count++;
        }
    }
    if (!count)
        return !failed(scope);
    Point centre;
    facet_centre(mesh, &boundary->facet[first], centre);
    warn(scope,
         "%s: parts of the mesh touch or overlap but share no nodes, at %s and %d more facets. "
         "These count as boundary; unless that is a crack or a contact, join the parts, as by "
         "Coherence or "
         "BooleanFragments in Gmsh",
         file, point_text(scope, dim, NULL, centre), count - 1);
    return !failed(scope);
}

bool check_mesh(Scope *scope, const char *file, Mesh *mesh) {
    Boundary *boundary = NEW(scope, Boundary, 1);
    if (!boundary || !find_boundary(scope, mesh, boundary))
        return false;
    mesh->boundary = boundary;
    return check_folds(scope, file, mesh, boundary) && check_joints(scope, file, mesh, boundary);
}
