#include "backends/fft.h"

#include "backends/library.h"
#include "base/machine.h"
#include "config.h"
#include "linalg/vector.h"

static const Library fftw = {FFTW_LIBRARY, "libfftw3-dev", false};
static const char feature[] = "--solver fft";

#if !HAVE_FFTW
bool fft_create(Scope *scope, const LinearSystem *system, LinearMap *inverse) {
    (void)system, (void)inverse;
    return library_missing(scope, fftw, feature);
}
#else
#include "base/numeric.h"
#include "linalg/vector.h"

#include <fftw3.h>

typedef struct {
    Layout layout;
    bool singular;
    double weight[8];   /* of the steps with offsets 0 or 1, by a bit for each axis */
    double *cosine[3];  /* 2 cos(theta) of each mode */
    double *unscale[3]; /* undoes the half weight of a Neumann row */
    double *data, count;
    fftw_plan plan[2];
    __typeof__(fftw_execute) *execute;
    __typeof__(fftw_destroy_plan) *destroy;
} Fft;

static void release(void *state) {
    const Fft *fft = state;
    for (int p = 0; p < 2; p++)
        if (fft->plan[p])
            fft->destroy(fft->plan[p]);
}

static void divide_row(const Fft *fft, int j, int k, double *line) {
    const double y = fft->cosine[1][j], z = fft->cosine[2][k], *w = fft->weight;
    const double own = w[0] + w[2] * y + w[4] * z + w[6] * y * z,
                 along = w[1] + w[3] * y + w[5] * z + w[7] * y * z;
    for (int i = 0; i < fft->layout.n[0]; i++)
        line[i] /= fft->count * (own + along * fft->cosine[0][i]);
}

static void solve(void *state, double *out, const double *in) {
    const Fft *fft = state;
    const Layout *layout = &fft->layout;
    const ptrdiff_t n = layout->n[0];
    const int rows = layout_rows(layout), per_plane = layout->n[1];
#pragma omp parallel for schedule(static) if (layout->size > PARALLEL_MINIMUM)
    for (int r = 0; r < rows; r++) {
        double *line = fft->data + r * n;
        const double across = fft->unscale[1][r % per_plane] * fft->unscale[2][r / per_plane];
        layout_read(layout, in + layout->origin + r * layout->row, line);
        for (int i = 0; i < n; i++)
            line[i] *= across * fft->unscale[0][i];
    }
    fft->execute(fft->plan[0]);
#pragma omp parallel for schedule(static) if (layout->size > PARALLEL_MINIMUM)
    for (int r = 0; r < rows; r++)
        divide_row(fft, r % per_plane, r / per_plane, fft->data + r * n);
    if (fft->singular)
        fft->data[0] = 0;
    fft->execute(fft->plan[1]);
    layout_unpack(layout, out, fft->data);
}

/* Chooses the transforms of an axis from the kinds of its two ends. */
static bool plan_axis(Scope *scope, Fft *fft, const Axis *axis, int a, fftw_r2r_kind kinds[2]) {
    static const fftw_r2r_kind by_ends[4][2] = {{FFTW_REDFT00, FFTW_REDFT00},
                                                {FFTW_RODFT01, FFTW_RODFT10},
                                                {FFTW_REDFT01, FFTW_REDFT10},
                                                {FFTW_RODFT00, FFTW_RODFT00}};
    const int n = fft->layout.n[a], low_fixed = axis->first, high_fixed = axis->last < axis->cells;
    fft->cosine[a] = NEW(scope, double, n);
    fft->unscale[a] = NEW(scope, double, n);
    for (int i = 0; i < n && !failed(scope); i++) {
        const double mode = axis->periodic ? 2 * i : i + (low_fixed + high_fixed) / 2.0;
        fft->cosine[a][i] = 2 * cos(PI * mode / max_int(axis->cells, 1));
        fft->unscale[a][i] = round(axis->h / axis_cell(axis, i + axis->first));
    }
    kinds[0] = axis->periodic ? FFTW_R2HC : by_ends[low_fixed + 2 * high_fixed][0];
    kinds[1] = axis->periodic ? FFTW_HC2R : by_ends[low_fixed + 2 * high_fixed][1];
    if (axis->cells)
        fft->count *= axis->periodic ? axis->cells : 2.0 * axis->cells;
    return !failed(scope);
}

