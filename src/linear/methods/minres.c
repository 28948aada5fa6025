/* MINRES of Paige and Saunders: Lanczos steps, with one rotation each for the least-squares
 * problem. The residual is updated too, as the rotations give only its preconditioned norm. */
#include "linalg/vector.h"
#include "linear/solver.h"

/* Shares that are 0 to rounding: of a squared norm, and of a pivot. */
static const double zero_square = 1e-20, zero_pivot = 1e-15;

bool minres_setup(Solver *solver) {
    if (is_flexible(solver))
        return refuse(
            solver->scope,
            "minres needs a fixed preconditioner, and a K-cycle is none; use --solver cg or gmres");
    return (solver->work = vectors_create(solver->scope, 6, solver->a->size));
}

static void swap(double **a, double **b) {
    double *kept = *a;
    *a = *b;
    *b = kept;
}

KrylovResult minres_iterate(Solver *solver, Monitor *monitor, double *u) {
    static const char indefinite[] = "the preconditioner is not definite; use --solver gmres";
    const Operator *a = solver->a;
    const size_t n = a->size;
    const double sign = solver->inverse.apply ? operator_sign(a) : 1;
    double *r = solver->r, *older = solver->work[0], *newer = solver->work[1],
           *spare = solver->work[2];
    double *v = solver->work[3], *w = solver->work[4], *older_w = solver->work[5];
    vector_zero(older, n);
    vector_zero(w, n);
    vector_zero(older_w, n);
    vector_copy(newer, r, n);
    const double *z = precondition(solver, spare, newer);
    double beta = sqrt(sign * vector_dot(newer, z, n)), old_beta = beta;
    double phi = beta, c = -1, s = 0, d = 0, epsilon = 0;
    while (beta > 0) {
        /* Lanczos: beta' v' = A v - alpha v - beta v_old, with M v kept in `newer` and `older`. */
        vector_scale(v, sign / beta, z, n);
        const double alpha = operator_apply(a, spare, v);
        vector_accumulate(spare, (double[]){-alpha / beta, -beta / old_beta},
                          (double *[]){newer, older}, 2, n);
        swap(&older, &newer);
        swap(&newer, &spare);
        z = precondition(solver, spare, newer);
        old_beta = beta;
        const double squared = sign * vector_dot(newer, z, n);
        if (squared < -zero_square * square(alpha))
            break;
        beta = sqrt(fmax(squared, 0));
        /* The last rotation acts on the new column (beta, alpha, beta'); gamma is its pivot. */
        const double delta = c * d + s * alpha, g = s * d - c * alpha, gamma = hypot(g, beta);
        if (!(gamma > zero_pivot * hypot(alpha, delta)))
            return (KrylovResult){MISSING, "the matrix is singular", false};
        /* w = (v - delta w - epsilon w_old) / gamma */
        vector_scale(older_w, -epsilon / gamma, older_w, n);
        vector_accumulate(older_w, (double[]){1 / gamma, -delta / gamma}, (double *[]){v, w}, 2, n);
        swap(&w, &older_w);
        epsilon = s * beta;
        d = -c * beta;
        c = g / gamma;
        s = beta / gamma;
        vector_mix(u, 1, u, c * phi, w, n); /* u += c phi w */
        vector_mix(r, s * s, r, -phi * c / gamma, newer, n);
        phi *= s;
        const double estimate = vector_norm(r, n);
        monitor_count(monitor, operator_operations(a) + solver->inverse.operations +
                                   21 * (double)a->unknowns);
        if (beta == 0 || !monitor_estimate(monitor, estimate, u))
            return (KrylovResult){.estimate = estimate};
    }
    return (KrylovResult){MISSING, indefinite, false};
}
