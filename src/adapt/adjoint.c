#include "adapt/adjoint.h"

#include "adapt/gaps.h"
#include "expr/evaluate.h"
#include "expr/expr.h"
#include "linalg/products.h"
#include "linalg/vector.h"
#include "linear/plan/singular.h"
#include "linear/plan/solve.h"
#include "run/reductions.h"

#include <float.h>

/* The part of z that counts is the small one that the coarser cells cannot hold. */
static const double tolerance = 1e-9;
/* Of a reduction, for the derivative of a measure by it. */
static const double relative_step = 1e-6;

struct Adjoint {
    const CellPair *pair;
    const Solution *fine;
    LinearSystem transposed;
    LinearMap factors;  /* of the finer solve, if they serve; */
    LinearSolve *solve; /* else this */
    const Csr *up, *down;
    double *residual, *coarse_residual; /* of the coarser solution: r, and up^T r */
    double *own_residual;               /* of the finer one */
    double *source, *z, *term, *coarse_z;
};

static bool prepare_solver(Scope *scope, Adjoint *a) {
    const LinearSystem *linear = &a->fine->task->linear;
    const Solver *used = a->fine->result->answer->used.solver;
    const Method unnamed = method_unnamed();
    if (linear->a.symmetric && !linear->a.singular && used && used->method.solver == SOLVER_DIRECT)
        return (a->factors = used->inverse).apply;
    a->transposed = *linear;
    return (linear->a.symmetric || (linear_transpose(scope, linear, &a->transposed) &&
                                    find_null_space(scope, &a->transposed))) &&
           (a->solve = solve_prepare(scope, &a->transposed, &unnamed));
}

static bool set_up(Scope *scope, Adjoint *a, const Solution *coarse) {
    Discrete *from = coarse->task->discrete, *to = a->fine->task->discrete;
    double **v = vectors_create(scope, 5, to->size), **w = vectors_create(scope, 2, from->size);
    if (!v || !w)
        return false;
    *a = (Adjoint){a->pair,
                   a->fine,
                   .up = to->functions->prolongation(scope, from, to),
                   .down = to->functions->prolongation(scope, to, from),
                   .residual = v[0],
                   .own_residual = v[1],
                   .source = v[2],
                   .z = v[3],
                   .term = v[4],
                   .coarse_residual = w[0],
                   .coarse_z = w[1]};
    if (failed(scope) ||
        !from->functions->interpolate(scope, from, coarse->result->answer->u, to, a->term) ||
        !discrete_residual(to, a->term, a->residual) ||
        !discrete_residual(to, a->fine->result->answer->u, a->own_residual))
        return false;
    csr_apply_transpose(a->up, a->coarse_residual, a->residual);
    return prepare_solver(scope, a);
}

Adjoint *adjoint_create(Scope *scope, const CellPair *pair, const Solution *coarse,
                        const Solution *fine) {
    Adjoint *a =
        fine->result && fine->count && !fine->request->is_in_time ? NEW(scope, Adjoint, 1) : NULL;
    if (!a)
        return NULL;
    Trial trial;
    *a = (Adjoint){pair, fine, .solve = NULL};
    trial_begin(scope, &trial);
    const bool is_ready = set_up(scope, a, coarse);
    return trial_end(&trial, EXCUSE_ALL) && is_ready ? a : NULL;
}

static bool add_source(Scope *scope, Adjoint *a, const Reduction *r, const Point point,
                       double factor) {
    const Discrete *d = a->pair->fine;
    if (!d->readings->sensitivity(scope, d, a->pair->coarse, a->fine->result->answer->u, r, point,
                                  a->term))
        return false;
    vector_mix(a->source, 1, a->source, factor, a->term, d->size);
    return true;
}

/* Of the real number that a complex value has along a direction. */
static double part_along(double complex direction, int part) {
    return part ? cimag(direction) : creal(direction);
}

static bool add_probe(Scope *scope, Adjoint *a, int k, double complex direction) {
    const Problem *problem = a->fine->task->problem;
    const int parts = parts_of_unknown(problem), first = k * parts;
    for (int part = 0; part < parts && !failed(scope); part++) {
        const int field = first % problem->unknown_count + part;
        add_source(scope, a,
                   &(Reduction){REDUCE_AT,
                                .e = expr_variable(problem->pool, variable_of_field(VAR_U, field))},
                   a->fine->request->probes[first / problem->unknown_count].point,
                   part_along(direction, part));
    }
    return !failed(scope);
}

static double measure_along(Scope *scope, const Problem *problem, int index,
                            double complex direction) {
    const Measures *m = problem->measures;
    const bool is_complex = index + 1 < m->count && m->is_imaginary[index + 1];
    double sum = 0;
    for (int part = 0; part <= is_complex; part++)
        sum +=
            part_along(direction, part) * constant_of(scope, problem->pool, m->value[index + part]);
    return sum;
}

