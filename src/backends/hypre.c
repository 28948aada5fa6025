#include "backends/hypre.h"

#include "base/machine.h"
#include "linalg/vector.h"

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <HYPRE_struct_ls.h>
#include <_hypre_struct_mv.h>
#include <fcntl.h>
#include <unistd.h>

/* For the residual history, which hypre keeps but has no call for. Version 3.0 renamed the header.
 */
#if __has_include(<_hypre_krylov.h>)
#include <_hypre_krylov.h>
#else
#include <krylov.h>
#endif

enum { B, X, R, VECTORS };

struct Hypre {
    Share share;
    HypreMethod method;
    bool structured;
    HYPRE_Int low[3], high[3], *sizes;
    HYPRE_BigInt *columns;
    HYPRE_StructGrid grid;
    HYPRE_StructStencil stencil;
    HYPRE_IJMatrix rows;
    HYPRE_IJVector row_vectors[VECTORS];
    void *a, *v[VECTORS]; /* Struct or ParCSR objects */
    void *outer, *inner;
    HYPRE_PtrToSolverFcn inner_solve, inner_setup;
    IterateHook *hook;
    void *hook_context;
    double *iterate, seconds;
    int step;
};

void hypre_start(void) {
    HYPRE_Init();
}

void hypre_stop(void) {
    HYPRE_Finalize();
}

void *boomeramg_create(int pre, int post, bool singular) {
    enum { LEAST_COARSE_ROWS = 4, COARSE_SWEEPS = 8 };
    HYPRE_Solver s;
    HYPRE_BoomerAMGCreate(&s);
    HYPRE_BoomerAMGSetMaxIter(s, 1);
    HYPRE_BoomerAMGSetTol(s, 0);
    HYPRE_BoomerAMGSetRelaxType(s, SYMMETRIC_L1_GAUSS_SEIDEL);
    HYPRE_BoomerAMGSetCycleNumSweeps(s, pre, DOWN);
    HYPRE_BoomerAMGSetCycleNumSweeps(s, post, UP);
    if (singular) {
        /* Elimination would divide by a rounding error. */
        HYPRE_BoomerAMGSetMinCoarseSize(s, LEAST_COARSE_ROWS);
        HYPRE_BoomerAMGSetCycleRelaxType(s, SYMMETRIC_L1_GAUSS_SEIDEL, COARSEST);
        HYPRE_BoomerAMGSetCycleNumSweeps(s, COARSE_SWEEPS, COARSEST);
    }
    return s;
}

bool hypre_check_size(Scope *scope, double unknowns, double local_entries) {
    if (unknowns >= ldexp(1, 8 * sizeof(HYPRE_BigInt) - 1))
        return lack(
            scope,
            "%.0f unknowns overflow the 32-bit global indices of this hypre; build against one "
            "configured with "
            "--enable-mixedint or --enable-bigint (in Debian, libhypre64m-dev or libhypre64-dev)",
            unknowns);
    if (local_entries >= ldexp(1, 8 * sizeof(HYPRE_Int) - 1))
        return lack(scope,
                    "%.0f matrix entries on one rank overflow the 32-bit local indices of this "
                    "hypre; use more ranks, or "
                    "build against one configured with --enable-bigint (in Debian, libhypre64-dev)",
                    local_entries);
    return true;
}

static void release_solvers(const Hypre *h) {
    if (h->outer)
        (h->method.outer == OUTER_CG ? HYPRE_ParCSRPCGDestroy : HYPRE_ParCSRGMRESDestroy)(h->outer);
    if (h->inner && h->structured)
        (h->method.inner == INNER_PFMG ? HYPRE_StructPFMGDestroy
                                       : HYPRE_StructSMGDestroy)(h->inner);
    else if (h->inner)
        HYPRE_BoomerAMGDestroy(h->inner);
}

static void release(void *object) {
    const Hypre *h = object;
    release_solvers(h);
    for (int k = 0; k < VECTORS && h->v[k]; k++)
        (void)(h->structured ? HYPRE_StructVectorDestroy(h->v[k])
                             : HYPRE_IJVectorDestroy(h->row_vectors[k]));
    if (h->rows)
        HYPRE_IJMatrixDestroy(h->rows);
    if (h->grid) {
        HYPRE_StructMatrixDestroy(h->a);
        HYPRE_StructStencilDestroy(h->stencil);
        HYPRE_StructGridDestroy(h->grid);
    }
}

