#include "run/reductions.h"

#include <string.h>

#include "expr/calculus.h"
#include "expr/evaluate.h"
#include "expr/expr.h"
#include "linalg/vector.h"

Expr with_rates(const Problem *problem, Expr e, const Expr *rates) {
    Pool *pool = problem->pool;
    const int fields = problem->unknown_count;
    for (int k = 0; k < problem->evolution.order * fields && expr_uses(pool, e, VARS_RATE); k++)
        e = expr_with(pool, e, variable_of_field(VAR_UT + k / fields, k % fields),
                      rates ? rates[k] : expr_number(pool, MISSING));
    return e;
}

/* Round the periodic sides. */
static void wrap(const Problem *problem, Point x) {
    for (int a = 0; a < 3; a++)
        if (problem->periodic[a] && (x[a] < problem->low[a] || x[a] > problem->high[a]))
            x[a] += copysign(problem->high[a] - problem->low[a], problem->low[a] - x[a]);
}

double read_at(Scope *scope, const Discrete *d, const double *u, Expr e, const Point point) {
    double value = MISSING;
    Point x = {point[0], point[1], point[2]};
    wrap(d->model.problem, x);
    d->readings->at_points(scope, d, u, e, (const Point *)&x, 1, &value);
    return value;
}

void spacing_at(Scope *scope, const Discrete *d, const Point point, Point spacing) {
    const Model *model = &d->model;
    WORK_SCOPE(work, scope);
    const double size =
        model->resolution.mesh
            ? read_at(scope, d, NULL, expr_variable(model->problem->pool, VAR_SIZE), point)
            : 0;
    for (int a = 0; a < model->problem->dim; a++) {
        const double *node =
            model->resolution.mesh ? NULL : box_nodes(&work, model->problem, &model->resolution, a);
        const int i = node ? find_interval(node, model->resolution.cells[a] + 1, point[a]) : 0;
        spacing[a] = node ? (node[i + 1] - node[i]) / nodes_per_cell(model->discretization) : size;
    }
}

void point_of_reduction(Scope *scope, const Reducing *reducing, const Reduction *r, Point point) {
    const Problem *problem = reducing->discrete->model.problem;
    memset(point, 0, sizeof(Point));
    for (int a = 0; r->kind == REDUCE_AT && a < problem->dim; a++)
        point[a] =
            r->is_at_extreme ? reducing->extreme[a] : constant_of(scope, problem->pool, r->at[a]);
}

/* The slopes of elements jump, and a step along an axis would leave a curved boundary. */
static bool can_climb(const Problem *problem, const Reduction *r) {
    return !(problem->is_on_mesh && expr_uses(problem->pool, r->e, VARS_SLOPE)) &&
           !expr_uses(problem->pool, r->e, VARS_NORMAL) &&
           (!is_on_boundary(r) || (r->place.side != NO_SIDE && !problem->mesh));
}

/* Moves a node to the top of the quadratic through the 3 x 3 x 3 points around it, which are a
 * spacing apart. It stays put along an axis where that has no top. At a side of a box, the points
 * move inside. False if some are missing. */
static bool climb(Scope *scope, const Reducing *reducing, const Reduction *r, Point point) {
    enum { MIDDLE_POINT = 13, SWEEPS = 20 };
    static const int stride[] = {1, 3, 9};
    const Discrete *d = reducing->discrete;
    const Problem *problem = d->model.problem;
    const int dim = min_int(problem->dim, 3);
    Point spacing = {0}, around[27], shift = {0};
    double value[27];
    spacing_at(scope, d, point, spacing);
    if (is_on_boundary(r))
        spacing[r->place.side / 2] = 0;
    for (int a = 0; a < dim && !problem->mesh; a++) {
        if (!problem->periodic[a] && spacing[a] > 0)
            shift[a] = (point[a] == problem->high[a]) - (point[a] == problem->low[a]);
        point[a] -= shift[a] * spacing[a];
    }
    for (int k = 0; k < 27; k++) {
        for (int a = 0; a < 3; a++)
            around[k][a] = point[a] + (k / stride[a] % 3 - 1) * spacing[a];
        wrap(problem, around[k]);
    }
    if (!d->readings->at_points(scope, d, reducing->u, r->e, (const Point *)around, 27, value))
        return false;
    const double *f = value + MIDDLE_POINT, sign = r->kind == REDUCE_MAXIMUM ? 1 : -1;
    /* Gauss-Seidel on gradient + Hessian shift = 0 */
    for (int k = 0; k < SWEEPS * dim; k++) {
        const int a = k % dim, i = stride[a];
        const double curvature = f[i] - 2 * f[0] + f[-i];
        double slope = (f[i] - f[-i]) / 2;
        for (int b = 0; b < dim; b++) {
            const int j = stride[b];
            slope += b != a && shift[b] != 0
                         ? shift[b] * (f[i + j] - f[i - j] - f[j - i] + f[-i - j]) / 4
                         : 0;
        }
        if (sign * curvature < -ROUNDING * fabs(f[0]) && isfinite(slope))
            shift[a] = clamp(-slope / curvature, -1, 1);
    }
    for (int a = 0; a < dim; a++)
        point[a] = shift[a] != 0 ? point[a] + shift[a] * spacing[a] : point[a];
    wrap(problem, point);
    for (int a = 0; a < dim && !problem->mesh; a++)
        point[a] = clamp(point[a], problem->low[a], problem->high[a]);
    return isfinite(largest_magnitude(value, 27));
}

double take_reduction(Scope *scope, Reducing *reducing, const Reduction *r, Point point) {
    const Discrete *d = reducing->discrete;
    WORK_SCOPE(work, scope);
    Reduction own = *r;
    double value = MISSING;
    own.e = with_rates(d->model.problem, r->e, reducing->time.rates);
    d->readings->reduce(&work, d, reducing->u, &own, point, &value);
    if (r->is_located && is_extreme(r->kind)) {
        memcpy(reducing->extreme, point, sizeof(Point));
        reducing->is_at_node = !can_climb(d->model.problem, r) || failed(scope) ||
                               !climb(&work, reducing, &own, reducing->extreme);
    }
    return value;
}

double settle_reduction(Scope *scope, Reducing *reducing, int k) {
    const Problem *problem = reducing->discrete->model.problem;
    const Reduction *r = &problem->measures->reduction[k];
    WORK_SCOPE(work, scope);
    Point point;
    point_of_reduction(&work, reducing, r, point);
    const double value = is_remembered(reducing, r) ? remembered_value(reducing, k)
                                                    : take_reduction(&work, reducing, r, point);
    pool_set_parameter(problem->pool, FIRST_REDUCTION + k, value);
    return value;
}
