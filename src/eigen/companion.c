/* Brings a pencil of first or second degree to the form that the general search works on. */
#include "eigen/general.h"
#include "linalg/vector.h"
#include "linear/plan/inner.h"

/* Of the largest that B gives: a null vector of A with less is one of B too. */
static const double no_mass = 1e-8;
/* Modes that grow by less than e to this power need no scaling. */
static const double least_potential = 5;

static const Csr *compact_matrix(Scope *scope, const Operator *a, const Compact *shape) {
    Compact own;
    if (a)
        return operator_compact(scope, a, &own) ? own.matrix : NULL;
    Entry *ones = NEW(scope, Entry, shape->count);
    for (int i = 0; ones && i < shape->count; i++)
        ones[i] = (Entry){i, i, 1};
    return ones ? csr_from_entries(scope, shape->count, ones, (size_t)shape->count) : NULL;
}

static double largest_in_row(const Csr *a, int i) {
    return vector_max(a->value + a->start[i], a->start[i + 1] - a->start[i]);
}

static bool has_mass(Scope *work, const Csr *b, const double *x) {
    double *product = b ? NEW(work, double, b->n) : NULL;
    if (product)
        csr_apply(b, product, x);
    return product && vector_max(product, (size_t)b->n) > no_mass *
                                                              vector_max(b->value, csr_count(b)) *
                                                              vector_max(x, (size_t)b->n);
}

/* The level of a pressure in a closed vessel solves the equations for every lambda. It is fixed at
 * one node, by a term that the other equations then make 0. */
static const Csr *without_free_levels(Scope *scope, const EigenRequest *r,
                                      const Csr *const term[3]) {
    const NullSpace *null = &r->system->null;
    Entry *pins = NEW(scope, Entry, null->dimension);
    size_t count = 0;
    for (int k = 0; pins && null->right && null->size == (size_t)term[0]->n && k < null->dimension;
         k++) {
        const double *x = null->right[k];
        int top = 0;
        for (int i = 0; i < term[0]->n; i++)
            top = fabs(x[i]) > 2 * fabs(x[top]) ? i : top;
        if (!has_mass(scope, term[1], x) && !has_mass(scope, term[2], x))
            pins[count++] = (Entry){top, top, largest_in_row(term[0], top)};
    }
    const Csr *fixed = count ? csr_from_entries(scope, term[0]->n, pins, count) : NULL;
    return fixed ? csr_add(scope, 1, term[0], 1, fixed) : term[0];
}

/* A wind makes the modes grow exponentially along it, and the eigenvalues ill-conditioned. Scaling
 * by exp(f) undoes that, if the terms s (f_j - f_i) + w of each row add up to 0, where s and w are
 * the symmetric and the skew part of an entry. Returns f, or NULL. */
static double *find_potential(Scope *scope, const Csr *a) {
    WORK_SCOPE(work, scope);
    Csr *graph = csr_copy(&work, a);
    double *f = NEW(scope, double, a->n), *load = NEW(&work, double, a->n);
    LinearMap inverse;
    for (int i = 0; !failed(scope) && i < a->n; i++) {
        double sum = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
            const int j = a->column[e];
            const double mirror = csr_at(a, j, i);
            const bool is_pair = j != i && mirror != 0;
            graph->value[e] = is_pair ? (a->value[e] + mirror) / 2 : 0;
            load[i] -= is_pair ? (a->value[e] - mirror) / 2 : 0;
            sum -= graph->value[e];
        }
        if (csr_find(a, i, i) < 0)
            return NULL;
        graph->value[csr_find(a, i, i)] = sum + ROUNDING * fabs(csr_at(a, i, i));
    }
    const Operator laplacian = failed(scope) ? (Operator){0} : csr_operator(graph, true);
    if (failed(scope) || !exact_inverse(&work, &laplacian, &inverse))
        return NULL;
    map_apply(&inverse, f, load);
    return f;
}

