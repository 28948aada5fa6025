#include "backends/direct.h"
#include "backends/library.h"
#include "base/machine.h"
#include "config.h"

static const Library umfpack = {UMFPACK_LIBRARY, "libsuitesparse-dev", true};
static const char feature[] = "a direct solve of this size";

bool suitesparse_present(void) {
    return library_present(umfpack);
}

#if !HAVE_SUITESPARSE
bool suitesparse_factor(Scope *scope, const Csr *a, bool symmetric, Factors *factors) {
    (void)a, (void)symmetric, (void)factors;
    return library_missing(scope, umfpack, feature);
}

int count_negative(Scope *scope, const Csr *a, double most_operations) {
    (void)scope, (void)a, (void)most_operations;
    return -1;
}
#else
#include "base/labels.h"
#include "linalg/complex.h"
#include "linalg/vector.h"

#include <cholmod.h>
#include <math.h>
#include <string.h>
#include <umfpack.h>

static const Library cholmod = {CHOLMOD_LIBRARY, "libsuitesparse-dev", true};

/* Both libraries want compressed columns. Our rows, read as columns, are the transpose. */
typedef struct {
    size_t n;
    SuiteSparse_long *start, *index;
    double *value, sign;
    bool is_complex; /* each value is then two numbers */
} Columns;

static bool as_columns(Scope *scope, const Csr *a, Columns *c) {
    *c = (Columns){(size_t)a->n, NEW(scope, SuiteSparse_long, a->n + 1),
                   NEW(scope, SuiteSparse_long, csr_count(a)), NEW(scope, double, csr_count(a)),
                   .sign = csr_at(a, 0, 0) < 0 ? -1 : 1};
    if (failed(scope))
        return false;
    for (int i = 0; i <= a->n; i++)
        c->start[i] = (SuiteSparse_long)a->start[i];
    for (size_t e = 0; e < csr_count(a); e++) {
        c->index[e] = a->column[e];
        c->value[e] = c->sign * a->value[e];
    }
    return true;
}

static bool as_complex_columns(Scope *scope, const Csr *form, Columns *c) {
    WORK_SCOPE(work, scope);
    ComplexCsr a;
    double *both = split_real_form(&work, form, &a) && as_columns(scope, &a.re, c)
                       ? NEW(scope, double, 2 * csr_count(&a.re))
                       : NULL;
    for (size_t e = 0; both && e < csr_count(&a.re); e++) {
        both[2 * e] = c->value[e];
        both[2 * e + 1] = c->sign * a.im.value[e];
    }
    c->value = both;
    c->is_complex = true;
    return both;
}

typedef struct {
    Columns a;
    cholmod_common common;
    cholmod_factor *factor;
    cholmod_dense *x, *y, *e;
    double *b;
    __typeof__(cholmod_l_solve2) *solve;
    __typeof__(cholmod_l_free_factor) *free_factor;
    __typeof__(cholmod_l_free_dense) *free_dense;
    __typeof__(cholmod_l_finish) *finish;
    __typeof__(cholmod_l_factorize) *factorize;
} Cholesky;

static void cholesky_release(void *state) {
    Cholesky *c = state;
    c->free_factor(&c->factor, &c->common);
    c->free_dense(&c->x, &c->common);
    c->free_dense(&c->y, &c->common);
    c->free_dense(&c->e, &c->common);
    c->finish(&c->common);
}

static void cholesky_solve(void *state, double *out, const double *in) {
    Cholesky *c = state;
    const size_t n = c->a.n;
    cholmod_dense b = {n, 1, n, n, c->b, NULL, CHOLMOD_REAL, CHOLMOD_DOUBLE};
    vector_scale(c->b, c->a.sign, in, n);
    const int threads = begin_serial();
    const bool is_solved =
        c->solve(CHOLMOD_A, c->factor, &b, NULL, &c->x, NULL, &c->y, &c->e, &c->common);
    end_serial(threads);
    if (is_solved)
        vector_copy(out, c->x->x, n);
    else
        vector_scale(out, NAN, in, n);
}

