/* Lanczos and Arnoldi steps on (A - pole B)^-1 B; or with no transform on pole - B^-1 A, with the
 * pole beyond the far end, whose Krylov spaces are those of B^-1 A. One run sees each eigenvalue
 * once, so further runs look in the complement until they find nothing that belongs among the
 * wanted. */
#include "backends/direct.h"
#include "eigen/krylov.h"
#include "eigen/transform.h"
#include "linalg/vector.h"

/* The residuals of the transformed problem must be these shares of the tolerance, as those of the
 * pencil are larger: without a transform, and with the inverse. */
static const double plain_share = 0.1, inverted_share = 0.01, least_tolerance = 1e-15;
static const double same_modulus = 1e-9;

typedef struct {
    Search *search;
    int steps_before;
    Dominant job;
} Inverted;

static void apply_inverted(void *state, double *out, const double *in) {
    const Search *s = ((Inverted *)state)->search;
    if (s->b)
        operator_apply(s->b, s->basis.product, in);
    map_apply(&s->inverse, out, s->b ? s->basis.product : in);
}

static void apply_untransformed(void *state, double *out, const double *in) {
    const Search *s = ((Inverted *)state)->search;
    operator_apply(s->a, s->b ? s->basis.product : out, in);
    if (s->b)
        map_apply(&s->inverse, out, s->basis.product);
    vector_mix(out, s->sign * s->pole, in, -s->sign, out, s->a->size);
}

/* The inverse is then that of B. */
static bool prepare_untransformed(Search *s) {
    Factors mass = {0};
    if (s->b && !direct_factor(s->scope, s->b, &mass))
        return false;
    s->inverse = mass.inverse;
    return mass.singular ? refuse(s->scope, "--transform none needs a weight that is nowhere 0")
                         : spectrum_bound(s->scope, s->system, s->b, (int)s->sign, &s->pole);
}

static void report(void *context, int steps, double leading, double residual) {
    Inverted *inverted = context;
    Search *s = inverted->search;
    s->iterations = inverted->steps_before + steps;
    if (!s->request->is_untransformed) {
        search_continues(s, s->pole + s->sign / leading, residual / fabs(leading));
        return;
    }
    const double eigenvalue = s->pole - s->sign * leading;
    inverted->job.tolerance =
        plain_share * s->request->limits.tolerance * fabs(eigenvalue / leading);
    search_continues(s, eigenvalue, residual * fabs(leading));
}

/* The Krylov basis holds rough parts that A would magnify. One more step damps them. */
static void purify(Search *s, Inverted *inverted, int first) {
    Basis *basis = &s->basis;
    double *spare = basis_slot(basis, basis->count);
    for (int j = first; spare && j < basis->count; j++) {
        apply_inverted(inverted, spare, basis->v[j]);
        if (basis_orthonormalise(basis, spare, j, NULL) > 0)
            vector_copy(basis->v[j], spare, s->a->size);
    }
}

bool krylov_search(Search *s) {
    Basis *basis = &s->basis;
    Inverted inverted = {.search = s};
    const bool is_plain = s->request->is_untransformed;
    const int wanted = pairs_to_find(s->request);
    double *moduli = NEW(s->scope, double, basis->most);
    if (!moduli || !(is_plain ? prepare_untransformed(s) : search_invert(s, false)))
        return false;
    for (int ahead = 0; ahead < wanted && basis->count < basis->most;) {
        const int first = basis->count;
        inverted.job =
            (Dominant){{is_plain ? apply_untransformed : apply_inverted, &inverted, 0},
                       s->symmetric,
                       first ? 1 : min_int(wanted, basis->most),
                       fmax(inverted_share * s->request->limits.tolerance, least_tolerance),
                       s->cap - inverted.steps_before,
                       report,
                       &inverted};
        DominantResult result;
        if (!find_dominant(basis, &inverted.job, &result))
            return false;
        s->iterations = inverted.steps_before += result.steps;
        ahead = 0;
        for (int j = 0; j < first; j++)
            ahead += moduli[j] >= result.radius * (1 - same_modulus);
        for (int j = 0; j < result.found; j++)
            moduli[first + j] = hypot(result.re[j], result.im[j]);
        s->incomplete = !result.converged;
        if (s->incomplete)
            break;
    }
    if (basis->count < basis->most && !is_plain)
        purify(s, &inverted, 0);
    return !failed(s->scope);
}
