/* The imbalance is an integral of the data against a left null vector. Its quadrature is repeated
 * on other cells, with the sources averaged so that nothing thin is missed. The spread of the last
 * three values bounds the error of the last, and an imbalance beyond that bound is real. */
#include "base/team.h"
#include "linalg/vector.h"
#include "linear/plan/singular.h"
#include "verify/verify.h"

static const struct {
    double rounding;  /* of the gross data */
    double unweighed; /* of the largest weight: the least that data count with in the gross */
    double safety;    /* on the spread; at first order the error is the whole of a difference */
    double certain;   /* a value of so many spreads needs no finer quadrature */
    double most_unknowns[2];  /* of a finer quadrature, on a grid and on a mesh */
    double shape, most_shape; /* cells in place of a curve lose this over n^2, or this at most */
    double large, of_shape;   /* shares that draw a warning: always, and if the shape is blamed */
} limit = {.rounding = 1e-10,
           .unweighed = 1e-4,
           .safety = 1.5,
           .certain = 20,
           .most_unknowns = {1e6, 3e5},
           .shape = 2,
           .most_shape = 0.02,
           .large = 0.05,
           .of_shape = 1e-5};

enum { COARSE_QUADRATURES = 3, FINE_QUADRATURES = 4 };

typedef struct {
    double net, gross;
} Budget;

/* Of null vector k. */
static Budget budget_of(Scope *scope, const NullSpace *null, int k, const double *b) {
    const double *left = null->left[k], noise = limit.unweighed * vector_max(left, null->size);
    double sums[2] = {0, 0};
    for (size_t i = 0; i < null->size; i++) {
        sums[0] += left[i] * b[i];
        sums[1] += (fabs(left[i]) + noise) * fabs(b[i]);
    }
    team_sum(scope, sums, 2);
    return (Budget){sums[0], sums[1]};
}

/* The other formulas for u_n do not conserve, so the usual one judges the data. NaN if the system
 * on those cells cannot be had. */
static double net_on(const Discrete *d, Resolution resolution, int k) {
    WORK_SCOPE(work, d->scope);
    Model model = d->model;
    LinearSystem linear;
    Trial trial;
    model.resolution = resolution;
    model.neumann = NEUMANN_GHOST;
    model.coefficients =
        model.coefficients == COEFFICIENTS_SAMPLE ? AVERAGE_IF_ROUGH : model.coefficients;
    trial_begin(&work, &trial);
    Discrete *other = d->equations->create(&work, &model);
    double *b = other ? NEW(&work, double, other->size) : NULL;
    const bool ok = b && discrete_linearise(&work, other, NULL, &linear, b) &&
                    k < linear.null.dimension && find_null_space(&work, &linear);
    const double net = ok ? budget_of(&work, &linear.null, k, b).net : MISSING;
    trial_end(&trial, EXCUSE_INPUT);
    return net;
}

typedef struct {
    double value[3]; /* the latest first */
    double slack, spread;
} Quadratures;

/* Could the true imbalance be 0? */
static bool take_value(Quadratures *q, double net) {
    if (isnan(net))
        return false;
    q->value[2] = q->value[1];
    q->value[1] = q->value[0];
    q->value[0] = net;
    q->spread = fmax(fabs(q->value[1] - net), fabs(q->value[2] - net));
    return fabs(net) <= limit.safety * q->spread + q->slack;
}

/* The cells of a box get one more along each axis, so that a jump falls elsewhere in them. */
static void shift_cells(const Problem *problem, Resolution *r) {
    for (int a = 0; a < problem->dim && !r->mesh; a++)
        r->cells[a]++;
}

static bool shape_is_inexact(const Problem *problem) {
    return problem->mesh && !problem->mesh_is_exact;
}

