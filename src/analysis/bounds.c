#include "analysis/analysis.h"
#include "backends/lapack.h"
#include "linalg/vector.h"

#include <float.h>
#include <stdlib.h>

/* The x index of an unknown on a grid; its own number otherwise. */
static int position(const Properties *p, int row) {
    const Operator *a = &p->system->a;
    if (!operator_stencil(a))
        return row;
    const Layout *layout = &operator_stencil(a)->layout;
    const ptrdiff_t at = ((ptrdiff_t)p->compact.slot[row] - layout->origin) % layout->row;
    return (int)(at < layout->half ? 2 * at : 2 * (at - layout->half) + 1);
}

/* The norm of Gauss-Seidel's iteration with the weights q^-position, bounded row by row. */
static double weighted_norm(const Properties *p, const int *place, bool reverse, double log_q) {
    const Csr *a = p->compact.matrix;
    const double near[] = {exp(-log_q), 1, exp(log_q)};
    double largest = 0;
    for (int i = 0; i < a->n; i++) {
        double later = 0, room = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
            const int j = a->column[e], behind = (reverse ? -1 : 1) * (place[i] - place[j]);
            const double power = abs(behind) <= 1 ? near[behind + 1] : exp(log_q * behind);
            const double weight = a->value[e] == 0 ? 0 : fabs(a->value[e]) * power;
            if (j == i)
                room += weight;
            else if (behind > 0 && (j < i) != reverse)
                room -= weight;
            else
                later += weight;
        }
        largest = fmax(largest, room > 0 ? later / room : HUGE_VAL);
    }
    return largest;
}

/* The bound falls and then rises with q, and is infinite beyond some q. */
static double best_weighted_norm(Scope *work, const Properties *p, bool reverse) {
    const double nudge = 1e-7; /* shows the sign of the slope */
    int *place = NEW(work, int, p->compact.matrix->n);
    double low = -20, high = 20;
    for (int i = 0; place && i < p->compact.matrix->n; i++)
        place[i] = position(p, i);
    for (int step = 0; place && step < 36; step++) {
        const double middle = (low + high) / 2, here = weighted_norm(p, place, reverse, middle);
        if (here < HUGE_VAL && weighted_norm(p, place, reverse, middle + nudge) < here)
            low = middle;
        else
            high = middle;
    }
    return place ? weighted_norm(p, place, reverse, low) : MISSING;
}

double radius_bound(const Properties *p, const Solver *solver) {
    const int kind = solver->method.solver, ordering = solver->method.mg.ordering;
    const bool gauss_seidel =
        (kind == SOLVER_GS || kind == SOLVER_SOR) && solver->relaxation_omega == 1;
    double bound = HUGE_VAL;
    if (kind == SOLVER_JACOBI || gauss_seidel)
        bound = fabs(1 - solver->omega) + solver->omega * p->rows.jacobi_norm;
    if (gauss_seidel && ordering <= ORDER_REVERSE && solver->omega == 1) {
        WORK_SCOPE(work, solver->scope);
        bound = fmin(bound, best_weighted_norm(&work, p, ordering == ORDER_REVERSE));
    }
    return bound <= 1 + ROUNDING ? fmin(bound, 1) : MISSING;
}

double krylov_rate(const Properties *p, const Solver *solver, double c) {
    switch (solver->method.solver) {
    case SOLVER_SD: return (c - 1) / (c + 1);
    case SOLVER_CG:
    case SOLVER_MINRES: return (sqrt(c) - 1) / (sqrt(c) + 1);
    case SOLVER_GMRES:
        return p->positive_definite && !solver->inverse.apply
                   ? sqrt(fmax(1 - square(p->least_symmetric / p->sigma_max), 0))
                   : MISSING;
    default: return MISSING;
    }
}