/* Orders the matrix, which it describes in `matrix`. NULL after an error. */
static Cholesky *cholesky_begin(Scope *scope, Columns a, cholmod_sparse *matrix) {
    Cholesky *c = NEW(scope, Cholesky, 1);
    __typeof__(cholmod_l_start) *start = FUNCTION_OF(scope, cholmod, cholmod_l_start, feature);
    __typeof__(cholmod_l_analyze) *analyze =
        FUNCTION_OF(scope, cholmod, cholmod_l_analyze, feature);
    if (failed(scope))
        return NULL;
    *c = (Cholesky){a,
                    .b = NEW(scope, double, a.n),
                    FUNCTION_OF(scope, cholmod, cholmod_l_solve2, feature),
                    FUNCTION_OF(scope, cholmod, cholmod_l_free_factor, feature),
                    FUNCTION_OF(scope, cholmod, cholmod_l_free_dense, feature),
                    FUNCTION_OF(scope, cholmod, cholmod_l_finish, feature),
                    FUNCTION_OF(scope, cholmod, cholmod_l_factorize, feature)};
    if (failed(scope) || !start(&c->common) || !scope_defer(scope, cholesky_release, c))
        return NULL;
    c->common.print = 0;
    c->common.final_ll = true; /* LL', unlike LDL', stops at a pivot that is not positive */
    *matrix = (cholmod_sparse){a.n,
                               a.n,
                               (size_t)a.start[a.n],
                               a.start,
                               a.index,
                               .x = a.value,
                               .stype = 1,
                               .itype = CHOLMOD_LONG,
                               .xtype = CHOLMOD_REAL,
                               .dtype = CHOLMOD_DOUBLE,
                               .sorted = true,
                               .packed = true};
    hold_termination(); /* METIS takes SIGTERM for its own errors */
    c->factor = analyze(matrix, &c->common);
    allow_termination();
    return c;
}

/* False without an error if the matrix is not definite. */
static bool cholesky_factor(Scope *scope, Columns a, Factors *factors) {
    cholmod_sparse matrix;
    Cholesky *c = cholesky_begin(scope, a, &matrix);
    if (!c)
        return false;
    const int threads = begin_serial();
    if (c->factor && scope_expect(scope, 14 * c->common.lnz, "the Cholesky factor"))
        c->factorize(&matrix, c->factor, &c->common);
    end_serial(threads);
    if (c->common.status < CHOLMOD_OK)
        return lack(scope, "CHOLMOD ran out of memory");
    *factors = (Factors){{cholesky_solve, c, 4 * c->common.lnz}, "CHOLMOD", false};
    return !failed(scope) && c->common.status != CHOLMOD_NOT_POSDEF;
}

typedef struct {
    Columns a;
    void *numeric;
    double control[UMFPACK_CONTROL], *work;
    SuiteSparse_long *indices;
    __typeof__(umfpack_dl_wsolve) *solve;
    __typeof__(umfpack_zl_wsolve) *solve_complex;
    __typeof__(umfpack_dl_free_numeric) *free_numeric;
} Lu;

static void lu_release(void *state) {
    Lu *lu = state;
    lu->free_numeric(&lu->numeric);
}

static void lu_solve(void *state, double *out, const double *in) {
    const Lu *lu = state;
    if (lu->a.is_complex)
        lu->solve_complex(UMFPACK_Aat, lu->a.start, lu->a.index, lu->a.value, NULL, out, NULL, in,
                          NULL, lu->numeric, lu->control, NULL, lu->indices, lu->work);
    else
        lu->solve(UMFPACK_At, lu->a.start, lu->a.index, lu->a.value, out, in, lu->numeric,
                  lu->control, NULL, lu->indices, lu->work);
    for (size_t i = 0; i < lu->a.n << lu->a.is_complex; i++)
        out[i] = isfinite(out[i]) ? lu->a.sign * out[i] : 0; /* a zero pivot, as in the band LU */
}

#define UMFPACK(name) FUNCTION_OF(scope, umfpack, umfpack_##name, feature)

/* The symbolic part of a factorization, which is half its cost. The steps of a run in time or of
 * Newton's method have one pattern, and so share it. */
