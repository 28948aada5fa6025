/* The peer of the benchmark: hypre on one of the benchmark's problems, assembled here and not by
 * pdesolve, so that agreement of the answers is a real check. Prints one JSON object.
 *
 * usage: mpirun -n 2 bench-hypre PROBLEM N KRYLOV MULTIGRID RELAX COARSE PRE POST
 *   KRYLOV is none, cg or gmres. MULTIGRID is pfmg, amg, or constant for pfmg on a matrix whose
 *   entries are all declared constant. For pfmg, RELAX is its relaxation
 *   type and COARSE its RAP type. For amg they are its relaxation type and aggressive levels. */
#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <HYPRE_struct_ls.h>
#include <math.h>
#include <mpi.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_ITERATIONS = 100, RESTART = 30 };
static const double tolerance = 1e-8;
static const int steps[7][3] = {{0, 0, 0}, {-1, 0, 0}, {1, 0, 0}, {0, -1, 0},
                                {0, 1, 0}, {0, 0, -1}, {0, 0, 1}};

typedef struct {
    const char *problem, *krylov;
    int n, dim, points, relax, coarse, pre, post;
    bool constant;
    int low[3], high[3]; /* this rank's nodes, inclusive */
    size_t count;
    double *weights, *values; /* values: first the right-hand side, then the solution */
    double seconds;
    int iterations;
} Race;

static bool is(const char *a, const char *b) {
    return strcmp(a, b) == 0;
}

static double diffusion(const char *problem, int axis, double x, double y) {
    if (strstr(problem, "smooth"))
        return exp(2 * sin(2 * M_PI * x) * cos(2 * M_PI * y));
    if (strstr(problem, "jump"))
        return fabs(x - 0.5) < 0.2 && fabs(y - 0.5) < 0.2 ? 1000 : 1;
    if (is(problem, "anisotropic"))
        return axis == 0 ? 1e-3 : 1;
    return is(problem, "wind") || is(problem, "vortex") ? 1e-4 : 1;
}

static double wind(const char *problem, int axis, double x, double y) {
    if (is(problem, "vortex"))
        return axis == 0 ? 4 * x * (x - 1) * (1 - 2 * y) : -4 * y * (y - 1) * (1 - 2 * x);
    return !is(problem, "wind") ? 0 : axis == 0 ? 0.8 : 0.6;
}

static void node_of(const Race *r, size_t index, int node[3]) {
    for (int a = 0; a < 3; a++) {
        const size_t length = (size_t)r->high[a] - (size_t)r->low[a] + 1;
        node[a] = r->low[a] + (int)(index % length);
        index /= length;
    }
}

/* Coefficients at the middles of the edges, and upwind differences. */
static void assemble(const Race *r) {
    const double n = r->n;
    for (size_t i = 0; i < r->count; i++) {
        double *w = r->weights + i * (size_t)r->points;
        int node[3];
        node_of(r, i, node);
        for (int p = 1; p < r->points; p++) {
            const int a = (p - 1) / 2, other = node[a] + steps[p][a];
            const double coupling =
                n * n *
                    diffusion(r->problem, a, (node[0] + steps[p][0] / 2.0) / n,
                              (node[1] + steps[p][1] / 2.0) / n) +
                n * fmax(-steps[p][a] * wind(r->problem, a, node[0] / n, node[1] / n), 0);
            w[0] += coupling;
            w[p] = other > 0 && other < r->n ? -coupling : 0;
        }
        r->values[i] = 1;
    }
}

static HYPRE_StructSolver make_pfmg(const Race *r) {
    HYPRE_StructSolver pfmg;
    const bool alone = is(r->krylov, "none");
    HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &pfmg);
    HYPRE_StructPFMGSetMaxIter(pfmg, alone ? MOST_ITERATIONS : 1);
    HYPRE_StructPFMGSetTol(pfmg, alone ? tolerance : 0);
    HYPRE_StructPFMGSetLogging(pfmg, alone);
    HYPRE_StructPFMGSetZeroGuess(pfmg);
    HYPRE_StructPFMGSetRelaxType(pfmg, r->relax);
    HYPRE_StructPFMGSetRAPType(pfmg, r->coarse);
    HYPRE_StructPFMGSetNumPreRelax(pfmg, r->pre);
    HYPRE_StructPFMGSetNumPostRelax(pfmg, r->post);
    return pfmg;
}

