/* From the simplices of a Gmsh file to a mesh: its groups, its curves, and the checks of its cells.
 */
#include "base/numeric.h"
#include "base/text.h"
#include "geometry/mesh/quadrature.h"
#include "geometry/mesh/soundness.h"
#include "io/formats/gmsh_cells.h"

#include <string.h>

static bool has_physical(const ElementSet *set, int number) {
    for (int p = 0; p < set->count; p++)
        if (set->physical[p] == number)
            return true;
    return false;
}

/* The set with the groups of both; a repeated cell has only one of its own. */
static int joined_set(Elements *e, int first, int second) {
    const ElementSet a = e->sets[first], b = e->sets[second];
    if (!b.count || has_physical(&a, b.physical[0]))
        return first;
    const long long key = -1 - ((long long)first * MAX_MESH_CELLS + second);
    for (int s = 0; s < e->set_count; s++)
        if (e->sets[s].entity == key)
            return s;
    int *physical = NEW(e->scope, int, a.count + 1);
    if (!physical || e->set_count >= MAX_GROUPS)
        return refuse(e->scope, "%s has more than the limit of %d groups", e->file, MAX_GROUPS);
    for (int p = 0; p <= a.count; p++)
        physical[p] = p < a.count ? a.physical[p] : b.physical[0];
    return max_int(
        add_set(
            e,
            (ElementSet){.dim = a.dim, .entity = key, .count = a.count + 1, .physical = physical}),
        0);
}

static int least_vertex(const int *vertex, size_t corners) {
    int least = vertex[0];
    for (size_t k = 1; k < corners; k++)
        least = min_int(least, vertex[k]);
    return least;
}

/* A group may list a cell the other way round. */
static bool has_same_corners(const int *a, const int *b, size_t corners) {
    for (size_t i = 0; i < corners; i++) {
        size_t j = 0;
        while (j < corners && a[i] != b[j])
            j++;
        if (j == corners)
            return false;
    }
    return true;
}

static bool merge_repeats(Elements *e, int dim) {
    SimplexList *list = &e->list[dim];
    const size_t corners = (size_t)dim + 1, edges = (size_t)edges_of_simplex(dim);
    /* The cells whose least vertex is each vertex, as linked lists of their numbers plus 1. */
    int *first = NEW(e->scope, int, e->point_count), *next = NEW(e->scope, int, list->count);
    size_t kept = 0;
    for (size_t c = 0; c < list->count && !failed(e->scope); c++) {
        const int *vertex = list->vertex + c * corners;
        const int least = least_vertex(vertex, corners);
        int known = first[least];
        while (known &&
               !has_same_corners(list->vertex + (size_t)(known - 1) * corners, vertex, corners))
            known = next[known - 1];
        if (known) {
            list->set[known - 1] = joined_set(e, list->set[known - 1], list->set[c]);
            continue;
        }
        next[kept] = first[least];
        first[least] = (int)kept + 1;
        memmove(list->vertex + kept * corners, vertex, corners * sizeof *vertex);
        if (list->middle)
            memmove(list->middle + kept * edges, list->middle + c * edges, edges * sizeof *vertex);
        list->set[kept++] = list->set[c];
    }
    list->count = kept;
    return !failed(e->scope);
}

static bool fill_group(Scope *scope, const Elements *e, int mesh_dim, Group *group) {
    const SimplexList *list = &e->list[group->dim];
    const size_t corners = (size_t)group->dim + 1;
    bool *has_set = NEW(scope, bool, e->set_count);
    size_t count = 0;
    for (int s = 0; has_set && s < e->set_count; s++)
        has_set[s] = e->sets[s].dim == group->dim && has_physical(&e->sets[s], group->number);
    for (int n = 0; n < e->name_count; n++)
        if (e->names[n].dim == group->dim && e->names[n].number == group->number)
            group->name = text_format(scope, "%s", e->names[n].name);
    if (!has_set || group->dim == mesh_dim)
        return (group->has_label = has_set);
    for (size_t c = 0; c < list->count; c++)
        count += has_set[list->set[c]];
    group->members.vertex = NEW(scope, int, count *corners);
    for (size_t c = 0; group->members.vertex && c < list->count; c++)
        if (has_set[list->set[c]])
            memcpy(group->members.vertex + (size_t)group->members.count++ * corners,
                   list->vertex + c * corners, corners * sizeof(int));
    return group->members.vertex;
}

static bool make_groups(Scope *scope, const Elements *e, Mesh *mesh) {
    size_t capacity = 0;
    for (const ElementSet *set = e->sets; set < e->sets + e->set_count; set++)
        for (int p = 0; p < set->count && set->dim <= mesh->dim; p++) {
            bool is_known = false;
            for (int g = 0; g < mesh->group_count; g++)
                is_known |=
                    mesh->groups[g].dim == set->dim && mesh->groups[g].number == set->physical[p];
            if (is_known)
                continue;
            if (mesh->group_count == MAX_GROUPS)
                return refuse(scope, "%s has more than the limit of %d groups", e->file,
                              MAX_GROUPS);
            if (!(mesh->groups = scope_grow(scope, mesh->groups, (size_t)mesh->group_count,
                                            &capacity, sizeof(Group))))
                return false;
            Group *group = &mesh->groups[mesh->group_count++];
            *group = (Group){.number = set->physical[p], .dim = set->dim};
            if (!fill_group(scope, e, mesh->dim, group))
                return false;
        }
    return true;
}