/* Coarser cells come first, as they are cheap and settle most cases. */
static bool is_real(const Discrete *d, int k, Budget own) {
    const Problem *problem = d->model.problem;
    const double of_shape =
        own.gross * fmin(limit.most_shape, limit.shape / square(d->cells_across));
    const double first =
        d->model.neumann == NEUMANN_GHOST ? own.net : net_on(d, d->model.resolution, k);
    Quadratures q = {{first, first, first},
                     .slack = shape_is_inexact(problem) ? of_shape : limit.rounding * own.gross};
    Resolution coarse = d->model.resolution, fine = coarse;
    bool may_balance = fabs(first) <= q.slack;
    int count = 0;
    if (coarsen_resolution(&coarse))
        for (; count < (coarse.mesh ? 1 : COARSE_QUADRATURES) && !may_balance;
             count++, shift_cells(problem, &coarse)) {
            Quadratures pair = q;
            take_value(&pair, net_on(d, coarse, k));
            may_balance = take_value(&pair, first);
        }
    WORK_SCOPE(work, d->scope);
    for (int level = 1; level <= FINE_QUADRATURES && !may_balance && !failed(&work) &&
                        ldexp((double)d->unknowns, level * problem->dim) <=
                            limit.most_unknowns[problem->is_on_mesh];
         level++) {
        count++;
        refine_resolution(&work, &fine);
        shift_cells(problem, &fine);
        may_balance = !failed(&work) && take_value(&q, net_on(d, fine, k));
        if (fabs(q.value[0]) > limit.certain * q.spread)
            break;
    }
    return !may_balance && (count || fabs(first) > of_shape);
}

static bool judge_motion(Scope *scope, const Discrete *d, const NullSpace *null, int k,
                         Budget own) {
    const Problem *problem = d->model.problem;
    const double share = fabs(own.net) / own.gross;
    const bool is_flow =
        problem->form.has_multiplier &&
        fabs(null->left[k][null->size - 1]) > vector_max(null->left[k], null->size) / 2;
    const char *what = is_flow ? "the flows in and out" : "the sources and loads that drive it";
    if (is_real(d, k, own))
        return refuse(scope,
                      "there is no solution: nothing resists %s, so %s must balance, but %.3g%% of "
                      "them is left over",
                      null->names[k], what, 100 * share);
    if (share > (shape_is_inexact(problem) ? limit.of_shape : limit.large))
        warn(scope,
             "nothing resists %s, and %.2g%% of %s is left over; that was taken for an error of "
             "the mesh, and spread over the domain",
             null->names[k], 100 * share, what);
    return !failed(scope);
}

/* On a grid the net is a source per unit volume. */
static bool judge_level(Scope *scope, const Discrete *d, Budget own) {
    const Problem *problem = d->model.problem;
    double volume = 1;
    for (int a = 0; a < problem->dim; a++)
        volume *= problem->high[a] - problem->low[a];
    if (is_real(d, 0, own))
        return refuse(scope,
                      "there is no solution: no side fixes u, so the source must balance the flux "
                      "through the sides, but the imbalance is %.6g (%.6g per unit volume)",
                      own.net * volume, own.net);
    if (fabs(own.net) > limit.large * own.gross)
        warn(scope,
             "on this grid the sources miss their balance by %.0f%%, which was spread over the "
             "domain; raise n",
             100 * fabs(own.net) / own.gross);
    return !failed(scope);
}

/* Sets *is_exact if the data balance to rounding. */
static bool check_balance(Scope *scope, const Discrete *d, const NullSpace *null, const double *b,
                          bool *is_exact) {
    *is_exact = true;
    for (int k = 0; k < null->dimension && !failed(scope); k++) {
        const Budget own = budget_of(scope, null, k, b);
        if (fabs(own.net) <= limit.rounding * own.gross)
            continue;
        *is_exact = false;
        if (null->names)
            judge_motion(scope, d, null, k, own);
        else
            judge_level(scope, d, own);
    }
    return !failed(scope);
}

bool check_nonlinear_balance(Scope *scope, Discrete *d) {
    WORK_SCOPE(work, scope);
    double *b = d->model.problem->is_on_mesh ? NEW(&work, double, d->size) : NULL;
    LinearSystem linear;
    if (b && discrete_linearise(&work, d, NULL, &linear, b) && linear.null.left)
        check_balance(&work, d, &linear.null, b, &(bool){0});
    return !failed(scope);
}

bool balance_data(Scope *scope, const Discrete *d, LinearSystem *linear, double *b,
                  double *removed) {
    bool is_exact;
    *removed = 0;
    if (!linear->null.dimension)
        return true;
    if (!find_null_space(scope, linear) || !check_balance(scope, d, &linear->null, b, &is_exact))
        return false;
    const double excess = nullspace_project(&linear->null, b);
    *removed = is_exact ? 0 : excess;
    return !failed(scope);
}