/* By the chain rule, through each reduction. */
static bool add_measure(Scope *scope, Adjoint *a, int index, double complex direction) {
    const Problem *problem = a->fine->task->problem;
    const Answer *answer = a->fine->result->answer;
    const double *reduced = answer->readings.reductions;
    Reducing reducing = {a->pair->fine, answer->u, .is_at_node = false};
    for (int k = 0; k < problem->measures->reduction_count; k++)
        pool_set_parameter(problem->pool, FIRST_REDUCTION + k, reduced[k]);
    const double value = measure_along(scope, problem, index, direction);
    for (int k = 0; k < problem->measures->reduction_count && !failed(scope); k++) {
        const Reduction *r = &problem->measures->reduction[k];
        const double step = relative_step * (reduced[k] != 0 ? fabs(reduced[k]) : 1);
        Point point;
        pool_set_parameter(problem->pool, FIRST_REDUCTION + k, reduced[k] + step);
        const double slope = (measure_along(scope, problem, index, direction) - value) / step;
        pool_set_parameter(problem->pool, FIRST_REDUCTION + k, reduced[k]);
        point_of_reduction(scope, &reducing, r, point);
        if (is_extreme(r->kind) && (slope != 0 || r->is_located))
            take_reduction(scope, &reducing, r, point);
        if (slope != 0 && !add_source(scope, a, r, point, slope))
            return false;
    }
    return !failed(scope);
}

static bool solve_adjoint(Adjoint *a) {
    const size_t size = a->pair->fine->size;
    const double norm = vector_norm(a->source, size);
    Outcome outcome = {.status = STATUS_CONVERGED};
    vector_zero(a->z, size);
    if (!(norm > 0 && isfinite(norm)))
        return false;
    if (a->factors.apply) {
        a->factors.apply(a->factors.state, a->z, a->source);
    } else {
        nullspace_project(&a->transposed.null, a->source);
        if (!solve_run(a->solve, a->z, a->source, true,
                       (Limits){.tolerance = tolerance, .iterations = -1}, (Observer){0}, &outcome))
            return false;
    }
    /* Factors fail only on a matrix that is nearly singular, and then the size of z says so. */
    const bool has_factors = a->factors.apply || a->solve->solver->method.solver == SOLVER_DIRECT;
    return (has_factors || status_is_success(outcome.status)) && isfinite(vector_norm(a->z, size));
}

/* Each entry of the matrix is off by a rounding error of its own. */
static double rounding_noise(const Adjoint *a) {
    const Csr *matrix = operator_csr(&a->fine->task->linear.a);
    const double *u = a->fine->result->answer->u;
    double noise = 0;
    for (int i = 0; matrix && i < matrix->n; i++)
        for (size_t e = matrix->start[i]; e < matrix->start[i + 1]; e++)
            noise += square(DBL_EPSILON * a->z[i] * matrix->value[e] * u[matrix->column[e]]);
    return sqrt(noise);
}

/* z . r = (z - up down z) . r + (down z) . (up^T r). The first part is local. The second would
 * vanish if both resolutions had the same integrals, boundary values and stabilisation. */
static bool share_out(Scope *scope, Adjoint *a, double *by_cell) {
    const Discrete *coarse = a->pair->coarse, *fine = a->pair->fine;
    WORK_SCOPE(work, scope);
    double *by_half = NEW(&work, double, fine->mesh->cells.count);
    vector_zero(a->coarse_z, coarse->size);
    csr_multiply_add(a->down, a->coarse_z, a->coarse_z, a->z);
    vector_scale(a->term, -1, a->z, fine->size);
    csr_multiply_add(a->up, a->term, a->term, a->coarse_z);
    vector_scale(a->term, -1, a->term, fine->size);
    vector_multiply(a->term, a->term, a->residual, fine->size);
    vector_multiply(a->coarse_z, a->coarse_z, a->coarse_residual, coarse->size);
    if (!by_half || !fine->functions->share_among_cells(&work, fine, a->term, by_half) ||
        !coarse->functions->share_among_cells(&work, coarse, a->coarse_z, by_cell))
        return false;
    for (int c = 0; c < fine->mesh->cells.count; c++)
        by_cell[a->pair->parent[c]] += by_half[c];
    return true;
}

bool share_out_gap(Scope *scope, Adjoint *a, int k, double complex gap, GapShares *shares) {
    const double complex direction = cabs(gap) > 0 ? gap / cabs(gap) : 1;
    const size_t size = a->pair->fine->size;
    WORK_SCOPE(work, scope);
    Trial trial;
    vector_zero(a->source, size);
    trial_begin(&work, &trial);
    const bool has_source = k < a->fine->probe_values
                                ? add_probe(&work, a, k, direction)
                                : add_measure(&work, a, measure_of_value(a->fine, k), direction);
    const bool is_solved = has_source && solve_adjoint(a);
    if (!trial_end(&trial, EXCUSE_ALL) || !is_solved)
        return false;
    shares->left = fabs(vector_dot(a->z, a->own_residual, size));
    shares->noise = rounding_noise(a);
    return share_out(&work, a, shares->by_cell);
}