static double longest_edge(int dim, Point *node) {
    double longest = 0;
    for (int e = 0; e < edges_of_simplex(dim); e++) {
        const double *a = node[edge_corners[e][0]], *b = node[edge_corners[e][1]];
        const double length = square(a[0] - b[0]) + square(a[1] - b[1]) + square(a[2] - b[2]);
        longest = length > longest ? length : longest;
    }
    return sqrt(longest);
}

/* Moves the middles to the file's nodes. False if the cell is straight all the same. */
static bool take_middles(const Elements *e, int dim, int cell, Point *node) {
    const int edges = edges_of_simplex(dim),
              *middle = e->list[dim].middle + (size_t)cell * (size_t)edges;
    const double slack = HAIR * longest_edge(dim, node);
    bool is_curved = false;
    for (int k = 0; k < edges; k++)
        for (int a = 0; middle[k] && a < dim; a++)
            if (fabs(node[dim + 1 + k][a] - e->point[middle[k] - 1][a]) > slack) {
                node[dim + 1 + k][a] = e->point[middle[k] - 1][a];
                is_curved = true;
            }
    return is_curved;
}

static bool turns_inside_out(int dim, Point *node, const Quadrature *rule) {
    const double straight = map_cell(dim, (const Point *)node, dim + 1, NULL).determinant;
    for (int q = 0; q < rule->count; q++)
        if (!(map_cell(dim, (const Point *)node, nodes_of_element(QUADRATIC_ELEMENT, dim),
                       &rule->point[q])
                      .determinant /
                  straight >
              0))
            return true;
    return false;
}

/* Takes the middles of a folded cell a third of the way to their chords, and its neighbours' with
 * them, until none is. Returns how many were folded. */
static int mend_folds(const Elements *e, const Mesh *straight) {
    enum { MOST_PASSES = 30 };
    int folded = 0;
    const int dim = straight->dim, edges = edges_of_simplex(dim);
    bool has_moved = true;
    const Quadrature rule[] = {
        tabulate_rule(e->scope, QUADRATIC_ELEMENT, dim, RULE_FOR_ERRORS, WHOLE_CELL),
        tabulate_rule(e->scope, QUADRATIC_ELEMENT, dim, RULE_FOR_DATA, WHOLE_CELL)};
    for (int pass = 0; pass < MOST_PASSES && has_moved; pass++) {
        has_moved = false;
        for (int c = 0; c < straight->cells.count; c++) {
            Point node[MAX_SHAPE_NODES], chord[MAX_SHAPE_NODES];
            cell_nodes(straight, c, chord);
            memcpy(node, chord, sizeof node);
            if (!take_middles(e, dim, c, node) ||
                !(turns_inside_out(dim, node, &rule[0]) || turns_inside_out(dim, node, &rule[1])))
                continue;
            const int *middle = e->list[dim].middle + (ptrdiff_t)c * edges;
            for (int k = 0; k < edges; k++)
                for (int a = 0; middle[k] && a < dim; a++)
                    e->point[middle[k] - 1][a] +=
                        (chord[dim + 1 + k][a] - node[dim + 1 + k][a]) / 3;
            has_moved = true;
            folded += !pass;
        }
    }
    return folded;
}

static bool take_curves(Scope *scope, const Elements *e, Mesh *mesh) {
    const int dim = mesh->dim, edges = edges_of_simplex(dim);
    const Mesh straight = *mesh;
    const Quadrature rule =
        tabulate_rule(e->scope, QUADRATIC_ELEMENT, dim, RULE_FOR_DATA, WHOLE_CELL);
    size_t count = 0, capacity = 0;
    int folded = 0;
    if (!rule.point || !(mesh->curve = NEW(e->scope, int, mesh->cells.count)))
        return false;
    mesh->straightened = e->is_ours ? mend_folds(e, &straight) : 0;
    for (int c = 0; c < mesh->cells.count; c++) {
        Point node[MAX_SHAPE_NODES];
        cell_nodes(&straight, c, node);
        mesh->curve[c] = -1;
        if (!take_middles(e, dim, c, node))
            continue;
        folded += turns_inside_out(dim, node, &rule);
        if (!(mesh->middle =
                  scope_grow(scope, mesh->middle, count, &capacity, (size_t)edges * sizeof(Point))))
            return false;
        mesh->curve[c] = (int)count++ * edges;
        for (int k = 0; k < edges; k++)
            memcpy(mesh->middle[mesh->curve[c] + k], node[dim + 1 + k],
                   (size_t)dim * sizeof(double));
    }
    if (folded)
        warn(scope, "%s: %d curved cells fold over, which costs accuracy there; use a smaller size",
             e->file, folded);
    mesh->curve = count ? mesh->curve : NULL;
    return true;
}