typedef struct LuOrdering {
    Context *context;
    Label key;
    SuiteSparse_long status;
    void *symbolic;
    double info[UMFPACK_INFO];
    __typeof__(umfpack_dl_free_symbolic) *free_symbolic;
} LuOrdering;

static void ordering_release(void *state) {
    LuOrdering *o = state;
    if (o->symbolic)
        o->free_symbolic(&o->symbolic);
    o->context->ordering = NULL;
}

/* Of all that the ordering depends on. */
static Label key_of(const Lu *lu) {
    const Columns *a = &lu->a;
    const SuiteSparse_long choices[] = {a->is_complex,
                                        (SuiteSparse_long)lu->control[UMFPACK_STRATEGY],
                                        (SuiteSparse_long)lu->control[UMFPACK_ORDERING]},
                           *parts[] = {choices, a->start, a->index};
    const size_t counts[] = {COUNT_OF(choices), a->n + 1, (size_t)a->start[a->n]};
    Label key = 0;
    for (int part = 0; part < COUNT_OF(parts); part++)
        for (size_t k = 0; k < counts[part]; k++)
            key = label_with(key, (uint64_t)parts[part][k]);
    return key;
}

/* NULL after an error. */
static const LuOrdering *order_lu(Scope *scope, const Lu *lu) {
    Context *context = scope->context;
    Scope *home = context->root ? context->root : scope;
    const Columns *a = &lu->a;
    const SuiteSparse_long n = (SuiteSparse_long)a->n;
    const Label key = key_of(lu);
    LuOrdering *o = context->ordering ? context->ordering : NEW(home, LuOrdering, 1);
    if (!o || (o->symbolic && o->key == key))
        return o;
    if (o->symbolic)
        o->free_symbolic(&o->symbolic);
    *o = (LuOrdering){context, key,
                      .free_symbolic =
                          a->is_complex ? UMFPACK(zl_free_symbolic) : UMFPACK(dl_free_symbolic)};
    if (!context->ordering && !scope_defer(home, ordering_release, o))
        return NULL;
    context->ordering = o;
    hold_termination();
    o->status = a->is_complex ? UMFPACK(zl_symbolic)(n, n, a->start, a->index, a->value, NULL,
                                                     &o->symbolic, lu->control, o->info)
                              : UMFPACK(dl_symbolic)(n, n, a->start, a->index, a->value,
                                                     &o->symbolic, lu->control, o->info);
    allow_termination();
    return o;
}

static SuiteSparse_long compute_lu(Scope *scope, Lu *lu, void *symbolic, double *info) {
    const Columns *a = &lu->a;
    if (a->is_complex)
        return UMFPACK(zl_numeric)(a->start, a->index, a->value, NULL, symbolic, &lu->numeric,
                                   lu->control, info);
    return UMFPACK(dl_numeric)(a->start, a->index, a->value, symbolic, &lu->numeric, lu->control,
                               info);
}

static Lu *lu_create(Scope *scope, Columns a) {
    Lu *lu = NEW(scope, Lu, 1);
    if (!lu)
        return NULL;
    *lu = (Lu){.a = a,
               .work = NEW(scope, double, a.n *(a.is_complex ? 4 : 1)),
               .indices = NEW(scope, SuiteSparse_long, a.n),
               .solve = UMFPACK(dl_wsolve),
               .solve_complex = UMFPACK(zl_wsolve),
               .free_numeric = a.is_complex ? UMFPACK(zl_free_numeric) : UMFPACK(dl_free_numeric)};
    if (failed(scope) || !scope_defer(scope, lu_release, lu))
        return NULL;
    UMFPACK(dl_defaults)(lu->control);
    lu->control[UMFPACK_IRSTEP] = 0; /* the caller refines, on the true residual */
    return lu;
}

