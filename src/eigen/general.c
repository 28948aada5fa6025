#include "eigen/general.h"

#include "linalg/vector.h"

#include <float.h>
#include <string.h>

enum { SPARE_PAIRS = 2, LARGEST_DENSE = 1500, BASE_ITERATIONS = 300, MORE_FOR_EACH_PAIR = 100 };
static const struct {
    /* The pole must not be an eigenvalue, so it moves off by shares of itself and of the largest.
     */
    double of_pole, of_size;
    double of_root;            /* of the largest: the error of a double root, with a margin */
    double split_root;         /* the same, of the farthest that is wanted */
    double aside, scale_ratio; /* see search_origin */
    double too_near, moved;    /* of the distance of the farthest that is wanted */
    double real_mode;          /* a smaller imaginary part of a mode is its error */
    double same, same_of_size; /* two values that agree to these shares are one */
    double condition;          /* the error of a value may be so many times its residual */
    double covered; /* within this share of the farthest that was found, none is missed */
    /* The most that a residual may be, over the eigenvalue and over the largest, whatever its
     * rounding error is said to be. */
    double residual, residual_of_size;
} limit = {.of_pole = 1e-3,
           .of_size = 1e-11,
           .of_root = 3e-7,
           .split_root = 1e-5,
           .aside = 0.1,
           .scale_ratio = 4,
           .too_near = 1e-4,
           .moved = 3e-3,
           .real_mode = 1e-4,
           .same = 1e-6,
           .same_of_size = 1e-13,
           .condition = 10,
           .covered = 0.99,
           .residual = 1e-4,
           .residual_of_size = 1e-9};

typedef struct {
    double complex centre;
    double radius;
} Disc;

typedef struct {
    Scope *scope;
    const EigenRequest *request;
    GeneralPencil pencil;
    bool folds;         /* of each conjugate pair, only the one above the real axis is kept */
    ComplexPair *found; /* the most wanted first */
    size_t count, capacity;
    Disc *searched;
    int searches, iterations;
    double doubtful; /* the least real part at which a search has stalled */
    bool is_incomplete;
} Hunt;

static double slack(const Hunt *h, double complex value) {
    return limit.same * cabs(value) + limit.same_of_size * h->pencil.size;
}

/* Among equals, the smaller comes first, then the one to the right, then the one above. */
static bool is_more_wanted(const Hunt *h, double complex a, double complex b) {
    const EigenRequest *r = h->request;
    const double complex centre = isnan(r->shift) ? 0 : complex_of(r->shift, r->shift_imag);
    const double gap[] = {isnan(r->shift) ? creal(a - b) : 0, cabs(a - centre) - cabs(b - centre),
                          creal(b - a), cimag(b - a)};
    for (int k = 0; k < COUNT_OF(gap); k++)
        if (fabs(gap[k]) > fmax(slack(h, a), slack(h, b)))
            return gap[k] < 0;
    return creal(a) < creal(b);
}

static int count_copies(const Hunt *h, const ComplexPair *pairs, size_t count,
                        double complex value) {
    int copies = 0;
    for (size_t k = 0; k < count; k++)
        copies += cabs(pairs[k].value - value) <= slack(h, value) + pairs[k].residual;
    return copies;
}

static void insert_pair(Hunt *h, ComplexPair pair, size_t size) {
    ComplexPair *all = scope_grow(h->scope, h->found, h->count, &h->capacity, sizeof *all);
    double *kept = NEW(h->scope, double, size);
    if (!all || !kept)
        return;
    vector_copy(kept, pair.vector, size);
    pair.vector = kept;
    size_t k = h->count++;
    for (; k && is_more_wanted(h, pair.value, all[k - 1].value); k--)
        all[k] = all[k - 1];
    all[k] = pair;
    h->found = all;
}

/* |P(lambda) u| / |P'(lambda) u|, in the polynomial as it was given. */
static double true_residual(Scope *scope, const GeneralPencil *p, ComplexPair pair) {
    const size_t size = (size_t)p->term[0]->n;
    WORK_SCOPE(work, scope);
    double **v = vectors_create(&work, 3, size);
    if (!v)
        return MISSING;
    csr_apply(p->term[0], v[0], pair.vector);
    for (int k = 1; k < 3 && p->term[k]; k++) {
        csr_apply(p->term[k], v[2], pair.vector);
        complex_add(v[0], k == 1 ? -pair.value : -pair.value * pair.value, v[2], size);
        complex_add(v[1], k == 1 ? 1 : 2 * pair.value, v[2], size);
    }
    return vector_norm(v[0], size) / vector_norm(v[1], size);
}

