#include "geometry/mesh/locate.h"

#include "base/numeric.h"

enum { CELLS_IN_LEAF = 8 };

/* A point this far outside a cell, as a share of its size, still finds it. */
static const double margin = 0.2;

typedef struct {
    Point low, high;
} Bounds;

/* Box k has the boxes 2k and 2k + 1 below it. */
struct Locator {
    Nodes nodes;
    int leaves;
    Bounds *box;
};

static void widen(Bounds *box, const Point low, const Point high) {
    for (int a = 0; a < 3; a++) {
        box->low[a] = low[a] < box->low[a] ? low[a] : box->low[a];
        box->high[a] = high[a] > box->high[a] ? high[a] : box->high[a];
    }
}

static const Bounds empty_box = {{HUGE_VAL, HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}};

static Bounds cell_box(const Nodes *nodes, int cell) {
    Bounds box = empty_box;
    for (int i = 0; i < nodes->per_cell; i++)
        widen(&box, nodes->point[nodes_of_cell(nodes, cell)[i]],
              nodes->point[nodes_of_cell(nodes, cell)[i]]);
    for (int a = 0; a < 3; a++) {
        const double slack = margin * (box.high[a] - box.low[a]);
        box.low[a] -= slack;
        box.high[a] += slack;
    }
    return box;
}

Locator *locator_create(Scope *scope, const Nodes *nodes) {
    int leaves = 1;
    while (leaves * CELLS_IN_LEAF < nodes->cell_count)
        leaves *= 2;
    Locator *locator = NEW(scope, Locator, 1);
    Bounds *box = NEW(scope, Bounds, 2 * leaves);
    if (!locator || !box)
        return NULL;
    *locator = (Locator){*nodes, leaves, box};
#pragma omp parallel for schedule(static) if (leaves > 1000)
    for (int leaf = 0; leaf < leaves; leaf++) {
        box[leaves + leaf] = empty_box;
        for (int c = leaf * CELLS_IN_LEAF;
             c < min_int((leaf + 1) * CELLS_IN_LEAF, nodes->cell_count); c++) {
            const Bounds own = cell_box(nodes, c);
            widen(&box[leaves + leaf], own.low, own.high);
        }
    }
    for (size_t k = (size_t)leaves - 1; k > 0; k--) {
        box[k] = box[2 * k];
        widen(&box[k], box[2 * k + 1].low, box[2 * k + 1].high);
    }
    return locator;
}

/* One step of Newton's method from the point `from`, which is where the location now lies. */
static void move_towards(int dim, const CellMap *map, const Point from, const Point x,
                         Location *l) {
    l->at[0] = 1;
    l->depth = HUGE_VAL;
    for (int k = 1; k <= dim; k++) {
        for (int a = 0; a < dim; a++)
            l->at[k] += map->inverse[k - 1][a] * (x[a] - from[a]);
        l->at[0] -= l->at[k];
        l->depth = l->at[k] < l->depth ? l->at[k] : l->depth;
    }
    l->depth = isnan(l->at[0]) ? -HUGE_VAL : fmin(l->depth, l->at[0]);
}

static Location locate_in(const Nodes *nodes, int cell, const Point x) {
    const double farthest = 0.6; /* outside the flat cell, that a curved one can reach */
    Point node[MAX_CELL_NODES], here;
    const int dim = nodes->dim, count = gather_cell(nodes, cell, node);
    Location l = {.cell = cell};
    CellMap map = map_cell(dim, (const Point *)node, dim + 1, NULL);
    move_towards(dim, &map, node[0], x, &l);
    for (int step = 0; count > dim + 1 && step < 6 && l.depth > -farthest; step++) {
        const Shapes shapes = shapes_at(nodes->element, dim, l.at, 0);
        map = map_cell(dim, (const Point *)node, count, &shapes);
        place_in_space((const Point *)node, count, &shapes, here);
        move_towards(dim, &map, here, x, &l);
    }
    return l;
}

