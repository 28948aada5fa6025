#include "base/numeric.h"
#include "base/team.h"
#include "expr/evaluate.h"
#include "expr/expr.h"
#include "geometry/mesh/faces.h"
#include "geometry/mesh/fit.h"
#include "geometry/mesh/images.h"
#include "problem/parse/stages.h"

#include <string.h>

enum { MOST_REFINEMENTS = 27, MOST_PARTS = 1000 };

/* By dimension, for linear and for quadratic elements. With a million cells, Poisson's equation
 * peaks at 361 and 1467 in the plane, and at 195 and 1650 in space. */
static const double bytes_per_cell[4][2] = {[1] = {200, 200}, {300, 1300}, {190, 1600}};

static double size_at(void *context, const Point x) {
    return evaluate_point(context, x);
}

/* Without a geometry the domain is the union of the parts. `all` is the union of everything. */
static bool read_shapes(Names *names, const ProblemText *text, MeshOrder *order,
                        const Solid **all) {
    Scope *scope = names->pool->scope;
    const Solid **parts = NEW(scope, const Solid *, text->part_count);
    const char **part_names = NEW(scope, const char *, text->part_count);
    Source name, shape;
    if (text->part_count > MOST_PARTS)
        return refuse(scope, "there are more than the limit of %d parts", MOST_PARTS);
    *all = order->solid = text->geometry.text ? parse_solid(names, text, text->geometry) : NULL;
    for (int k = 0; k < text->part_count && !failed(scope) &&
                    split_named(scope, text->parts[k], "core = disc(0, 0, 1)", &name, &shape);
         k++) {
        for (int earlier = 0; earlier < k; earlier++)
            if (strcmp(part_names[earlier], name.text) == 0)
                return refuse_at(scope, name, name.text,
                                 "there are two parts called '%s'; join their shapes with +",
                                 name.text);
        for (int side = 0; side <= SIDE_COUNT; side++)
            if (strcmp(side < SIDE_COUNT ? side_names[side] : "boundary", name.text) == 0)
                return refuse_at(scope, name, name.text,
                                 "'%s' names a side; give the part another name", name.text);
        part_names[k] = name.text;
        parts[k] = parse_solid(names, text, shape);
        *all = join_solids(scope, shape, *all, parts[k]);
    }
    if (failed(scope) || !*all)
        return false;
    order->parts = parts;
    order->part_names = part_names;
    order->part_count = text->part_count;
    order->is_union = !order->solid;
    order->solid = order->is_union ? *all : order->solid;
    order->is_curved = (*all)->is_curved;
    for (int a = 0; a < order->solid->dim; a++)
        order->periodic[a] = is_typed_periodic(text, 2 * a) && !(text->coordinates && !a);
    return list_points(names, text, order);
}

static Mesh *mesh_geometry(Names *names, const ProblemText *text, Problem *problem) {
    Pool *pool = names->pool;
    MeshOrder order = {.store = text->meshes,
                       .size_at = size_at,
                       .grading = text->size.text ? 0 : ldexp(1, text->coarsenings)};
    if (!read_shapes(names, text, &order, &problem->solid))
        return NULL;
    for (int a = 0; a < order.solid->dim; a++)
        order.size = fmax(order.size, (order.solid->high[a] - order.solid->low[a]) /
                                          (order.solid->dim == 2 ? 32 : 12));
    const Expr typed =
        text->size.text ? parse_expression(names, text->size) : expr_number(pool, order.size);
    const Expr size = expr_scale(pool, ldexp(1, text->coarsenings), typed);
    if (expr_uses(pool, size, ~VARS_SPACE))
        refuse_at(pool->scope, text->size, NULL, "the size is an expression in x, y and z");
    if (!(order.context = point_evaluator(pool->scope, pool, &size, 1)))
        return NULL;
    const bool varies = expr_uses(pool, size, VARS_SPACE);
    names->has_frozen_parameter |= !expr_is_number(pool, size);
    order.size = varies ? 0 : evaluate_point(order.context, NULL);
    if (!varies && !(order.size > 0 && isfinite(order.size)))
        refuse_at(pool->scope, text->size, NULL, "the size must be positive and finite");
    Mesh *mesh = failed(pool->scope) ? NULL : text->make_mesh(pool->scope, &order);
    if (mesh)
        mesh->solid = problem->solid;
    return mesh && open_seams(names, text, &order, mesh) ? mesh : NULL;
}

static Mesh *mesh_from_file(Names *names, const ProblemText *text) {
    Scope *scope = names->pool->scope;
    const double scale = read_scale(names, text->scale);
    Mesh *mesh = failed(scope)
                     ? NULL
                     : text->read_mesh(scope, path_beside(scope, text->mesh, text->mesh.text));
    if (mesh && scale != 1)
        scale_mesh(mesh, scale);
    if (!mesh || !open_seams(names, text, NULL, mesh))
        return NULL;
    if (mesh->has_periodic_pairs && !has_periodic_groups(mesh) && !is_typed_periodic(text, 0) &&
        !is_typed_periodic(text, 2) && !is_typed_periodic(text, 4))
        warn(scope,
             "%s: its periodic pairs are not used, and those sides are boundaries; to join them, "
             "write --boundary periodic",
             text->mesh.text);
    return mesh;
}

int read_refinements(Names *names, Source source) {
    double count = 0;
    if (source.text && parse_constant(names, source, &count) &&
        (count != floor(count) || count < 0 || count > MOST_REFINEMENTS))
        return refuse_at(names->pool->scope, source, NULL,
                         "refine must be a whole number from 0 to %d", MOST_REFINEMENTS);
    return failed(names->pool->scope) ? 0 : (int)count;
}

bool read_mesh(Names *names, const ProblemText *text, Problem *problem) {
    Scope *scope = names->pool->scope;
    const Source shape = text->part_count ? text->parts[0] : text->geometry,
                 source = text->mesh.text ? text->mesh : shape;
    const int refinements = read_refinements(names, text->refine);
    if (text->domain.text || text->region.text || (text->mesh.text && shape.text))
        refuse_at(scope, source, NULL,
                  "give only one of mesh, geometry or parts, and domain or region");
    if (failed(scope))
        return false;
    const Mesh *mesh =
        text->mesh.text ? mesh_from_file(names, text) : mesh_geometry(names, text, problem);
    if (!mesh)
        return false;
    const double own_cells = ldexp(mesh->cells.count, mesh->dim * refinements) / team_size(scope);
    if (own_cells > MAX_MESH_CELLS)
        return refuse_at(scope, text->refine, NULL,
                         "the refined mesh would have more than the limit of %d cells",
                         MAX_MESH_CELLS);
    if (!scope_expect(scope,
                      bytes_per_cell[mesh->dim][text->degree > 1] *
                          pow(fmax(text->degree / 2.0, 1), 2 * mesh->dim - 1) * own_cells,
                      "a solve on a mesh of this size"))
        return false;
    problem->refinements_left = scope->context->team ? refinements : 0;
    for (int k = problem->refinements_left; mesh && k < refinements; k++)
        mesh = fit_to_solid(mesh_refine(scope, mesh));
    if (!mesh)
        return false;
    problem->mesh = mesh;
    problem->mesh_is_exact = shape.text && !mesh->curve;
    problem->dim = mesh->dim;
    memcpy(problem->low, mesh->low, sizeof problem->low);
    memcpy(problem->high, mesh->high, sizeof problem->high);
    return true;
}