double krylov_upper_bound(const Properties *p, const Solver *solver, double condition, int k) {
    const int kind = solver->method.solver;
    const double rate = krylov_rate(p, solver, condition);
    const double factor = kind == SOLVER_CG || kind == SOLVER_MINRES ? 2 : 1;
    return isnan(rate) ? MISSING : factor * pow(rate, k);
}

/* Moves to place j the point whose product of distances to the earlier ones is largest, and
 * returns the log of that product. The first is the point of largest modulus. */
static double next_leja_point(double complex *s, int n, int j) {
    double best = -HUGE_VAL;
    int chosen = j;
    for (int i = j; i < n; i++) {
        double sum = j ? 0 : log(cabs(s[i]));
        for (int l = 0; l < j; l++)
            sum += log(cabs(s[i] - s[l]));
        chosen = sum > best ? i : chosen;
        best = fmax(best, sum);
    }
    const double complex kept = s[j];
    s[j] = s[chosen];
    s[chosen] = kept;
    return j ? best : 0;
}

/* Column j is the real form [Re; Im] of w_j(A) b, and the next is that of i times it. */
static void next_columns(const Csr *a, double complex root, double scale, const double *last,
                         double *next) {
    const size_t n = (size_t)a->n;
    csr_apply(a, next, last);
    csr_apply(a, next + n, last + n);
    for (size_t i = 0; i < n; i++) {
        const double complex value =
            scale * (next[i] + I * next[n + i] - root * (last[i] + I * last[n + i]));
        next[i] = next[3 * n + i] = creal(value);
        next[n + i] = cimag(value);
        next[2 * n + i] = -cimag(value);
    }
}

static bool lower_bounds(Scope *work, const Properties *p, const double *b, int steps,
                         double *lower) {
    const Csr *a = p->compact.matrix;
    const size_t n = (size_t)a->n, room = 4 * n * ((size_t)steps + 1);
    double *dense = dense_of_csr(work, a), *re = NEW(work, double, 2 * n),
           *im = NEW(work, double, n);
    double *columns = NEW(work, double, room), *copy = NEW(work, double, room);
    double complex *s = NEW(work, double complex, n), at_zero = 1;
    if (failed(work) || !dense_eigen(work, a->n, dense, re, im, NULL))
        return false;
    for (size_t i = 0; i < n; i++)
        s[i] = re[i] + I * im[i];
    compact_gather(&p->compact, b, columns);
    vector_scale(columns, 1 / vector_norm(columns, n), columns, n);
    vector_copy(columns + 3 * n, columns, n);
    double log_size = 0, length = 0;
    for (int k = 0; k <= steps; k++) {
        const double log_next = next_leja_point(s, a->n, k), scale = exp(log_size - log_next);
        if (!isfinite(scale * columns[0]))
            break;
        if (k) {
            next_columns(a, s[k - 1], scale, columns + 4 * n * (size_t)(k - 1),
                         columns + 4 * n * (size_t)k);
            at_zero *= -s[k - 1] * scale;
        }
        log_size = log_next;
        length = hypot(length, cabs(at_zero));
        vector_copy(copy, columns, 4 * n * ((size_t)k + 1));
        if (!isfinite(vector_max(copy, room)) ||
            !dense_singular_values(work, 2 * a->n, 2 * k + 2, copy, re))
            break;
        /* A singular value below the rounding error of the largest proves nothing. */
        lower[k] = fmax(re[2 * k + 1] - 4 * DBL_EPSILON * re[0], 0) / length;
    }
    return !failed(work);
}

bool gmres_lower_bounds(Scope *scope, const Properties *p, const Solver *solver, const double *b,
                        int steps, double *lower) {
    enum { MOST_STEPS = 100 };
    for (int k = 0; k <= steps; k++)
        lower[k] = MISSING;
    if (solver->method.solver != SOLVER_GMRES || solver->inverse.apply || p->estimated)
        return true;
    WORK_SCOPE(work, scope);
    return lower_bounds(&work, p, b, min_int(min_int(steps, MOST_STEPS), p->compact.matrix->n - 1),
                        lower);
}