static bool is_found(const Location *l) {
    return l->depth >= -ROUNDING;
}

static void search(const Locator *locator, int k, const Point x, Location *best) {
    const Bounds *box = &locator->box[k];
    for (int a = 0; a < locator->nodes.dim; a++)
        if (!(x[a] >= box->low[a] && x[a] <= box->high[a]))
            return;
    for (int half = 0; k < locator->leaves && half < 2 && !is_found(best); half++)
        search(locator, 2 * k + half, x, best);
    if (k < locator->leaves)
        return;
    const int first = (k - locator->leaves) * CELLS_IN_LEAF;
    for (int c = first;
         c < min_int(first + CELLS_IN_LEAF, locator->nodes.cell_count) && !is_found(best); c++) {
        const Location own = locate_in(&locator->nodes, c, x);
        if (own.depth > best->depth)
            *best = own;
    }
}

Location locate(const Locator *locator, const Point x, int guess) {
    Location best = {.cell = -1, .depth = -1};
    const Location tried = guess >= 0 ? locate_in(&locator->nodes, guess, x) : best;
    if (is_found(&tried))
        return tried;
    search(locator, 1, x, &best);
    return best;
}

double value_at_location(const Nodes *nodes, const double *values, size_t stride,
                         const Location *location) {
    if (location->cell < 0)
        return MISSING;
    const Shapes shapes = shapes_at(nodes->element, nodes->dim, location->at, 0);
    const int *node = nodes_of_cell(nodes, location->cell);
    const double base = values[(size_t)node[0] * stride];
    double sum = 0;
    for (int i = 1; i < nodes->per_cell; i++)
        sum += shapes.value[i] * (values[(size_t)node[i] * stride] - base);
    return base + sum;
}

Location locate_beside(const Locator *locator, const Point x, const Point step) {
    const Nodes *nodes = &locator->nodes;
    Location place = locate(locator, (Point){x[0] + step[0], x[1] + step[1], x[2] + step[2]}, -1);
    Point point[MAX_CELL_NODES];
    if (place.cell < 0)
        return place;
    const int count = gather_cell(nodes, place.cell, point);
    const Shapes shapes = shapes_at(mapping_element(nodes, count), nodes->dim, place.at, 0);
    const CellMap map = map_cell(nodes->dim, (const Point *)point, count, &shapes);
    for (int k = 0; k <= nodes->dim; k++)
        for (int a = 0; a < nodes->dim && a < 3; a++)
            place.at[k] -= step[a] * share_gradient(&map, nodes->dim, k, a);
    return place;
}

Location locate_beyond(const Locator *locator, int cell, const Point x, const Point normal) {
    const double step = 1e-6; /* of the cell */
    const Nodes *nodes = &locator->nodes;
    const CellMap own = map_corners(nodes->dim, nodes->point, nodes_of_cell(nodes, cell));
    const double factor = step * pow(fabs(own.determinant), 1.0 / nodes->dim) /
                          hypot(hypot(normal[0], normal[1]), normal[2]);
    Location far = locate_beside(
        locator, x, (Point){factor * normal[0], factor * normal[1], factor * normal[2]});
    far.cell = far.cell == cell || far.depth < -step ? -1 : far.cell;
    return far;
}

bool mesh_holds(const Mesh *mesh, const Point x) {
    for (int cell = 0; cell < mesh->cells.count; cell++) {
        const int *corner = cell_corners(mesh, cell);
        const CellMap map = map_corners(mesh->dim, mesh->point, corner);
        bool is_inside = true;
        for (int k = 0; k <= mesh->dim && is_inside; k++) {
            double share = 1;
            for (int a = 0; a < mesh->dim; a++)
                share += share_gradient(&map, mesh->dim, k, a) * (x[a] - mesh->point[corner[k]][a]);
            is_inside = share >= -ROUNDING;
        }
        if (is_inside)
            return true;
    }
    return false;
}
