#include <string.h>

#include "base/numeric.h"
#include "expr/definitions.h"
#include "expr/lexer.h"
#include "expr/parse.h"
#include "geometry/mesh/faces.h"
#include "geometry/mesh/images.h"
#include "problem/parse/stages.h"

bool list_points(Names *names, const ProblemText *text, MeshOrder *order) {
    Scope *scope = names->pool->scope;
    Point *points = NEW(scope, Point, text->on_count);
    Source where, conditions, argument[3];
    for (int k = 0;
         points && k < text->on_count && split_on(scope, text->on[k], &where, &conditions); k++) {
        if (split_call(scope, where, "point", argument) != order->solid->dim)
            continue;
        for (int a = 0; a < order->solid->dim; a++)
            parse_constant(names, argument[a], &points[order->point_count][a]);
        order->point_count++;
    }
    order->points = (const Point *)points;
    return !failed(scope);
}

static bool open_slit(Scope *scope, const Solid *line, Mesh *mesh) {
    const double *n = line->number, run[] = {n[2] - n[0], n[3] - n[1]};
    WORK_SCOPE(work, scope);
    bool *is_on = NEW(&work, bool, mesh->vertex_count);
    Boundary facets;
    for (int v = 0; is_on && v < mesh->vertex_count; v++) {
        const double *x = mesh->point[v];
        const double share = clamp(((x[0] - n[0]) * run[0] + (x[1] - n[1]) * run[1]) /
                                       (square(run[0]) + square(run[1])),
                                   0, 1);
        is_on[v] = is_same_place(mesh, x, (Point){n[0] + share * run[0], n[1] + share * run[1]});
    }
    if (!facets_among(&work, mesh, NULL, is_on, &facets))
        return false;
    return facets.count ? split_mesh(scope, mesh, &facets)
                        : refuse(scope,
                                 "the line from (%g, %g) to (%g, %g) does not meet the shape that "
                                 "it is cut from",
                                 n[0], n[1], n[2], n[3]);
}

static bool open_slits(Scope *scope, const Solid *solid, Mesh *mesh) {
    const Solid **slits = NEW(scope, const Solid *, list_slits(solid, NULL));
    for (int k = slits ? list_slits(solid, slits) : 0;
         k > 0 && open_slit(scope, slits[k - 1], mesh);)
        k--;
    return !failed(scope);
}

static bool name_outer_boundaries(Scope *scope, Mesh *mesh) {
    WORK_SCOPE(work, scope);
    Boundary all;
    Facet *own = find_boundary(&work, mesh, &all) ? NEW(&work, Facet, all.count) : NULL;
    for (int g = 0, parts = mesh->group_count; own && g < parts; g++) {
        Boundary outer = {0, own};
        for (const Facet *f = all.facet; f < all.facet + all.count; f++)
            if (mesh->groups[g].has_label[cell_label(mesh, f->cell)])
                own[outer.count++] = *f;
        if (!add_facet_group(scope, mesh, mesh->groups[g].name, &outer))
            return false;
    }
    return own;
}

/* Does a condition speak of the far side or of a flux, perhaps through definitions? The mesh must
 * be cut before the condition can be parsed, so this goes by its words. */
static bool lets_jump(const Names *names, const char *text, bool *is_seen) {
    for (Token token = next_token(text); token.kind != TOKEN_END; token = next_token(token.end)) {
        const Definition *named =
            token.kind == TOKEN_NAME ? definition_named(names, token.name) : NULL;
        if (named && !is_seen[named - names->definitions]) {
            is_seen[named - names->definitions] = true;
            if (lets_jump(names, named->source.text, is_seen))
                return true;
        }
        if (token.kind == TOKEN_NAME && !named &&
            (text_ends_with(token.name, "_n") || strcmp(token.name, "other") == 0 ||
             strcmp(token.name, "normal") == 0 || text_equal_nocase(token.name, "free")))
            return true;
    }
    return false;
}