Hypre *hypre_reserve(Scope *scope, const Share *share, const HypreMethod *method) {
    const bool structured = is_structured(method);
    Hypre *h = NEW(scope, Hypre, 1);
    /* hypre aborts when memory runs out, so look first. It needs at least this much. */
    if (!h || !scope_expect(scope, (double)share->count * (structured ? 120 : 250),
                            "hypre, on this rank,"))
        return NULL;
    *h = (Hypre){*share, *method, structured,
                 .sizes = NEW(scope, HYPRE_Int, structured ? 0 : share->count),
                 .columns = NEW(scope, HYPRE_BigInt, share->row_length)};
    for (int a = 0; a < 3; a++) {
        h->low[a] = share->box.low[a];
        h->high[a] = share->box.high[a] - 1;
    }
    return !failed(scope) && scope_defer(scope, release, h) ? h : NULL;
}

static void open_grid(Hypre *h) {
    const Share *s = &h->share;
    HYPRE_StructMatrix a;
    HYPRE_StructGridCreate(MPI_COMM_WORLD, s->dim, &h->grid);
    HYPRE_StructGridSetExtents(h->grid, h->low, h->high);
    HYPRE_StructGridSetPeriodic(h->grid, (HYPRE_Int[]){s->period[0], s->period[1], s->period[2]});
    HYPRE_StructGridAssemble(h->grid);
    HYPRE_StructStencilCreate(s->dim, s->points, &h->stencil);
    for (int p = 0; p < s->points; p++)
        HYPRE_StructStencilSetElement(h->stencil, p,
                                      (HYPRE_Int[]){code_offset(s->code[p], 0),
                                                    code_offset(s->code[p], 1),
                                                    code_offset(s->code[p], 2)});
    HYPRE_StructMatrixCreate(MPI_COMM_WORLD, h->grid, h->stencil, &a);
    HYPRE_StructMatrixSetSymmetric(a, s->symmetric);
    HYPRE_StructMatrixInitialize(h->a = a);
    for (int k = 0; k < VECTORS; k++) {
        HYPRE_StructVector v;
        HYPRE_StructVectorCreate(MPI_COMM_WORLD, h->grid, &v);
        HYPRE_StructVectorInitialize(v);
        HYPRE_StructVectorAssemble(h->v[k] = v);
    }
}

static void open_rows(Hypre *h) {
    const HYPRE_BigInt first = (HYPRE_BigInt)h->share.first_row,
                       last = first + (HYPRE_BigInt)h->share.count - 1;
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, first, last, first, last, &h->rows);
    HYPRE_IJMatrixSetObjectType(h->rows, HYPRE_PARCSR);
    for (size_t i = 0; i < h->share.count; i++)
        h->sizes[i] = min_int(h->share.row_length, CODE_COUNT);
    HYPRE_IJMatrixSetRowSizes(h->rows, h->sizes);
    HYPRE_IJMatrixInitialize(h->rows);
    for (int k = 0; k < VECTORS; k++) {
        HYPRE_IJVectorCreate(MPI_COMM_WORLD, first, last, &h->row_vectors[k]);
        HYPRE_IJVectorSetObjectType(h->row_vectors[k], HYPRE_PARCSR);
        HYPRE_IJVectorInitialize(h->row_vectors[k]);
        HYPRE_IJVectorAssemble(h->row_vectors[k]);
        HYPRE_IJVectorGetObject(h->row_vectors[k], &h->v[k]);
    }
}

void hypre_open(Hypre *h) {
    (h->structured ? open_grid : open_rows)(h);
}

void hypre_set_line(Hypre *h, int j, int k, double *weights) {
    HYPRE_Int entries[CODE_COUNT];
    for (int p = 0; p < h->share.points; p++)
        entries[p] = p;
    HYPRE_StructMatrixSetBoxValues(h->a, (HYPRE_Int[]){h->low[0], j, k},
                                   (HYPRE_Int[]){h->high[0], j, k}, h->share.points, entries,
                                   weights);
}

/* Adding, not setting: on a short periodic axis, two neighbours are the same point. */
void hypre_set_row(Hypre *h, size_t row, int count, const int64_t *columns, const double *values) {
    const HYPRE_BigInt index = (HYPRE_BigInt)(h->share.first_row + (int64_t)row);
    for (int c = 0; c < count; c++)
        h->columns[c] = (HYPRE_BigInt)columns[c];
    HYPRE_IJMatrixAddToValues(h->rows, 1, &(HYPRE_Int){count}, &index, h->columns, values);
}

void hypre_assemble(Hypre *h) {
    if (h->structured) {
        HYPRE_StructMatrixAssemble(h->a);
        return;
    }
    HYPRE_IJMatrixAssemble(h->rows);
    HYPRE_IJMatrixGetObject(h->rows, &h->a);
}

static void put(Hypre *h, int which, double *values) {
    if (h->structured)
        HYPRE_StructVectorSetBoxValues(h->v[which], h->low, h->high, values);
    else
        HYPRE_IJVectorSetValues(h->row_vectors[which], (HYPRE_Int)h->share.count, NULL, values);
}