/* As a rigid motion is, in a pencil of second degree. Errors split it by their square root. */
static bool is_double_root_at_0(const Hunt *h, double complex value) {
    return h->pencil.term[2] && cabs(value) < fmin(sqrt(DBL_EPSILON) * h->pencil.size,
                                                   limit.split_root * h->searched[0].radius);
}

/* Of a real pencil, a value off the axis would count twice, or not at all. */
static bool is_real_but_for_error(const Hunt *h, ComplexPair pair) {
    const double beyond_slack = fabs(cimag(pair.value)) - slack(h, pair.value);
    if (!h->pencil.is_real || beyond_slack <= 0 || is_double_root_at_0(h, pair.value))
        return h->pencil.is_real;
    const double error = pair.converged ? true_residual(h->scope, &h->pencil, pair) : 0;
    return isfinite(error) && beyond_slack <= limit.condition * error;
}

static bool covers(const Disc *disc, double complex value) {
    return cabs(value - disc->centre) < limit.covered * disc->radius;
}

/* The vectors of a repeated eigenvalue must come from one search, to be independent. */
static void take_pairs(Hunt *h, ComplexPair *own, int count) {
    size_t kept = 0, upper = 0;
    bool *is_new = NEW(h->scope, bool, h->count + (size_t)count);
    if (!is_new)
        return;
    for (int k = 0; k < count; k++) {
        if (is_real_but_for_error(h, own[k]))
            own[k].value = creal(own[k].value);
        /* The first search was scaled for the eigenvalues near it, and has them more exactly. */
        const bool is_known =
            h->pencil.term[2] && h->searches > 1 && covers(h->searched, own[k].value);
        if (isfinite(cabs(own[k].value)) && (!h->folds || cimag(own[k].value) >= 0) && !is_known)
            own[upper++] = own[k];
    }
    for (size_t k = 0; k < h->count; k++)
        is_new[k] = count_copies(h, own, upper, h->found[k].value) >=
                    count_copies(h, h->found, h->count, h->found[k].value) + h->found[k].converged;
    for (size_t k = 0; k < h->count; k++)
        if (!is_new[k])
            h->found[kept++] = h->found[k];
    h->count = kept;

    for (size_t k = 0; k < upper; k++)
        is_new[k] = !count_copies(h, h->found, kept, own[k].value);
    for (size_t k = 0; k < upper; k++)
        if (is_new[k])
            insert_pair(h, own[k], (size_t)h->pencil.term[0]->n);
}

static void pass_on_progress(void *context, EigenProgress progress) {
    const Hunt *h = context;
    progress.iteration += h->iterations;
    if (h->request->progress)
        h->request->progress(h->request->context, progress);
}

/* A pole, and the modulus for which the pencil is scaled; see pencil_near. */
typedef struct {
    double complex centre, pole;
    double scale;
} Station;

/* What a glance shows of the eigenvalues that are wanted. */
typedef struct {
    double nearest, farthest; /* from the pole */
    double reach;             /* the most from the centre */
} Glance;

/* Returns true if the station should move. */
typedef bool Objection(Station at, Glance seen);

