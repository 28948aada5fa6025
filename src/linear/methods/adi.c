/* Alternating directions (Peaceman and Rachford, 1955). With A = H + V, a step for the shift s is
 *
 *     u += 2 s (V + s)^-1 (H + s)^-1 (b - A u).
 *
 * An iteration takes one step for each shift. */
#include "base/text.h"
#include "linalg/vector.h"
#include "linear/methods/omega.h"
#include "linear/solver.h"

typedef struct {
    const Operator *a;
    int shifts;
    double *shift;
    Relaxation (*lines)[2]; /* on a matrix with just their own couplings, a sweep is a solve */
    double **v;
} Adi;

typedef struct {
    const Stencil *a, *part;
    int axis;
    double shift;
} Splitting;

static double coupling(const Stencil *a, int axis, int side, int i, int j, int k) {
    return stencil_at(a, CENTRE + side * code_stride(axis), i, j, k);
}

/* An axis gets what balances its couplings. What is left over is a reaction, which they share; or
 * it stands for a coupling to a fixed side, which is taken to be like the one opposite. */
static double diagonal_along(const Stencil *a, int axis, int i, int j, int k) {
    double balance[2], to_side[2], rest = stencil_at(a, CENTRE, i, j, k);
    for (int b = 0; b < 2; b++) {
        const double low = coupling(a, b, -1, i, j, k), high = coupling(a, b, 1, i, j, k);
        rest -= balance[b] = -low - high;
        to_side[b] = low == 0 || high == 0 ? balance[b] : 0;
    }
    const double sides = to_side[0] + to_side[1],
                 share = sides != 0 ? clamp(rest / sides, 0, 1) : 0;
    return balance[axis] + share * to_side[axis] + (rest - share * sides) / 2;
}

static RowOutcome split_row(void *context, int j, int k, unsigned known, double *record) {
    const Splitting *s = context;
    const Layout *layout = &s->a->layout;
    if (known & 1 && rows_repeat(&s->a->rows, layout, j, k, 1, 1, 1))
        return ROW_AS_BEFORE;
    for (int i = 0; i < layout->n[0]; i++)
        for (int side = -1; side <= 1; side++)
            stencil_slot(s->part, record,
                         CENTRE + side * code_stride(s->axis))[layout_column(layout, i)] =
                side ? coupling(s->a, s->axis, side, i, j, k)
                     : diagonal_along(s->a, s->axis, i, j, k) + s->shift;
    return ROW_WRITTEN;
}

/* H or V, plus a shift. */
static bool split(Scope *scope, const Operator *whole, int axis, double shift, Operator *out) {
    const Stencil *a = operator_stencil(whole);
    Stencil *part = NEW(scope, Stencil, 1);
    if (!part ||
        !stencil_build(scope, part, &a->layout, 1U << (CENTRE + code_stride(axis)), false,
                       (RowSource){split_row, .context = &(Splitting){a, part, axis, shift}}))
        return false;
    *out = stencil_operator(part, whole->symmetric);
    out->active = whole->active;
    out->unknowns = whole->unknowns;
    return true;
}

/* Of H and V together, without the zeros of an axis that has no fixed side. */
static bool find_spectrum(Scope *scope, const Operator *a, Interval *spectrum) {
    *spectrum = (Interval){HUGE_VAL, -HUGE_VAL};
    for (int axis = 0; axis < 2; axis++) {
        WORK_SCOPE(work, scope);
        Operator part;
        double ends[2], rotation;
        if (!split(&work, a, axis, 0, &part))
            return false;
        part.singular = true;
        if (a->symmetric ? !spectrum_ends(&work, &part, &(LinearMap){0}, ends)
                         : !symmetrised_ends(&work, &part, false, ends, &rotation))
            return false;
        if (ends[1] != 0)
            *spectrum = (Interval){fmin(spectrum->low, ends[0]), fmax(spectrum->high, ends[1])};
    }
    return spectrum->low > 0 || refuse(scope,
                                       "adi needs parts along x and y that are positive, and here "
                                       "one has the eigenvalue %g; use --solver gmres",
                                       spectrum->low);
}

/* Jacobi's dn(share K, k), where K is the quarter period and `complement` is sqrt(1 - k^2). It is
 * by the arithmetic-geometric mean (Abramowitz and Stegun, 16.4). */
static double delta_amplitude(double share, double complement) {
    enum { MEANS = 12 };
    double ratio[MEANS], arithmetic = 1, geometric = complement;
    for (int n = 0; n < MEANS; n++) {
        const double mean = (arithmetic + geometric) / 2;
        ratio[n] = (arithmetic - geometric) / 2 / mean;
        geometric = sqrt(arithmetic * geometric);
        arithmetic = mean;
    }
    double amplitude = ldexp(share * PI / 2, MEANS);
    for (int n = MEANS - 1; n >= 0; n--)
        amplitude = (amplitude + asin(ratio[n] * sin(amplitude))) / 2;
    return hypot(cos(amplitude), complement * sin(amplitude));
}

static void apply_steps(void *state, double *out, const double *in) {
    const Adi *adi = state;
    const size_t size = adi->a->size;
    vector_zero(out, size);
    for (int k = 0; k < adi->shifts; k++) {
        const double *rhs = k ? adi->v[1] : in;
        if (k)
            operator_residual(adi->a, adi->v[1], out, in);
        for (int axis = 0; axis < 2; rhs = adi->v[axis++]) {
            vector_zero(adi->v[axis], size);
            adi->lines[k][axis].sweep(&adi->lines[k][axis], adi->v[axis], rhs, false);
        }
        vector_mix(out, 1, out, 2 * adi->shift[k], adi->v[1], size);
    }
}

bool adi_setup(Solver *solver) {
    Scope *scope = solver->scope;
    const Stencil *a = operator_stencil(solver->a);
    const int count = max_int(solver->method.shifts, 1);
    if (!a || a->layout.dim != 2 || a->shape & ~SHAPE_STAR)
        return refuse(
            scope,
            "adi needs the five points of one unknown on a 2D grid, which split along x and y");
    Adi *adi = NEW(scope, Adi, 1);
    Interval spectrum;
    if (!adi || !find_spectrum(scope, solver->a, &spectrum))
        return false;
    *adi = (Adi){solver->a, count, NEW(scope, double, count),
                 scope_alloc(scope, (size_t)count, sizeof *adi->lines),
                 vectors_create(scope, 2, solver->a->size)};
    solver->inverse = (LinearMap){apply_steps, adi, (count - 1) * operator_operations(solver->a)};
    for (int k = 0; k < count && !failed(scope); k++) {
        /* Wachspress's optimum for H and V that commute. A single shift is sqrt(low high). */
        adi->shift[k] =
            spectrum.high * delta_amplitude((k + 0.5) / count, spectrum.low / spectrum.high);
        for (int axis = 0; axis < 2; axis++) {
            Operator part;
            if (split(scope, solver->a, axis, adi->shift[k], &part) &&
                relaxation_create(scope, &smoothers[SMOOTH_XLINE + axis], &part, NULL,
                                  (SweepSettings){1, .ordering = ORDER_ZEBRA},
                                  &adi->lines[k][axis]))
                solver->inverse.operations += adi->lines[k][axis].operations;
        }
    }
    if (failed(scope))
        return false;
    solver->details =
        count > 1 ? text_format(scope, ", a cycle of %d shifts from %.6g to %.6g in each iteration",
                                count, adi->shift[0], adi->shift[count - 1])
                  : text_format(scope, ", shift %.6g", adi->shift[0]);
    return correction_setup(solver);
}