/* False, with no error, if it would take more than so many operations. */
static bool eliminate(Scope *scope, Lu *lu, double most_operations, double *info) {
    const LuOrdering *ordering = order_lu(scope, lu);
    if (!ordering)
        return false;
    memcpy(info, ordering->info, sizeof ordering->info);
    SuiteSparse_long status = ordering->status;
    if (status == UMFPACK_OK && info[UMFPACK_SYMMETRIC_FLOPS] > most_operations)
        return false;
    const double bytes_per_entry = lu->a.is_complex ? 26 : 14;
    /* The estimate for any pivot order is far too high where the diagonal serves. */
    const double bytes = info[UMFPACK_SYMMETRIC_LUNZ] > 0
                             ? bytes_per_entry * info[UMFPACK_SYMMETRIC_LUNZ]
                             : info[UMFPACK_PEAK_MEMORY_ESTIMATE] * info[UMFPACK_SIZE_OF_UNIT];
    const int threads = begin_serial();
    if (status == UMFPACK_OK && scope_expect(scope, bytes, "the LU factorization"))
        status = compute_lu(scope, lu, ordering->symbolic, info);
    end_serial(threads);
    if (status < 0)
        return lack(scope, status == UMFPACK_ERROR_out_of_memory ? "UMFPACK ran out of memory"
                                                                 : "UMFPACK failed");
    return !failed(scope);
}

static bool lu_factor(Scope *scope, Columns a, bool has_zero_diagonal, Factors *factors) {
    Lu *lu = lu_create(scope, a);
    double info[UMFPACK_INFO];
    if (!lu)
        return false;
    /* Left to itself, UMFPACK meets the zero diagonal of a constraint with an ordering that fills
     * far more, and loses digits. */
    if (has_zero_diagonal) {
        lu->control[UMFPACK_STRATEGY] = UMFPACK_STRATEGY_SYMMETRIC;
        lu->control[UMFPACK_ORDERING] = UMFPACK_ORDERING_METIS;
    } else if (a.is_complex) {
        lu->control[UMFPACK_ORDERING] = UMFPACK_ORDERING_CHOLMOD; /* METIS, where AMD fills much */
    }
    if (!eliminate(scope, lu, HUGE_VAL, info))
        return false;
    *factors =
        (Factors){{lu_solve, lu, (a.is_complex ? 8 : 2) * (info[UMFPACK_LNZ] + info[UMFPACK_UNZ])},
                  a.is_complex ? "complex UMFPACK" : "UMFPACK",
                  info[UMFPACK_STATUS] == UMFPACK_WARNING_singular_matrix};
    return true;
}

/* With all pivots on the diagonal, L U is L D L^T. CHOLMOD has that only without block products. */
int count_negative(Scope *scope, const Csr *a, double most_operations) {
    const double least_per_entry = 500; /* so that a large matrix is not even ordered */
    WORK_SCOPE(work, scope);
    Columns columns;
    double info[UMFPACK_INFO];
    Lu *lu = least_per_entry * (double)csr_count(a) <= most_operations && suitesparse_present() &&
                     as_columns(&work, a, &columns)
                 ? lu_create(&work, columns)
                 : NULL;
    if (!lu)
        return -1;
    lu->control[UMFPACK_STRATEGY] = UMFPACK_STRATEGY_SYMMETRIC;
    lu->control[UMFPACK_ORDERING] = UMFPACK_ORDERING_CHOLMOD;
    lu->control[UMFPACK_SYM_PIVOT_TOLERANCE] = 0;
    if (!eliminate(&work, lu, most_operations, info) || info[UMFPACK_STATUS] != UMFPACK_OK ||
        info[UMFPACK_NOFF_DIAG] > 0 ||
        UMFPACK(dl_get_numeric)(NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, lu->work, NULL,
                                NULL, lu->numeric) != UMFPACK_OK)
        return -1;
    int count = 0;
    for (int j = 0; j < a->n; j++)
        count += columns.sign * lu->work[j] < 0;
    return count;
}

bool suitesparse_factor(Scope *scope, const Csr *a, bool symmetric, Factors *factors) {
    Columns columns;
    if (a->is_complex && !symmetric && is_complex_linear(a))
        return as_complex_columns(scope, a, &columns) && lu_factor(scope, columns, false, factors);
    if (!as_columns(scope, a, &columns))
        return false;
    return (symmetric && cholesky_factor(scope, columns, factors)) ||
           (!failed(scope) &&
            lu_factor(scope, columns,
                      csr_at(a, a->n - 1, a->n - 1) == 0 || csr_at(a, a->n - 2, a->n - 2) == 0,
                      factors));
}
#endif