/* Opens the faces between two groups, and names each side. */
static bool name_seam(Scope *scope, const Source part[2], Mesh *mesh) {
    const bool *labels[] = {labels_of_group(scope, mesh, part[0]),
                            labels_of_group(scope, mesh, part[1])};
    Boundary side[2];
    if (find_groups(scope, mesh, name_of_seam(scope, part[0], part[1]), mesh->dim - 1))
        return !failed(scope);
    if (!labels[0] || !labels[1] || !facets_between(scope, mesh, labels[0], labels[1], &side[0]) ||
        !facets_between(scope, mesh, labels[1], labels[0], &side[1]))
        return false;
    if (!split_mesh(scope, mesh, &side[0]) ||
        !add_facet_group(scope, mesh, name_of_seam(scope, part[0], part[1]), &side[0]))
        return false;
    mesh->groups[mesh->group_count - 1].faces_next = true;
    return add_facet_group(scope, mesh, name_of_seam(scope, part[1], part[0]), &side[1]);
}

/* A group of a mesh may lie inside it too. */
static bool open_group(Scope *scope, const char *name, Mesh *mesh) {
    WORK_SCOPE(work, scope);
    const bool *groups = find_groups(&work, mesh, name, mesh->dim - 1);
    for (int g = 0; groups && g < mesh->group_count; g++) {
        Boundary facets;
        if (groups[g] && mesh->groups[g].dim == mesh->dim - 1 &&
            facets_of_group(&work, mesh, &mesh->groups[g], &facets) &&
            facets.count > mesh->groups[g].members.count)
            split_mesh(scope, mesh, &facets);
    }
    return !failed(scope);
}

static bool make_group_periodic(Scope *scope, Source where, Mesh *mesh) {
    const bool *groups = find_groups(scope, mesh, where.text, mesh->dim - 1);
    if (!groups || !mesh->shift_count)
        return refuse_at(scope, where, NULL,
                         "a periodic place is a side, or a group among the periodic pairs of a "
                         "Gmsh file");
    for (int g = 0; g < mesh->group_count; g++)
        mesh->groups[g].is_periodic |= groups[g];
    return true;
}

/* They become a group of their own. */
static bool make_pairs_periodic(Scope *scope, Mesh *mesh) {
    WORK_SCOPE(work, scope);
    Boundary all, paired = {0};
    bool *is_paired = find_boundary(&work, mesh, &all) ? NEW(&work, bool, all.count) : NULL;
    for (int k = 0; is_paired && k < mesh->shift_count; k++) {
        const int *image = find_images(&work, mesh, &all, NULL, &mesh->shifts[k]);
        for (int f = 0; image && f < all.count; f++)
            if (image[f] >= 0)
                is_paired[f] = is_paired[image[f]] = true;
    }
    paired.facet = is_paired ? NEW(&work, Facet, all.count) : NULL;
    for (int f = 0; paired.facet && f < all.count; f++)
        if (is_paired[f])
            paired.facet[paired.count++] = all.facet[f];
    if (!failed(scope) && !paired.count)
        return refuse(scope, "the periodic pairs of this mesh join no facets of its boundary");
    return !failed(scope) && add_facet_group(scope, mesh, "periodic", &paired) &&
           (mesh->groups[mesh->group_count - 1].is_periodic = true);
}

bool open_seams(const Names *names, const ProblemText *text, const MeshOrder *order, Mesh *mesh) {
    Scope *scope = names->pool->scope;
    Source where, conditions, argument[3];
    if (order && !order->is_union)
        open_slits(scope, order->solid, mesh);
    for (int k = 0; order && k < order->part_count && !failed(scope); k++)
        open_slits(scope, order->parts[k], mesh);
    if (order && order->part_count && !failed(scope))
        name_outer_boundaries(scope, mesh);
    for (int k = 0;
         k < text->on_count && !failed(scope) && split_on(scope, text->on[k], &where, &conditions);
         k++) {
        bool *is_seen = NEW(scope, bool, names->definition_count);
        if (is_periodic_text(conditions))
            make_group_periodic(scope, where, mesh);
        if (!is_seen || !lets_jump(names, conditions.text, is_seen))
            continue;
        if (split_call(scope, where, "between", argument) == 2)
            name_seam(scope, argument, mesh);
        else
            open_group(scope, where.text, mesh);
    }
    if (is_periodic_text(text->boundary) && mesh->shift_count && !failed(scope))
        make_pairs_periodic(scope, mesh);
    return !failed(scope);
}