static void get(Hypre *h, int which, double *values) {
    if (h->structured)
        HYPRE_StructVectorGetBoxValues(h->v[which], h->low, h->high, values);
    else
        HYPRE_IJVectorGetValues(h->row_vectors[which], (HYPRE_Int)h->share.count, NULL, values);
}

/* R -= A X. Returns the product of R with one of the vectors. */
static double subtract_product(Hypre *h, int other) {
    double product = 0;
    if (h->structured) {
        HYPRE_StructMatrixMatvec(-1, h->a, h->v[X], 1, h->v[R]);
        return hypre_StructInnerProd(h->v[R], h->v[other]);
    }
    HYPRE_ParCSRMatrixMatvec(-1, h->a, h->v[X], 1, h->v[R]);
    HYPRE_ParVectorInnerProd(h->v[R], h->v[other], &product);
    return product;
}

double hypre_residual(Hypre *h, double *b, double *x) {
    put(h, R, b);
    put(h, X, x);
    return sqrt(subtract_product(h, R));
}

bool hypre_is_symmetric(Hypre *h, double *x, double *y) {
    double products[2], size = 0;
    for (uint64_t turn = 0; turn < 2; turn++) {
        for (size_t i = 0; i < h->share.count; i++) {
            x[i] = random_at(2 * (uint64_t)h->share.member + turn, i);
            y[i] = random_at(2 * (uint64_t)h->share.member + 1 - turn, i);
        }
        put(h, B, y);
        vector_zero(y, h->share.count);
        size = hypre_residual(h, y, x);
        put(h, R, y);
        products[turn] = subtract_product(h, B);
    }
    return fabs(products[0] - products[1]) <= ROUNDING * size;
}

#define AS_SOLVER(function) ((HYPRE_PtrToSolverFcn)(void (*)(void))(function))

static void create_pfmg(Hypre *h) {
    const HypreMethod *m = &h->method;
    HYPRE_StructSolver s;
    HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &s);
    HYPRE_StructPFMGSetMaxIter(s, 1);
    HYPRE_StructPFMGSetTol(s, 0);
    if (m->outer != OUTER_CYCLE)
        HYPRE_StructPFMGSetZeroGuess(s);
    enum { WEIGHTED_JACOBI = 1, SYMMETRIC_RED_BLACK, RED_BLACK };
    const int red_black = m->outer == OUTER_CG ? SYMMETRIC_RED_BLACK : RED_BLACK;
    HYPRE_StructPFMGSetRelaxType(s, m->red_black ? red_black : WEIGHTED_JACOBI);
    HYPRE_StructPFMGSetRAPType(s, m->red_black); /* red-black needs coarse stars */
    HYPRE_StructPFMGSetNumPreRelax(s, m->pre);
    HYPRE_StructPFMGSetNumPostRelax(s, m->post);
    h->inner = s;
    h->inner_solve = AS_SOLVER(HYPRE_StructPFMGSolve);
    h->inner_setup = AS_SOLVER(HYPRE_StructPFMGSetup);
}

static void create_smg(Hypre *h) {
    HYPRE_StructSolver s;
    HYPRE_StructSMGCreate(MPI_COMM_WORLD, &s);
    HYPRE_StructSMGSetMaxIter(s, 1);
    HYPRE_StructSMGSetTol(s, 0);
    if (h->method.outer != OUTER_CYCLE)
        HYPRE_StructSMGSetZeroGuess(s);
    HYPRE_StructSMGSetNumPreRelax(s, h->method.pre);
    HYPRE_StructSMGSetNumPostRelax(s, h->method.post);
    h->inner = s;
    h->inner_solve = AS_SOLVER(HYPRE_StructSMGSolve);
    h->inner_setup = AS_SOLVER(HYPRE_StructSMGSetup);
}

static void create_amg(Hypre *h) {
    h->inner = boomeramg_create(h->method.pre, h->method.post, h->method.singular);
    h->inner_solve = AS_SOLVER(HYPRE_BoomerAMGSolve);
    h->inner_setup = AS_SOLVER(HYPRE_BoomerAMGSetup);
}

/* CG calls this once at the start, and once after each update of x. */
static HYPRE_Int precondition(HYPRE_Solver self, HYPRE_Matrix a, HYPRE_Vector r, HYPRE_Vector z) {
    Hypre *h = (void *)self;
    if (h->hook && h->step++) {
        h->seconds += seconds_now();
        get(h, X, h->iterate);
        h->hook(h->hook_context, h->step - 1, h->iterate);
        h->seconds -= seconds_now();
    }
    if (h->inner_solve)
        return h->inner_solve(h->inner, a, r, z);
    return h->method.inner == INNER_NONE
               ? HYPRE_ParVectorCopy((void *)r, (void *)z)
               : HYPRE_ParCSRDiagScale(NULL, (void *)a, (void *)r, (void *)z);
}