typedef void JobRunner(void *(*work)(char *), char *jobs, size_t job_size, int count,
                       void *context);

/* FFTW waits for ever for a thread that it could not start, so it is given ours. */
static void run_jobs(void *(*work)(char *), char *jobs, size_t job_size, int count, void *context) {
    (void)context;
#pragma omp parallel for schedule(static)
    for (int job = 0; job < count; job++)
        work(jobs + job_size * (size_t)job);
}

static bool make_plans(Scope *scope, Fft *fft, const Grid *grid) {
    __typeof__(fftw_plan_r2r) *plan = FUNCTION_OF(scope, fftw, fftw_plan_r2r, feature);
    __typeof__(fftw_init_threads) *init_threads =
        FUNCTION_OF(scope, fftw, fftw_init_threads, feature);
    __typeof__(fftw_plan_with_nthreads) *use_threads =
        FUNCTION_OF(scope, fftw, fftw_plan_with_nthreads, feature);
    fftw_r2r_kind kinds[2][3];
    int n[3];
    for (int a = 0; a < 3; a++) {
        fftw_r2r_kind pair[2];
        if (!plan_axis(scope, fft, &grid->axis[a], a, pair))
            return false;
        n[2 - a] = fft->layout.n[a];
        kinds[0][2 - a] = pair[0];
        kinds[1][2 - a] = pair[1];
    }
    void (*set_runner)(JobRunner *, void *) =
        (void (*)(JobRunner *, void *))library_optional(fftw, "fftw_threads_set_callback");
    if (set_runner)
        set_runner(run_jobs, NULL);
    if (init_threads())
        use_threads(fft->layout.size > PARALLEL_MINIMUM ? min_int(thread_count(), processor_count())
                                                        : 1);
    for (int p = 0; p < 2; p++)
        fft->plan[p] = plan(grid->dim, n + 3 - grid->dim, fft->data, fft->data,
                            kinds[p] + 3 - grid->dim, FFTW_ESTIMATE);
    return scope_defer(scope, release, fft) &&
           ((fft->plan[0] && fft->plan[1]) || lack(scope, "FFTW could not plan this transform"));
}

/* The weights were read at one point. They hold everywhere if the inverse undoes the operator. */
static bool inverts(Scope *work, const Operator *a, Fft *fft) {
    const double exact = 1e-10; /* the rounding of two transforms, with room to spare */
    double **v = vectors_create(work, 2, a->size);
    if (!v)
        return false;
    operator_random(a, v[0], 1);
    operator_apply(a, v[1], v[0]);
    solve(fft, v[0], v[1]);
    return operator_residual(a, NULL, v[0], v[1]) <= exact * vector_norm(v[1], a->size);
}

bool fft_create(Scope *scope, const LinearSystem *system, LinearMap *inverse) {
    const Operator *a = &system->a;
    Fft *fft = NEW(scope, Fft, 1);
    if (!fft)
        return false;
    bool suits = operator_stencil(a) && a->symmetric && !a->active;
    if (suits) {
        *fft = (Fft){operator_stencil(a)->layout,
                     a->singular,
                     .data = NEW(scope, double, a->unknowns),
                     .count = 1,
                     .execute = FUNCTION_OF(scope, fftw, fftw_execute, feature),
                     .destroy = FUNCTION_OF(scope, fftw, fftw_destroy_plan, feature)};
        if (failed(scope) || !make_plans(scope, fft, system->coarsener.grid))
            return false;
        for (int step = 0; step < 8; step++) {
            fft->weight[step] = stencil_at(
                operator_stencil(a), offset_code(step & 1, step >> 1 & 1, step >> 2), 0, 0, 0);
            for (int axis = 0; axis < 3; axis++)
                fft->weight[step] *= step >> axis & 1 ? 1 : fft->unscale[axis][0];
        }
        WORK_SCOPE(work, scope);
        suits = inverts(&work, a, fft);
    }
    *inverse = (LinearMap){solve, fft, 5 * (double)a->unknowns * log2(fft->count + 1)};
    return suits ||
           refuse(scope,
                  "--solver fft needs constant coefficients, no first or mixed derivatives, a "
                  "uniform grid, "
                  "and sides that are wholly Dirichlet, Neumann or periodic; try --solver mg");
}
#endif