static bool check_cells(Scope *scope, const char *file, const Mesh *mesh) {
    const int dim = mesh->dim;
    if (!(mesh_extent(mesh) < VAST && mesh_extent(mesh) > 1 / VAST))
        return refuse(scope, "%s: the mesh is %g across, which is beyond the range of numbers",
                      file, mesh_extent(mesh));
    for (int a = dim; a < 3; a++)
        if (mesh->high[a] - mesh->low[a] > HAIR * mesh_extent(mesh))
            return refuse(scope,
                          "%s is a %s in space: %c goes from %g to %g. It must lie %s; or if a "
                          "solid was meant, mesh its volume",
                          file, dim == 1 ? "curve" : "surface", 'x' + a, mesh->low[a],
                          mesh->high[a], dim == 1 ? "along x" : "in the plane of x and y");
    int flat = -1;
#pragma omp parallel for schedule(static) reduction(max : flat) if (mesh->cells.count > 10000)
    for (int c = 0; c < mesh->cells.count; c++) {
        Point node[MAX_CORNERS] = {{0}};
        for (int k = 0; k <= dim; k++)
            memcpy(node[k], mesh->point[cell_corners(mesh, c)[k]], sizeof(Point));
        double ratio = fabs(map_cell(dim, (const Point *)node, dim + 1, NULL).determinant);
        const double length = longest_edge(dim, node);
        for (int k = 0; k < dim; k++)
            ratio /= length;
        flat = ratio > LAST_BITS ? flat : c;
    }
    return flat < 0 ||
           refuse(scope, "%s: the cell at %s is flat", file,
                  point_text(scope, dim, NULL, mesh->point[cell_corners(mesh, flat)[0]]));
}

/* Gmsh can save each partition of a mesh in a file of its own. Only version 4 says how many there
 * are. */
static bool check_partitions(Scope *scope, const Elements *e, int dim) {
    const SimplexList *list = &e->list[dim];
    const int own = e->sets[list->set[0]].partition;
    for (size_t c = 0; c < list->count; c++)
        if (!own || e->sets[list->set[c]].partition != own)
            return true;
    if (e->partitions > 1)
        return refuse(scope,
                      "%s holds only partition %d of %lld; save the mesh without -part_split",
                      e->file, own, e->partitions);
    if (!e->partitions)
        warn(scope, "%s: all its cells are in partition %d, so it may be one piece of a split mesh",
             e->file, own);
    return true;
}

/* If a model has physical groups, Gmsh saves only the cells that are in them. */
static void warn_of_unsaved_parts(Scope *scope, const Elements *e, int dim) {
    static const char *const names[] = {"point", "curve", "surface", "volume"}, *const groups[] = {
                                                                                    "Point",
                                                                                    "Curve",
                                                                                    "Surface",
                                                                                    "Volume"};
    bool *is_saved = NEW(e->scope, bool, e->set_count);
    size_t saved = 0;
    int highest = 3;
    while (highest > dim && !e->entities[highest])
        highest--;
    for (size_t c = 0; is_saved && highest == dim && c < e->list[dim].count; c++) {
        saved += !is_saved[e->list[dim].set[c]];
        is_saved[e->list[dim].set[c]] = true;
    }
    if (saved < e->entities[highest] && !e->partitions)
        warn(scope,
             "%s: its model has a %s of which no cells were saved, so that is left out%s. Gmsh "
             "saves only physical groups, if there are any: add a Physical %s",
             e->file, names[highest], highest > dim ? ", and the problem has a dimension less" : "",
             groups[highest]);
}

Mesh *elements_to_mesh(Scope *scope, Elements *e) {
    const int dim = elements_dim(e);
    const SimplexList *list = &e->list[dim];
    Mesh *mesh = NEW(scope, Mesh, 1);
    if (failed(scope) || !check_partitions(scope, e, dim) ||
        (e->repeats_cells && !merge_repeats(e, dim)))
        return NULL;
    *mesh = (Mesh){.dim = dim,
                   .vertex_count = e->point_count,
                   .point = e->point,
                   .cells = {(int)list->count, list->vertex},
                   .label = list->set,
                   .label_count = e->set_count};
    find_bounds(mesh);
    mesh->has_periodic_pairs = e->is_periodic && !e->is_ours;
    if (mesh->has_periodic_pairs && (mesh->shifts = NEW(scope, Shift, e->shift_count)))
        for (; mesh->shift_count < e->shift_count; mesh->shift_count++)
            mesh->shifts[mesh->shift_count] = e->shifts[mesh->shift_count];
    if (!e->is_ours)
        warn_of_unsaved_parts(scope, e, dim);
    if (e->has_lost_curves)
        warn(scope,
             "%s: only the corners of its cells are used; triangles, quadrilaterals and tetrahedra "
             "of second order keep their curves",
             e->file);
    return check_cells(scope, e->file, mesh) && make_groups(scope, e, mesh) &&
                   (!list->middle || take_curves(scope, e, mesh)) && mesh_tidy(scope, mesh) &&
                   check_mesh(scope, e->file, mesh)
               ? mesh
               : NULL;
}