/* A short search comes first, if there may be an objection. Returns false if there is one. */
static bool search_at(Hunt *h, Station at, int wanted, Objection *objects, Glance *seen) {
    const double complex pole = at.pole;
    WORK_SCOPE(work, h->scope);
    GeneralPencil near, *p = &near;
    if (!pencil_near(&work, &h->pencil, at.scale, &near))
        return true;
    const int n = (int)(p->real_form_of_b.size / 2), most = h->request->limits.iterations;
    EigenRequest request = *h->request;
    EigenPairs outcome = {0};
    Operator shifted;
    request.progress = pass_on_progress;
    request.context = h;
    HarmonicJob job = {&request,
                       &shifted,
                       &p->real_form_of_b,
                       pole,
                       .is_exact = true,
                       .is_dense = harmonic_subspace(wanted) + 2 > n && n <= LARGEST_DENSE,
                       .wanted = min_int(wanted, n),
                       .cap = most >= 0 ? most : BASE_ITERATIONS + MORE_FOR_EACH_PAIR * wanted};
    ComplexPair *own = NEW(&work, ComplexPair, job.wanted);
    if (!own || !shift_pencil(&work, p, pole, &shifted, &job.inverse))
        return true;
    HarmonicJob glance = job;
    glance.cap = 2 * wanted;
    if (objects && harmonic_search(&work, &glance, own, &outcome)) {
        *seen = (Glance){cabs(own[0].value - pole), cabs(own[job.wanted - 1].value - pole), 0};
        for (int k = 0; k < job.wanted; k++)
            seen->reach = fmax(seen->reach, cabs(own[k].value - at.centre));
        if (objects(at, *seen))
            return false;
    }
    if (failed(h->scope) || !harmonic_search(&work, &job, own, &outcome))
        return true;
    h->iterations += outcome.iterations;

    int sure = job.wanted - 1;
    for (int k = sure; k >= 0 && outcome.status != STATUS_CONVERGED; k--)
        if (!own[k].converged || k == job.wanted - 1) {
            h->doubtful = fmin(h->doubtful, creal(own[k].value) - own[k].residual);
            sure = k;
        }
    h->searched[h->searches++] = (Disc){pole, cabs(own[sure].value - pole)};
    take_pairs(h, own, job.wanted);
    return true;
}

/* An eigenvalue next to the pole drowns the others in its rounding errors. */
static bool is_too_near(Station at, Glance seen) {
    (void)at;
    return seen.nearest < limit.too_near * seen.farthest;
}

static void search_near(Hunt *h, double complex centre, int wanted) {
    Station at = {centre, centre - limit.of_pole * cabs(centre) - limit.of_size * h->pencil.size,
                  fmax(cabs(centre), h->searches ? h->searched[0].radius : 0)};
    Glance seen;
    if (search_at(h, at, wanted, is_too_near, &seen))
        return;
    at.pole -= limit.moved * seen.farthest;
    at.scale = fmax(at.scale, seen.farthest);
    search_at(h, at, wanted, NULL, &seen);
}

static bool is_out_of_scale(Station at, Glance seen) {
    return fmax(seen.reach / at.scale, at.scale / seen.reach) > limit.scale_ratio ||
           is_too_near(at, seen);
}

/* In a pencil of second degree, rigid motions are double roots at 0, and a pole near them would
 * show nothing else. So it comes in from afar, and stops at a share of the largest that is wanted.
 */
static void search_origin(Hunt *h, int wanted) {
    enum { MOST_MOVES = 8 };
    const double least = limit.of_root * h->pencil.size;
    Glance seen = {.reach = h->pencil.size / sqrt(h->pencil.term[0]->n)};
    for (int move = 0;; move++) {
        const double scale = fmax(seen.reach, least);
        const bool is_last = move == MOST_MOVES || scale == least;
        if (search_at(h, (Station){0, -limit.aside * scale, scale}, wanted,
                      is_last ? NULL : is_out_of_scale, &seen))
            return;
    }
}

static int count_with_conjugate(const Hunt *h, double complex value) {
    return 1 + (h->folds && cimag(value) != 0);
}

/* Might it push one out of those that are to be listed? */
static bool is_worth_a_search(const Hunt *h, Candidate c) {
    int ahead = 0;
    if (h->request->only_if_left && creal(c.value) > c.doubt)
        return false;
    for (int k = 0; k < h->searches; k++)
        if (covers(&h->searched[k], c.value))
            return false;
    for (size_t k = 0; k < h->count; k++)
        if (!is_more_wanted(h, c.value + c.doubt, h->found[k].value))
            ahead += count_with_conjugate(h, h->found[k].value);
    return ahead < h->request->count;
}

/* The best candidates first, until none is left that matters. */
static void follow_candidates(Hunt *h, Candidates *all, int most_searches) {
    for (size_t k = 0; k < all->count; k++) {
        const double complex value = all->list[k].value;
        const bool is_real = fabs(cimag(value)) <= all->list[k].doubt + slack(h, value);
        if (h->folds)
            all->list[k].value = complex_of(creal(value), is_real ? 0 : fabs(cimag(value)));
    }
    while (!failed(h->scope) && !interrupted(h->scope)) {
        Candidate *best = NULL;
        for (Candidate *c = all->list; c < all->list + all->count; c++)
            if ((!best || is_more_wanted(h, c->value + c->doubt, best->value + best->doubt)) &&
                is_worth_a_search(h, *c))
                best = c;
        h->is_incomplete |= best && h->searches == most_searches;
        if (!best || h->searches == most_searches)
            return;
        search_near(h, best->value, min_int(h->request->count, 2) + SPARE_PAIRS);
        *best = all->list[--all->count];
    }
}