static void balance(Scope *scope, const Csr *term[3], GeneralPencil *p) {
    const PdeProperties *pde = &p->request->system->pde;
    const bool has_wind =
        p->is_real && !p->request->system->a.group && pde->dim && !p->request->system->a.symmetric;
    double *f = has_wind ? find_potential(scope, term[0]) : NULL;
    Interval range = {HUGE_VAL, -HUGE_VAL};
    for (int i = 0; f && i < term[0]->n; i++)
        range = (Interval){fmin(range.low, f[i]), fmax(range.high, f[i])};
    if (!f || !(range.high - range.low > least_potential))
        return;
    for (int k = 0; k < 3 && term[k]; k++) {
        Csr *own = csr_copy(scope, term[k]);
        for (int i = 0; own && i < own->n; i++)
            for (size_t e = own->start[i]; e < own->start[i + 1]; e++)
                own->value[e] *= exp(f[own->column[e]] - f[i]);
        term[k] = own;
    }
    for (int i = 0; i < p->compact.count; i++)
        f[i] = exp(f[i] - range.high);
    p->scale = f;
}

static Entry *add_block(Entry *next, const Csr *block, int row, int column, double factor) {
    for (int i = 0; i < block->n; i++)
        for (size_t e = block->start[i]; e < block->start[i + 1]; e++)
            *next++ = (Entry){row + i, column + block->column[e], factor * block->value[e]};
    return next;
}

static const Csr *as_real_form(Scope *scope, const GeneralPencil *p, const Csr *a) {
    Csr *form = NULL;
    if (a && !failed(scope))
        form = p->is_real ? real_form(scope, a, NULL) : csr_copy(scope, a);
    if (form)
        form->is_complex = true;
    return form;
}

/* The largest entry of each column, with those of the real and the imaginary part taken as one. */
static void raise_to_columns(const GeneralPencil *p, const Csr *a, double factor, double *size) {
    for (size_t e = 0; e < csr_count(a); e++)
        for (int part = 0; part < (p->is_real ? 1 : 2); part++)
            size[a->column[e] ^ part] = fmax(size[a->column[e] ^ part], factor * fabs(a->value[e]));
}

/* With v = lambda u / w:  K u - w C v = lambda w M v,  and  w D v = lambda D u.  The frequency w
 * and the diagonal D give all blocks of B a like size (Fan, Lin and Van Dooren, 2004). An unknown
 * that has no rate gets v = 0. */
static bool double_up(Scope *scope, GeneralPencil *p, double w) {
    const Csr *const *term = p->plain_term;
    const int n = term[0]->n;
    WORK_SCOPE(work, scope);
    double *d = NEW(&work, double, n);
    Entry *entries =
        NEW(&work, Entry, csr_count(term[0]) + csr_count(term[1]) + csr_count(term[2]) + (size_t)n);
    if (!d || !entries)
        return false;
    raise_to_columns(p, term[1], w, d);
    raise_to_columns(p, term[2], w * w, d);
    for (int is_b = 0; is_b < 2; is_b++) {
        Entry *next = is_b ? add_block(entries, term[2], 0, n, w)
                           : add_block(add_block(entries, term[0], 0, 0, 1), term[1], 0, n, -w);
        for (int i = 0; i < n; i++)
            *next++ =
                is_b ? (Entry){n + i, i, d[i] / w} : (Entry){n + i, n + i, d[i] > 0 ? d[i] : 1};
        *(is_b ? &p->b : &p->a) = csr_from_entries(scope, 2 * n, entries, (size_t)(next - entries));
    }
    const Csr *b = as_real_form(scope, p, p->b);
    if (b)
        p->real_form_of_b = csr_operator(b, false);
    return !failed(scope);
}

bool pencil_near(Scope *scope, const GeneralPencil *p, double modulus, GeneralPencil *near) {
    *near = *p;
    return !p->term[2] || !(modulus > 0) || double_up(scope, near, modulus);
}

/* Where the rate of u stands in the equation of m, that of u defines m, and the largest m of a
 * given u is about so many times u. Else 1. */
static double gain_of_definition(const Csr *a, const Csr *b, int row) {
    size_t top = b->start[row];
    double whole = 0;
    for (size_t e = top; e < b->start[row + 1]; e++)
        top = fabs(b->value[e]) > fabs(b->value[top]) ? e : top;
    const int u = b->column[top];
    if (largest_in_row(b, u) > 0 || csr_at(a, u, row) == 0)
        return 1;
    for (size_t e = a->start[u]; e < a->start[u + 1]; e++)
        whole += fabs(a->value[e]);
    return whole / fabs(csr_at(a, u, row));
}

