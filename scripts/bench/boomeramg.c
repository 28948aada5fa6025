/* The peer for rough data and bare matrices: CG with BoomerAMG, on a system in Matrix Market files
 * as pdesolve exports them. Prints one JSON object.
 *
 * usage: mpirun -n 2 bench-boomeramg MATRIX RHS COARSENING THRESHOLD AGGRESSIVE
 *   COARSENING is hypre's number: 10 for HMIS, 8 for PMIS, or -1 to leave all defaults. */
#include "io/formats/market.h"

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <mpi.h>
#include <stdlib.h>

static void *own_rows(const Csr *a, int first, int last) {
    HYPRE_IJMatrix rows;
    void *object;
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, first, last, first, last, &rows);
    HYPRE_IJMatrixSetObjectType(rows, HYPRE_PARCSR);
    HYPRE_IJMatrixInitialize(rows);
    for (int i = first; i <= last; i++) {
        int count = (int)(a->start[i + 1] - a->start[i]);
        HYPRE_IJMatrixSetValues(rows, 1, &count, &i, a->column + a->start[i],
                                a->value + a->start[i]);
    }
    HYPRE_IJMatrixAssemble(rows);
    HYPRE_IJMatrixGetObject(rows, &object);
    return object;
}

static void *own_part(const double *values, int first, int last) {
    HYPRE_IJVector vector;
    void *object;
    HYPRE_IJVectorCreate(MPI_COMM_WORLD, first, last, &vector);
    HYPRE_IJVectorSetObjectType(vector, HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(vector);
    HYPRE_IJVectorSetValues(vector, last - first + 1, NULL, values + first);
    HYPRE_IJVectorAssemble(vector);
    HYPRE_IJVectorGetObject(vector, &object);
    return object;
}

static HYPRE_Solver make_cycle(char *const *setup) {
    const int coarsening = (int)strtol(setup[0], NULL, 10);
    HYPRE_Solver amg;
    HYPRE_BoomerAMGCreate(&amg);
    HYPRE_BoomerAMGSetMaxIter(amg, 1);
    HYPRE_BoomerAMGSetTol(amg, 0);
    if (coarsening >= 0) {
        HYPRE_BoomerAMGSetCoarsenType(amg, coarsening);
        HYPRE_BoomerAMGSetInterpType(amg, 6);
        HYPRE_BoomerAMGSetPMaxElmts(amg, 4);
        HYPRE_BoomerAMGSetStrongThreshold(amg, strtod(setup[1], NULL));
        HYPRE_BoomerAMGSetAggNumLevels(amg, (int)strtol(setup[2], NULL, 10));
    }
    return amg;
}

static void race(void *a, void *b, void *x, char *const *setup, int rank) {
    HYPRE_Solver cg;
    int iterations;
    double residual, length;
    MPI_Barrier(MPI_COMM_WORLD);
    const double start = MPI_Wtime();
    HYPRE_ParCSRPCGCreate(MPI_COMM_WORLD, &cg);
    HYPRE_ParCSRPCGSetTol(cg, 1e-8);
    HYPRE_ParCSRPCGSetTwoNorm(cg, 1);
    HYPRE_ParCSRPCGSetMaxIter(cg, 200);
    HYPRE_ParCSRPCGSetPrecond(cg, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, make_cycle(setup));
    HYPRE_ParCSRPCGSetup(cg, a, b, x);
    HYPRE_ParCSRPCGSolve(cg, a, b, x);
    MPI_Barrier(MPI_COMM_WORLD);
    const double seconds = MPI_Wtime() - start;
    HYPRE_ParCSRPCGGetNumIterations(cg, &iterations);
    HYPRE_ParCSRPCGGetFinalRelativeResidualNorm(cg, &residual);
    HYPRE_ParVectorInnerProd(x, x, &length);
    if (rank == 0)
        printf("{\"seconds\": %.6g, \"iterations\": %d, \"relative_residual\": %.3g, \"squares\": "
               "%.15g}\n",
               seconds, iterations, residual, length);
}

int main(int argc, char **argv) {
    Context context = {0};
    Scope scope = {&context, NULL};
    int rank, ranks, columns;
    const Csr *a = argc == 6 ? market_read_matrix(&scope, argv[1]) : NULL;
    const double *b =
        a ? market_read_columns(&scope, argv[2], a->n, &columns, &(bool){false}) : NULL;
    const double *zeros = b ? NEW(&scope, double, a->n) : NULL;
    if (!zeros)
        return 2;
    MPI_Init(&argc, &argv);
    HYPRE_Init();
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const int first = (int)((long)a->n * rank / ranks),
              last = (int)((long)a->n * (rank + 1) / ranks) - 1;
    race(own_rows(a, first, last), own_part(b, first, last), own_part(zeros, first, last), argv + 3,
         rank);
    scope_free(&scope);
    HYPRE_Finalize();
    return MPI_Finalize();
}
