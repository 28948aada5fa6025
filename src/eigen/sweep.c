/* An unstable wave may have any frequency, and is far from 0 if that is high. So poles are set
 * along the imaginary axis (Meerbergen and Roose, 1996), a little to its left, and a few Arnoldi
 * steps at each show the eigenvalues that stand out there. */
#include "backends/lapack.h"
#include "eigen/general.h"
#include "linalg/vector.h"

enum { STEPS = 40, MOST_POLES = 24 };
static const struct {
    double ratio, real_ratio; /* from pole to pole; real eigenvalues left of 0 stand out far more */
    double aside;             /* of a pole's imaginary part, by which it lies to the left */
    double settled; /* the residual of a Ritz value that counts, over its distance from the pole */
    /* A mode that grows stands out from all the others, so a test for one takes longer strides. It
     * also leaves out the top of the bound, whose waves are as short as the cells. */
    double test_ratio, test_reach;
} control = {.test_ratio = 4,
             .test_reach = 0.2,
             .ratio = 2.5,
             .real_ratio = 30,
             .aside = 0.2,
             .settled = 0.02};

typedef struct {
    const GeneralPencil *pencil;
    LinearMap inverse;
    double **v, *product;
    size_t size;
    double complex h[STEPS * STEPS], parts[STEPS + 1];
} Sweep;

/* B (A - pole B)^-1. In this order the unknowns that have no mass, as a pressure or a moment, stay
 * out of the norm, which they would skew. */
static void apply_transform(Sweep *s, double *out, const double *in) {
    map_apply(&s->inverse, s->product, in);
    operator_apply(&s->pencil->real_form_of_b, out, s->product);
}

/* Returns the norm of what is new. */
static double take_step(Sweep *s, int j) {
    double *w = s->v[j + 1];
    apply_transform(s, w, s->v[j]);
    for (int pass = 0; pass < 2; pass++) {
        complex_dots(s->parts, s->v, j + 1, w, s->size);
        for (int i = 0; i <= j; i++) {
            s->h[i + j * STEPS] += s->parts[i];
            s->parts[i] = -s->parts[i];
        }
        complex_accumulate(w, s->parts, s->v, j + 1, s->size);
    }
    const double left = vector_norm(w, s->size);
    vector_scale(w, left > 0 ? 1 / left : 0, w, s->size);
    if (j + 1 < STEPS)
        s->h[j + 1 + j * STEPS] = left;
    return left;
}

/* Two steps take from a random vector what belongs to no finite eigenvalue. */
static void start(Sweep *s) {
    operator_random(&s->pencil->real_form_of_b, s->v[0], s->pencil->request->seed);
    for (int k = 0; k < 2; k++) {
        apply_transform(s, s->v[0], s->v[0]);
        vector_scale(s->v[0], 1 / vector_norm(s->v[0], s->size), s->v[0], s->size);
    }
}

static void look_near(Scope *scope, const GeneralPencil *whole, double complex pole,
                      Candidates *found) {
    WORK_SCOPE(work, scope);
    Sweep *s = NEW(&work, Sweep, 1);
    double complex mu[STEPS], *y = NEW(&work, double complex, STEPS *STEPS);
    Operator shifted;
    double left = 0;
    GeneralPencil near;
    if (!s || !y || !pencil_near(&work, whole, cabs(pole), &near) ||
        !shift_pencil(&work, &near, pole, &shifted, &s->inverse))
        return;
    s->pencil = &near;
    s->size = shifted.size;
    s->product = NEW(&work, double, s->size);
    if (!s->product || !(s->v = vectors_create(&work, STEPS + 1, s->size)))
        return;
    start(s);
    for (int j = 0; j < STEPS; j++)
        left = take_step(s, j);
    found->steps += STEPS;
    for (int k = isfinite(left) && dense_complex_eigen(&work, STEPS, s->h, mu, y) ? 0 : STEPS;
         k < STEPS; k++) {
        /* In a pencil of second degree, the eigenvalues far from its scale are ill-conditioned. */
        const double ratio = whole->term[2] ? cabs(pole + 1 / mu[k]) / cabs(pole) : 1;
        const double residual =
            left * cabs(y[STEPS - 1 + k * STEPS] / mu[k]) * fmax(ratio, 1 / ratio);
        /* Far from its pole, a value may be one at infinity that rounding has brought in. */
        if (!(residual < control.settled) || cabs(1 / mu[k]) > control.real_ratio * cabs(pole))
            continue;
        Candidate *list =
            scope_grow(scope, found->list, found->count, &found->capacity, sizeof *list);
        if (!list)
            return;
        list[found->count++] = (Candidate){pole + 1 / mu[k], residual / cabs(mu[k])};
        found->list = list;
    }
}

bool sweep_spectrum(Scope *scope, const GeneralPencil *p, double from, Candidates *found) {
    const bool is_test = p->request->only_if_left;
    const double top = p->frequency * (is_test ? control.test_reach : 1),
                 ratio = fmax(is_test ? control.test_ratio : control.ratio,
                              pow(top / from, 1.0 / MOST_POLES));
    double reached = from;
    for (int k = 0; k <= MOST_POLES && reached < top && !interrupted(scope) && !failed(scope);
         k++) {
        const double height = reached * sqrt(ratio);
        look_near(scope, p, complex_of(-control.aside * height, height), found);
        if (!p->is_real)
            look_near(scope, p, complex_of(-control.aside * height, -height), found);
        reached *= ratio;
    }
    for (int k = 0; k < MOST_POLES && reached < p->size && !interrupted(scope) && !failed(scope);
         k++) {
        look_near(scope, p, -reached * sqrt(control.real_ratio), found);
        reached *= control.real_ratio;
    }
    return !failed(scope);
}
