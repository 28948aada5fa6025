/* An energy of the form |div A|^2 + |curl A|^2 does not bound the whole gradient. Where a wall
 * fixes one component of A and has a re-entrant corner, the solution has an infinite gradient
 * energy, and continuous elements converge to another function (Costabel and Dauge). */
#include "expr/calculus.h"
#include "fem/system.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

static double typical_coefficient(const Problem *problem, int row, int row_axis, int field,
                                  int axis) {
    return typical_value(problem, form_coefficient(problem, row, 1 + row_axis, field, 1 + axis));
}

/* Does A = (x, -y), which has no divergence and no curl, cost nothing? */
static bool misses_pure_shear(const Problem *problem, int first, int second) {
    const double own = typical_coefficient(problem, first, 0, first, 0) +
                       typical_coefficient(problem, second, 1, second, 1),
                 shared = typical_coefficient(problem, first, 0, second, 1) +
                          typical_coefficient(problem, second, 1, first, 0);
    return own != 0 && fabs(own - shared) <= ROUNDING * fabs(own);
}

/* The vector Laplacian is that energy too, if a condition is on the divergence. */
static bool is_on_divergence(const Problem *problem, Expr condition, int first, int second) {
    Pool *pool = problem->pool;
    const Expr along_x = expr_partial(pool, condition, variable_of_field(VAR_UX, first));
    return along_x != ZERO &&
           along_x == expr_partial(pool, condition, variable_of_field(VAR_UY, second)) &&
           expr_partial(pool, condition, variable_of_field(VAR_UY, first)) == ZERO;
}

static bool is_like_maxwell(const Problem *problem, const BoundaryRule *rule) {
    const int step = parts_of_unknown(problem);
    const int diffusing = count_diffusing(problem);
    bool is_like = false;

    for (int first = 0; first + step < problem->unknown_count && rule->value_count &&
                        rule->value_count < diffusing;
         first++) {
        is_like |= misses_pure_shear(problem, first, first + step);
        for (int k = 0; k < rule->slopes.count; k++)
            is_like |= is_on_divergence(problem, rule->slopes.e[k], first, first + step);
    }
    return is_like;
}

/* Then the second facet rises above the plane of the first. */
static bool is_reentrant(const Mesh *mesh, const Facet *a, const Facet *b) {
    Point normal, centre;
    double height = 0;
    flat_normal(mesh, a, normal);
    patch_centre(mesh, facet_patch(b, NULL), centre);
    for (int k = 0; k < mesh->dim; k++)
        height += normal[k] * (centre[k] - mesh->point[a->vertex[0]][k]);
    return height > 0 && !meet_smoothly(mesh, a, b);
}

/* NULL if there is none. */
static const char *find_corner(Scope *scope, const MeshSpace *space) {
    const Mesh *mesh = space->mesh;
    WORK_SCOPE(work, scope);
    bool *is_like = NEW(&work, bool, space->rule_count), has_any = false;
    Fans fans;
    for (int r = space->problem->part_count;
         is_like && r < space->rule_count && mesh->dim > 1 && !mesh->lattice[0]; r++)
        has_any |= is_like[r] = is_like_maxwell(space->problem, &space->rules[r]);
    if (!has_any || !find_fans(&work, mesh, &space->boundary, &fans))
        return NULL;
    for (int link = 0; link < mesh->dim * space->boundary.count; link++)
        for (int other = fans.next[link]; other; other = fans.next[other - 1]) {
            const int f = link / mesh->dim, g = (other - 1) / mesh->dim;
            const Facet *facet = &space->boundary.facet[f];
            if (is_like[space->rule_of_facet[f]] && is_like[space->rule_of_facet[g]] &&
                is_reentrant(mesh, facet, &space->boundary.facet[g]))
                return problem_point(scope, space->problem,
                                     mesh->point[facet->vertex[link % mesh->dim]]);
        }
    return NULL;
}

bool warn_of_lost_singularity(Scope *scope, const MeshSpace *space) {
    const char *own = find_corner(scope, space), *corner = team_best_text(scope, own != NULL, own);
    if (corner)
        warn(scope,
             "at the re-entrant corner near %s, a field that is held by its curl and divergence is "
             "infinite. These elements cannot represent that, and converge to another solution; "
             "solve for a potential, or round the corner and refine",
             corner);
    return !failed(scope);
}