static void run_pfmg(Race *r, HYPRE_StructMatrix a, HYPRE_StructVector b, HYPRE_StructVector x) {
    HYPRE_StructSolver pfmg = make_pfmg(r), outer;
    if (is(r->krylov, "cg")) {
        HYPRE_StructPCGCreate(MPI_COMM_WORLD, &outer);
        HYPRE_StructPCGSetTol(outer, tolerance);
        HYPRE_StructPCGSetTwoNorm(outer, 1);
        HYPRE_StructPCGSetMaxIter(outer, MOST_ITERATIONS);
        HYPRE_StructPCGSetPrecond(outer, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, pfmg);
        HYPRE_StructPCGSetup(outer, a, b, x);
        HYPRE_StructPCGSolve(outer, a, b, x);
        HYPRE_StructPCGGetNumIterations(outer, &r->iterations);
    } else if (is(r->krylov, "gmres")) {
        HYPRE_StructGMRESCreate(MPI_COMM_WORLD, &outer);
        HYPRE_StructGMRESSetTol(outer, tolerance);
        HYPRE_StructGMRESSetKDim(outer, RESTART);
        HYPRE_StructGMRESSetMaxIter(outer, MOST_ITERATIONS);
        HYPRE_StructGMRESSetPrecond(outer, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, pfmg);
        HYPRE_StructGMRESSetup(outer, a, b, x);
        HYPRE_StructGMRESSolve(outer, a, b, x);
        HYPRE_StructGMRESGetNumIterations(outer, &r->iterations);
    } else {
        HYPRE_StructPFMGSetup(pfmg, a, b, x);
        HYPRE_StructPFMGSolve(pfmg, a, b, x);
        HYPRE_StructPFMGGetNumIterations(pfmg, &r->iterations);
    }
}

static double start_clock(void) {
    MPI_Barrier(MPI_COMM_WORLD);
    return MPI_Wtime();
}

/* Constant entries are those of a node off the sides. Values beyond the sides count as 0. */
static void set_entries(Race *r, HYPRE_StructMatrix a) {
    int entries[] = {0, 1, 2, 3, 4, 5, 6};
    const size_t line = (size_t)r->n - 1, inner = 1 + line + (r->dim == 3 ? line * line : 0);
    HYPRE_StructMatrixSetSymmetric(a, wind(r->problem, 0, 0.3, 0.3) == 0 && !r->constant);
    if (r->constant)
        HYPRE_StructMatrixSetConstantEntries(a, r->points, entries);
    HYPRE_StructMatrixInitialize(a);
    if (r->constant)
        HYPRE_StructMatrixSetConstantValues(a, r->points, entries,
                                            r->weights + inner * (size_t)r->points);
    else
        HYPRE_StructMatrixSetBoxValues(a, r->low, r->high, r->points, entries, r->weights);
    HYPRE_StructMatrixAssemble(a);
}

static void solve_structured(Race *r) {
    HYPRE_StructGrid grid;
    HYPRE_StructStencil stencil;
    HYPRE_StructMatrix a;
    HYPRE_StructVector v[2];
    HYPRE_StructGridCreate(MPI_COMM_WORLD, r->dim, &grid);
    HYPRE_StructGridSetExtents(grid, r->low, r->high);
    HYPRE_StructGridAssemble(grid);
    HYPRE_StructStencilCreate(r->dim, r->points, &stencil);
    for (int p = 0; p < r->points; p++)
        HYPRE_StructStencilSetElement(stencil, p, (int[]){steps[p][0], steps[p][1], steps[p][2]});
    HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &a);
    set_entries(r, a);
    for (int k = 0; k < 2; k++) {
        HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &v[k]);
        HYPRE_StructVectorInitialize(v[k]);
        HYPRE_StructVectorSetConstantValues(v[k], k == 0);
        HYPRE_StructVectorAssemble(v[k]);
    }
    const double start = start_clock();
    run_pfmg(r, a, v[0], v[1]);
    r->seconds = start_clock() - start;
    HYPRE_StructVectorGetBoxValues(v[1], r->low, r->high, r->values);
    HYPRE_StructMatrixMatvec(-1, a, v[1], 1, v[0]);
    HYPRE_StructVectorGetBoxValues(v[0], r->low, r->high, r->weights);
}

static int row_of(const Race *r, const int node[3]) {
    return node[0] - 1 + (r->n - 1) * (node[1] - 1 + (r->n - 1) * (node[2] - 1));
}

static HYPRE_ParCSRMatrix unstructured_matrix(const Race *r, int first, int last) {
    HYPRE_IJMatrix a;
    void *object;
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, first, last, first, last, &a);
    HYPRE_IJMatrixSetObjectType(a, HYPRE_PARCSR);
    HYPRE_IJMatrixInitialize(a);
    for (int row = first; row <= last; row++) {
        int node[3], columns[7], count = 0;
        double values[7];
        node_of(r, (size_t)(row - first), node);
        for (int p = 0; p < r->points; p++) {
            columns[count] = row_of(
                r, (int[]){node[0] + steps[p][0], node[1] + steps[p][1], node[2] + steps[p][2]});
            values[count] = r->weights[(size_t)(row - first) * (size_t)r->points + (size_t)p];
            count += values[count] != 0;
        }
        HYPRE_IJMatrixSetValues(a, 1, &count, &row, columns, values);
    }
    HYPRE_IJMatrixAssemble(a);
    HYPRE_IJMatrixGetObject(a, &object);
    return object;
}

