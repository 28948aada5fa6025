#include "geometry/mesh/locate.h"
#include "io/plot/plot.h"

static bool lay_out(Scope *scope, const Mesh *mesh, Nodal *raster) {
    static const int halves[] = {0, 500, 200, 60};
    *raster = (Nodal){.dim = mesh->dim, .count = {1, 1, 1}};
    for (int a = 0; a < mesh->dim; a++) {
        const double length = mesh->high[a] - mesh->low[a];
        const int last = 2 * (int)(halves[mesh->dim] * fmax(length / mesh_extent(mesh), 0.4));
        double *node = NEW(scope, double, last + 1);
        for (int i = 0; node && i <= last; i++)
            node[i] = mesh->low[a] + length * i / last;
        raster->count[a] = last + 1;
        raster->node[a] = node;
    }
    return !failed(scope);
}

bool rasterise(Scope *scope, const Mesh *mesh, const MeshFields *fields, int spare, Nodal *raster,
               double **room) {
    const Locator *locator = locator_create(scope, &fields->nodes);
    if (!locator || !lay_out(scope, mesh, raster))
        return false;
    const size_t size = nodal_size(raster);
    const int *n = raster->count;
    Location place = {.cell = -1};
    raster->values = *room = NEW(scope, double, size *(size_t)(fields->count + spare));
    for (int i = 0; *room && i < (int)size; i++) {
        const int index[] = {i % n[0], i / n[0] % n[1], i / n[0] / n[1]};
        Point x = {0};
        bool is_shown = false;
        for (int a = 0; a < 3; a++) {
            x[a] = a < mesh->dim ? raster->node[a][index[a]] : 0;
            is_shown |= index[a] == n[a] / 2;
        }
        if (is_shown)
            place = locate(locator, x, place.cell);
        is_shown &= place.cell >= 0 && place.depth > -1e-6;
        for (size_t f = 0; f < (size_t)fields->count; f++)
            (*room)[f * size + (size_t)i] =
                is_shown
                    ? value_at_location(&fields->nodes,
                                        fields->values + f * (size_t)fields->nodes.count, 1, &place)
                    : MISSING;
    }
    return *room;
}