static void hunt(Hunt *h, int most_searches) {
    const EigenRequest *r = h->request;
    Candidates all = {0};
    if (isnan(r->shift) && h->pencil.term[2])
        search_origin(h, r->count + SPARE_PAIRS);
    if (!isnan(r->shift)) {
        search_near(h, complex_of(r->shift, r->shift_imag), r->count + 1);
    } else if (r->near) {
        for (int k = 0; k < r->count && !failed(h->scope); k++) {
            Candidate one = {r->near[k], 0};
            follow_candidates(h, &(Candidates){&one, .count = 1}, most_searches);
        }
    } else {
        if (!h->pencil.term[2])
            search_near(h, 0, r->count + SPARE_PAIRS);
        if (h->searches && sweep_spectrum(h->scope, &h->pencil, h->searched[0].radius, &all)) {
            h->iterations += all.steps;
            follow_candidates(h, &all, most_searches);
        }
    }
}

/* The largest entry is made 1. A real problem keeps one part; the real one, if a mode stands still
 * and so has no other. */
static double *vector_of(const Hunt *h, double *x, bool takes_imaginary) {
    const GeneralPencil *p = &h->pencil;
    const size_t size = (size_t)p->term[0]->n;
    double *own = NEW(h->scope, double, size),
           *full = NEW(h->scope, double, h->request->system->a.size);
    if (!own || !full)
        return NULL;
    divide_by_largest(own, x, size);
    double imaginary = 0;
    for (size_t i = 1; i < size; i += 2)
        imaginary = fmax(imaginary, fabs(own[i]));
    takes_imaginary &= imaginary > limit.real_mode;
    for (size_t i = 0; p->is_real && i < size / 2; i++)
        own[i] = own[2 * i + takes_imaginary] * (p->scale ? p->scale[i] : 1);
    compact_scatter(&p->compact, full, own);
    return full;
}

static void list_pairs(const Hunt *h, EigenPairs *pairs) {
    int k = 0;
    for (const ComplexPair *pair = h->found; pair < h->found + h->count; pair++)
        for (int copy = 0; copy < count_with_conjugate(h, pair->value) && k < h->request->count;
             copy++, k++) {
            pairs->re[k] = creal(pair->value);
            pairs->im[k] = copy ? -cimag(pair->value) : cimag(pair->value);
            /* At a double root, as that of a rigid motion, P' u vanishes too. */
            pairs->residual[k] = true_residual(h->scope, &h->pencil, *pair);
            pairs->converged[k] =
                pair->converged &&
                fmin(pairs->residual[k], pair->residual) <=
                    limit.residual * cabs(pair->value) + limit.residual_of_size * h->pencil.size;
            pairs->vectors[k] =
                vector_of(h, pair->vector, pairs->im[k] < 0 && h->request->shift_imag == 0);
            pairs->status = pairs->converged[k] ? pairs->status : STATUS_STAGNATED;
        }
    if (k < h->request->count)
        refuse(h->scope, "--count asks for %d eigenvalues, but only %d were found",
               h->request->count, k);
}

bool general_search(Scope *scope, const EigenRequest *r, EigenPairs *pairs) {
    const int most_searches = 3 * r->count + 8;
    Hunt h = {scope, r, .searched = NEW(scope, Disc, most_searches), .doubtful = HUGE_VAL};
    if (!h.searched || !general_pencil(scope, r, &h.pencil))
        return false;
    h.folds = h.pencil.is_real && isnan(r->shift);
    hunt(&h, most_searches);
    pairs->method = isnan(r->shift) ? "arnoldi, with poles along the imaginary axis" : "arnoldi";
    pairs->iterations = h.iterations;
    pairs->status = h.is_incomplete ? STATUS_MAX_ITERATIONS : STATUS_CONVERGED;
    if (!failed(scope))
        list_pairs(&h, pairs);
    /* A search that stalled, as in a continuous spectrum, does no harm to the right of all that are
     * listed. */
    if (!failed(scope) && h.doubtful < (isnan(r->shift) ? pairs->re[r->count - 1] : HUGE_VAL))
        pairs->status = STATUS_MAX_ITERATIONS;
    pairs->status = interrupted(scope) ? STATUS_INTERRUPTED : pairs->status;
    return !failed(scope);
}
