/* Turing's instability has a wavelength of its own. If that is shorter than the cells, no
 * resolution that is tried will show it. So the coefficients are frozen at some nodes, where a wave
 * e^(ikx + st) has  (G + k^2 D) v = -s M v,  for the reaction G, the diffusion D and the capacity
 * M.
 */
#include "backends/lapack.h"
#include "expr/calculus.h"
#include "problem/model/equation.h"
#include "verify/verify.h"

enum { SAMPLES = 16, MOST_ENTRIES = MAX_UNKNOWNS * MAX_UNKNOWNS };
enum { REACTION, CAPACITY, DIFFUSION, MATRICES = DIFFUSION + 3 };

static const struct {
    double resolved;  /* the nodes in a wave that the cells do show */
    double next_wave; /* the ratio of the wavenumbers that are tried */
    double damped;    /* k^2 D over G, beyond which diffusion wins */
    double grows;     /* the least real part of s, over its modulus */
} limit = {.resolved = 4, .next_wave = 1.05, .damped = 1e3, .grows = 1e-6};

/* The matrices at one node, by columns. */
typedef struct {
    double entry[MATRICES][MOST_ENTRIES];
} Frozen;

static Expr coefficient_of(const Problem *problem, int matrix, int row, int field) {
    const int part = matrix == REACTION ? 0 : 1 + matrix - DIFFUSION;
    if (matrix != CAPACITY)
        return form_coefficient(problem, row, part, field, part);
    const int u = variable_of_field(VAR_U, field);
    return as_in_form(problem, row, expr_partial(problem->pool, rate_terms(problem, 1)[row], u));
}

static bool freeze(Scope *work, const Discrete *d, const double *u, Frozen frozen[SAMPLES]) {
    const Problem *problem = d->model.problem;
    const int n = problem->unknown_count;
    MeshFields fields;
    double *values =
        d->functions->on_cells(work, d, u, &fields) ? NEW(work, double, fields.nodes.count) : NULL;
    for (int m = 0; values && m < DIFFUSION + problem->dim; m++)
        for (int e = 0; e < n * n; e++) {
            const Expr coefficient = coefficient_of(problem, m, e % n, e / n);
            if (coefficient == ZERO ||
                !d->readings->at_nodes(work, d, u, coefficient, values, &(Interval){0}))
                continue;
            for (int s = 0; s < SAMPLES; s++)
                frozen[s].entry[m][e] =
                    values[piece_begin(fields.nodes.count, 2 * SAMPLES, 2 * s + 1)];
        }
    return !failed(work);
}

static bool is_damped(const Frozen *f, int n, int axis, double k) {
    for (int e = 0; e < n * n; e += n + 1) {
        const double diffusion = fabs(f->entry[DIFFUSION + axis][e]);
        if (diffusion > 0 && k * k * diffusion < limit.damped * fabs(f->entry[REACTION][e]))
            return false;
    }
    return true;
}

/* The eigenvalues of (G + k^2 D)^-1 M are -1 / s, so M may be singular. */
static bool wave_grows(Scope *scope, const Frozen *f, int n, int axis, double k) {
    double complex a[MOST_ENTRIES], b[MOST_ENTRIES], vectors[MOST_ENTRIES], values[MAX_UNKNOWNS];
    double largest = 0, least = 0;
    for (int e = 0; e < n * n; e++) {
        a[e] = f->entry[REACTION][e] + k * k * f->entry[DIFFUSION + axis][e];
        b[e] = f->entry[CAPACITY][e];
        if (!isfinite(cabs(a[e] + b[e])))
            return false;
    }
    if (!dense_complex_solve(scope, n, a, b) || !dense_complex_eigen(scope, n, b, values, vectors))
        return false;
    for (int i = 0; i < n; i++) {
        largest = fmax(largest, cabs(values[i]));
        least = fmin(least, creal(values[i]));
    }
    return least < -limit.grows * largest;
}

void warn_of_short_modes(Scope *scope, const Discrete *d, const double *u) {
    const Problem *problem = d->model.problem;
    const int n = problem->unknown_count;
    const double first =
        2 * PI * nodes_per_cell(d->model.discretization) / (limit.resolved * d->spacing);
    WORK_SCOPE(work, scope);
    Frozen *frozen = NEW(&work, Frozen, SAMPLES);
    if (!lapack_present() || !problem_is_system(problem) || problem->form.has_multiplier ||
        !frozen || !freeze(&work, d, u ? u : NEW(&work, double, d->size), frozen))
        return;
    for (const Frozen *f = frozen; f < frozen + SAMPLES; f++)
        for (int axis = 0; axis < problem->dim; axis++)
            for (int step = 0; !is_damped(f, n, axis, first * pow(limit.next_wave, step)); step++) {
                const double k = first * pow(limit.next_wave, step);
                if (!wave_grows(&work, f, n, axis, k))
                    continue;
                warn(scope,
                     "waves of length %.2g would grow, and the cells are too large to show them; "
                     "so the state may well be unstable; use cells below %.1g",
                     2 * PI / k, 1 / k);
                return;
            }
}