/* By Gershgorin's discs, among the unknowns that have a mass: of A, and of its skew part. */
static void bound_spectrum(const Csr *a, const Csr *b, GeneralPencil *p) {
    for (int i = 0; i < a->n; i++) {
        const double mass = largest_in_row(b, i);
        double whole = 0, skew = 0;
        for (size_t e = a->start[i]; mass > 0 && e < a->start[i + 1]; e++) {
            const int j = a->column[e];
            const double other = largest_in_row(b, j), mirror = csr_at(a, j, i);
            const double gap = other > 0 ? fabs(a->value[e] - mirror) / 2 : 0;
            whole += fabs(a->value[e]) / mass;
            skew += gap > ROUNDING * fabs(mirror) ? gap / sqrt(mass * other) : 0;
        }
        p->size = fmax(p->size, mass > 0 ? whole * gain_of_definition(a, b, i) : 0);
        p->frequency = fmax(p->frequency, skew);
    }
}

static bool has_crossed_mass(const Csr *b) {
    for (int i = 0; i < b->n; i++)
        if (fabs(csr_at(b, i, i)) + (b->is_complex ? fabs(csr_at(b, i, i ^ 1)) : 0) == 0 &&
            largest_in_row(b, i) > 0)
            return true;
    return false;
}

bool general_pencil(Scope *scope, const EigenRequest *r, GeneralPencil *p) {
    *p = (GeneralPencil){r, .is_real = !r->system->a.is_complex};
    if (!operator_compact(scope, &r->system->a, &p->compact))
        return false;
    const Csr *term[3] = {p->compact.matrix, compact_matrix(scope, r->mass, &p->compact),
                          r->inertia ? compact_matrix(scope, r->inertia, &p->compact) : NULL};
    if (failed(scope) || !term[1] || !(term[0] = without_free_levels(scope, r, term)))
        return false;
    balance(scope, term, p);
    if (failed(scope) || !term[0] || !term[1])
        return false;
    p->a = term[0];
    p->b = term[1];
    bound_spectrum(term[0], term[term[2] ? 2 : 1], p);
    /* The leftmost eigenvalue of one real diffusion is real (Krein and Rutman). */
    if (p->is_real && r->system->pde.dim && !r->system->a.group)
        p->frequency = 0;
    if (term[2])
        p->frequency = p->size = sqrt(p->size);
    /* Where a rate stands in the equation of another unknown, the skew part says little. */
    if (has_crossed_mass(term[term[2] ? 2 : 1]))
        p->frequency = p->size;
    if (!(p->size > 0))
        return refuse(scope, "the term with the eigenvalue is 0 everywhere");
    for (int k = 0; k < 3; k++) {
        p->plain_term[k] = term[k];
        p->term[k] = as_real_form(scope, p, term[k]);
    }
    if (failed(scope))
        return false;
    p->real_form_of_b = csr_operator(p->term[1], false);
    /* Until more is known, a frequency between the least and the greatest. */
    return !term[2] || double_up(scope, p, p->size / sqrt(term[0]->n));
}

/* Real factors, for the two parts of a complex vector in turn. */
typedef struct {
    LinearMap real;
    int n;
    double *in, *out;
} PartByPart;

static void apply_to_parts(void *state, double *out, const double *in) {
    const PartByPart *p = state;
    for (int part = 0; part < 2; part++) {
        for (int i = 0; i < p->n; i++)
            p->in[i] = in[2 * i + part];
        map_apply(&p->real, p->out, p->in);
        for (int i = 0; i < p->n; i++)
            out[2 * i + part] = p->out[i];
    }
}

bool shift_pencil(Scope *scope, const GeneralPencil *p, double complex pole, Operator *shifted,
                  LinearMap *inverse) {
    const Csr *a = p->term[2] ? as_real_form(scope, p, p->a) : p->term[0];
    const Csr *form = a ? real_form_add(scope, a, -pole, operator_csr(&p->real_form_of_b)) : NULL;
    if (!form)
        return false;
    *shifted = csr_operator(form, false);
    if (!p->is_real || cimag(pole) != 0)
        return exact_inverse(scope, shifted, inverse);
    const Csr *real = csr_add(scope, 1, p->a, -creal(pole), p->b);
    PartByPart *parts = NEW(scope, PartByPart, 1);
    if (!real || !parts)
        return false;
    const Operator own = csr_operator(real, false);
    *parts = (PartByPart){.n = real->n, NEW(scope, double, real->n), NEW(scope, double, real->n)};
    *inverse = (LinearMap){apply_to_parts, parts, 0};
    return !failed(scope) && exact_inverse(scope, &own, &parts->real);
}