static void solve_algebraic(Race *r) {
    const int first = row_of(r, r->low), last = row_of(r, r->high);
    HYPRE_ParCSRMatrix a = unstructured_matrix(r, first, last);
    HYPRE_IJVector vectors[2];
    void *v[2];
    for (int k = 0; k < 2; k++) {
        HYPRE_IJVectorCreate(MPI_COMM_WORLD, first, last, &vectors[k]);
        HYPRE_IJVectorSetObjectType(vectors[k], HYPRE_PARCSR);
        HYPRE_IJVectorInitialize(vectors[k]);
        HYPRE_IJVectorAssemble(vectors[k]);
        HYPRE_IJVectorGetObject(vectors[k], &v[k]);
        HYPRE_ParVectorSetConstantValues(v[k], k == 0);
    }
    const double start = start_clock();
    HYPRE_Solver amg, gmres;
    HYPRE_BoomerAMGCreate(&amg);
    HYPRE_BoomerAMGSetMaxIter(amg, 1);
    HYPRE_BoomerAMGSetTol(amg, 0);
    if (r->relax >= 0)
        HYPRE_BoomerAMGSetRelaxType(amg, r->relax);
    HYPRE_BoomerAMGSetAggNumLevels(amg, r->coarse);
    HYPRE_BoomerAMGSetNumSweeps(amg, r->pre);
    HYPRE_ParCSRGMRESCreate(MPI_COMM_WORLD, &gmres);
    HYPRE_ParCSRGMRESSetTol(gmres, tolerance);
    HYPRE_ParCSRGMRESSetKDim(gmres, RESTART);
    HYPRE_ParCSRGMRESSetMaxIter(gmres, MOST_ITERATIONS);
    HYPRE_ParCSRGMRESSetPrecond(gmres, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, amg);
    HYPRE_ParCSRGMRESSetup(gmres, a, v[0], v[1]);
    HYPRE_ParCSRGMRESSolve(gmres, a, v[0], v[1]);
    r->seconds = start_clock() - start;
    HYPRE_ParCSRGMRESGetNumIterations(gmres, &r->iterations);
    HYPRE_IJVectorGetValues(vectors[1], last - first + 1, NULL, r->values);
    HYPRE_ParCSRMatrixMatvec(-1, a, v[1], 1, v[0]);
    HYPRE_IJVectorGetValues(vectors[0], last - first + 1, NULL, r->weights);
}

/* The residual is left in r->weights. */
static void print_result(const Race *r, int rank) {
    double sums[2] = {0, 0};
    for (size_t i = 0; i < r->count; i++) {
        sums[0] += r->weights[i] * r->weights[i];
        sums[1] += r->values[i];
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    if (rank == 0)
        printf("{\"seconds\": %.6g, \"iterations\": %d, \"relative_residual\": %.3g, \"u_mean\": "
               "%.15g}\n",
               r->seconds, r->iterations, fmin(sqrt(sums[0] / pow(r->n - 1, r->dim)), 1e300),
               fmin(sums[1] / pow(r->n, r->dim), 1e300));
}

static int whole(const char *text) {
    return (int)strtol(text, NULL, 10);
}

int main(int argc, char **argv) {
    int rank, ranks;
    if (argc != 9)
        return 2;
    MPI_Init(&argc, &argv);
    HYPRE_Init();
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const int dim = strstr(argv[1], "3d") ? 3 : 2, n = whole(argv[2]);
    Race r = {.problem = argv[1],
              .krylov = argv[3],
              .n = n,
              .dim = dim,
              .points = 2 * dim + 1,
              .relax = whole(argv[5]),
              .coarse = whole(argv[6]),
              .pre = whole(argv[7]),
              .post = whole(argv[8]),
              .constant = is(argv[4], "constant"),
              .low = {1, 1, 1},
              .high = {n - 1, n - 1, 1},
              .count = 1};
    r.low[dim - 1] = 1 + (n - 1) * rank / ranks;
    r.high[dim - 1] = (n - 1) * (rank + 1) / ranks;
    for (int a = 0; a < 3; a++)
        r.count *= (size_t)r.high[a] - (size_t)r.low[a] + 1;
    double *memory = calloc(r.count * (size_t)(r.points + 1), sizeof(double));
    if (!memory)
        return 3;
    r.values = memory;
    r.weights = memory + r.count;
    assemble(&r);
    (is(argv[4], "amg") ? solve_algebraic : solve_structured)(&r);
    print_result(&r, rank);
    free(memory);
    HYPRE_Finalize();
    return MPI_Finalize();
}
