#include "eigen/harmonic.h"
#include "eigen/transform.h"
#include "linalg/complex.h"
#include "linalg/vector.h"
#include "linear/plan/inner.h"

enum { LARGEST_DENSE = 1500, BASE_ITERATIONS = 200, MORE_FOR_EACH_PAIR = 100 };

/* Of eigenvalues with one real part to this share, the smallest comes first. */
static const double same_real_part = 1e-7;
/* The search may have missed one if the reaction's imaginary part spreads so many times further. */
static const double safe_spread = 20;

static double rank_of(const EigenRequest *r, double complex value) {
    if (!isnan(r->shift))
        return cabs(value - complex_of(r->shift, r->shift_imag));
    return (r->largest ? -1 : 1) * (creal(value) + same_real_part * cabs(value));
}

void divide_by_largest(double *out, const double *x, size_t size) {
    size_t top = 0;
    for (size_t i = 0; i < size; i += 2)
        top = hypot(x[i], x[i + 1]) > (1 + SAME_ENTRY) * hypot(x[top], x[top + 1]) ? i : top;
    complex_scale(out, 1 / complex_of(x[top], x[top + 1]), x, size);
}

/* |x^H B x| = 1, and the largest entry is positive. A real problem keeps the real part. */
static double *finished_vector(Scope *scope, const Operator *given, const ComplexTransform *t,
                               double *x) {
    const size_t size = t->a.size;
    double *product = NEW(scope, double, size > given->size ? size : given->size);
    if (!product)
        return NULL;
    divide_by_largest(x, x, size);
    if (t->mass)
        operator_apply(t->mass, product, x);
    vector_scale(x, 1 / sqrt(cabs(complex_dot(x, t->mass ? product : x, size))), x, size);
    if (given->is_complex)
        return x;
    for (size_t i = 0; i < size / 2; i++)
        x[i] = x[2 * i];
    vector_zero(product, given->size);
    compact_scatter(&t->compact, product, x);
    return product;
}

static void keep_wanted(Scope *scope, const HarmonicJob *job, const ComplexTransform *t,
                        ComplexPair *found, EigenPairs *pairs) {
    const EigenRequest *r = job->request;
    for (int k = 0; k < r->count; k++) {
        int best = k;
        for (int j = k + 1; j < job->wanted; j++)
            best = rank_of(r, found[j].value) < rank_of(r, found[best].value) ? j : best;
        const ComplexPair pair = found[best];
        found[best] = found[k];
        pairs->re[k] = creal(pair.value);
        pairs->im[k] = pencil_is_symmetric(r) ? 0 : cimag(pair.value);
        pairs->residual[k] = pair.residual;
        pairs->converged[k] = pair.converged;
        pairs->vectors[k] = finished_vector(scope, &r->system->a, t, pair.vector);
        if (!pair.converged && pairs->status == STATUS_CONVERGED)
            pairs->status = STATUS_STAGNATED;
    }
}

static void warn_if_narrow(Scope *scope, const HarmonicJob *job, const ComplexTransform *t,
                           double complex farthest) {
    const EigenRequest *r = job->request;
    const bool is_spread = !r->system->pde.dim || t->imaginary.high - t->imaginary.low >
                                                      safe_spread * cabs(farthest - t->pole);
    if (isnan(r->shift) && !pencil_is_symmetric(r) && !job->is_dense && is_spread)
        warn(scope,
             "the search was made near %.4g%+.4gi, so an eigenvalue far from that may have been "
             "missed; give a --shift, or use --method dense",
             creal(t->pole), cimag(t->pole));
}

static bool choose_inverse(Scope *work, const ComplexTransform *t, HarmonicJob *job,
                           const char **rough) {
    *rough = job->is_exact || job->is_dense
                 ? NULL
                 : complex_rough_inverse(work, job->request, t, &job->inverse);
    job->is_exact = !*rough;
    return !failed(work) &&
           (*rough || job->is_dense || exact_inverse(work, &t->shifted, &job->inverse));
}

static bool search(Scope *scope, HarmonicJob job, int patience, EigenPairs *pairs) {
    const EigenRequest *r = job.request;
    ComplexTransform t;
    if (!complex_transform(scope, r, &t))
        return false;
    const int n = (int)(t.a.size / 2), wanted = pairs_to_find(r);
    job.shifted = &t.shifted;
    job.mass = t.mass;
    job.pole = t.pole;
    job.is_dense |= harmonic_subspace(wanted) + 2 > n;
    job.wanted = job.is_dense ? n : wanted;
    job.cap = r->limits.iterations >= 0
                  ? r->limits.iterations
                  : patience * (BASE_ITERATIONS + MORE_FOR_EACH_PAIR * wanted) / 2;
    if (r->count > n || (job.is_dense && n > LARGEST_DENSE))
        return refuse(scope,
                      "there are %d complex unknowns: that is the most eigenvalues, and the dense "
                      "method takes %d at most",
                      n, LARGEST_DENSE);
    ComplexPair *found = NEW(scope, ComplexPair, job.wanted);
    WORK_SCOPE(work, scope);
    const char *rough = NULL;
    const bool ok = found && choose_inverse(&work, &t, &job, &rough) &&
                    harmonic_search(scope, &job, found, pairs);
    scope_free(&work);
    if (!ok)
        return false;
    if (rough)
        pairs->method = text_format(scope, "%s, preconditioned by %s", pairs->method, rough);
    if (job.is_dense)
        pairs->method = "dense";
    if (pairs->status == STATUS_CONVERGED)
        warn_if_narrow(scope, &job, &t, found[job.wanted - 1].value);
    keep_wanted(scope, &job, &t, found, pairs);
    return !failed(scope);
}

/* Davidson's method is `auto`'s, and Arnoldi's can take over from it. */
enum { BRIEF = 1, PATIENT = 2 };

bool complex_arnoldi(Scope *scope, const EigenRequest *r, EigenPairs *pairs) {
    return search(scope, (HarmonicJob){r, .is_exact = true}, PATIENT, pairs);
}

bool complex_davidson(Scope *scope, const EigenRequest *r, EigenPairs *pairs) {
    return search(scope, (HarmonicJob){.request = r}, BRIEF, pairs);
}

bool complex_jacobi_davidson(Scope *scope, const EigenRequest *r, EigenPairs *pairs) {
    return search(scope, (HarmonicJob){r, .projects = true}, PATIENT, pairs);
}

bool complex_dense(Scope *scope, const EigenRequest *r, EigenPairs *pairs) {
    return search(scope, (HarmonicJob){r, .is_dense = true}, PATIENT, pairs);
}