static HYPRE_Int prepare(HYPRE_Solver self, HYPRE_Matrix a, HYPRE_Vector b, HYPRE_Vector x) {
    const Hypre *h = (void *)self;
    return h->inner_setup ? h->inner_setup(h->inner, a, b, x) : 0;
}

static void create_outer(Hypre *h) {
    const bool cg = h->method.outer == OUTER_CG;
    HYPRE_StructSolver on_grid = NULL;
    HYPRE_Solver s = NULL;
    if (h->structured)
        (cg ? HYPRE_StructPCGCreate : HYPRE_StructGMRESCreate)(MPI_COMM_WORLD, &on_grid);
    else
        (cg ? HYPRE_ParCSRPCGCreate : HYPRE_ParCSRGMRESCreate)(MPI_COMM_WORLD, &s);
    s = h->outer = h->structured ? (void *)on_grid : s;
    (cg ? HYPRE_PCGSetPrecond : HYPRE_GMRESSetPrecond)(s, precondition, prepare, (void *)h);
    (cg ? HYPRE_PCGSetMaxIter : HYPRE_GMRESSetMaxIter)(s, HYPRE_MOST_STEPS); /* sizes the history */
    (cg ? HYPRE_PCGSetLogging : HYPRE_GMRESSetLogging)(s, 1);
    (cg ? HYPRE_PCGSetTol : HYPRE_GMRESSetTol)(s, 0);
    if (cg) {
        HYPRE_PCGSetTwoNorm(s, 1);
    } else {
        HYPRE_GMRESSetKDim(s, h->method.restart);
        HYPRE_GMRESSetPrintLevel(s, 1); /* without this it keeps no history */
    }
    (cg ? HYPRE_PCGSetup : HYPRE_GMRESSetup)(s, h->a, h->v[B], h->v[X]);
}

void hypre_setup(Hypre *h, Outer outer) {
    h->method.outer = outer;
    h->seconds -= seconds_now();
    static void (*const create[])(Hypre *) = {
        [INNER_PFMG] = create_pfmg, [INNER_SMG] = create_smg, [INNER_AMG] = create_amg};
    if (h->method.inner >= INNER_PFMG)
        create[h->method.inner](h);
    if (h->method.outer == OUTER_CYCLE)
        prepare((void *)h, h->a, h->v[B], h->v[X]);
    else
        create_outer(h);
    h->seconds += seconds_now();
}

/* hypre remarks on trouble on standard output, which would spoil the table or the JSON. */
static void solve_in_silence(const Hypre *h, HYPRE_PtrToSolverFcn solve) {
    fflush(stdout);
    const int kept = dup(STDOUT_FILENO), nowhere = open("/dev/null", O_WRONLY);
    dup2(nowhere, STDOUT_FILENO);
    solve(h->outer, h->a, h->v[B], h->v[X]);
    fflush(stdout);
    dup2(kept, STDOUT_FILENO);
    close(kept);
    close(nowhere);
}

int hypre_iterate(Hypre *h, double *b, double *x, double target, int most, IterateHook *hook,
                  void *context, const double **norms) {
    const bool cg = h->method.outer == OUTER_CG;
    HYPRE_Int steps = 1;
    put(h, B, b);
    put(h, X, x);
    h->hook = cg ? hook : NULL;
    h->hook_context = context;
    h->iterate = x;
    h->step = 0;
    *norms = NULL;
    h->seconds -= seconds_now();
    if (h->outer) {
        (cg ? HYPRE_PCGSetAbsoluteTol : HYPRE_GMRESSetAbsoluteTol)(h->outer, target);
        (cg ? HYPRE_PCGSetMaxIter : HYPRE_GMRESSetMaxIter)(h->outer,
                                                           min_int(most, HYPRE_MOST_STEPS));
        solve_in_silence(h, cg ? HYPRE_PCGSolve : HYPRE_GMRESSolve);
        (cg ? HYPRE_PCGGetNumIterations : HYPRE_GMRESGetNumIterations)(h->outer, &steps);
        *norms = cg ? ((const hypre_PCGData *)h->outer)->norms
                    : ((const hypre_GMRESData *)h->outer)->norms;
    } else {
        h->inner_solve(h->inner, h->a, h->v[B], h->v[X]);
    }
    /* A solve that falls short sets a flag that would taint every later call. The caller judges
     * by the true residual instead. */
    HYPRE_ClearAllErrors();
    h->seconds += seconds_now();
    get(h, X, x);
    return (int)steps;
}

double hypre_seconds(const Hypre *h) {
    return h->seconds;
}
