#include "backends/boomeramg.h"

#include "backends/hypre.h"
#include "linalg/vector.h"

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>

enum { MOST_ROTATIONS = 3 };
enum { RIGHT_SIDE = MOST_ROTATIONS, SOLUTION, VECTORS }; /* after the rotations */

typedef struct {
    Scope *scope;
    HYPRE_Int count;
    HYPRE_IJMatrix rows;
    HYPRE_ParCSRMatrix a;
    HYPRE_IJVector vector[VECTORS];
    HYPRE_ParVector v[VECTORS];
    HYPRE_Solver solver;
} Amg;

static void release(void *object) {
    const Amg *amg = object;
    if (amg->solver)
        HYPRE_BoomerAMGDestroy(amg->solver);
    for (int k = 0; k < VECTORS; k++)
        if (amg->vector[k])
            HYPRE_IJVectorDestroy(amg->vector[k]);
    if (amg->rows)
        HYPRE_IJMatrixDestroy(amg->rows);
}

static void create_vector(Amg *amg, const SharedMatrix *m, int which, const double *values) {
    HYPRE_IJVector *vector = &amg->vector[which];
    HYPRE_IJVectorCreate(MPI_COMM_WORLD, (HYPRE_BigInt)m->first,
                         (HYPRE_BigInt)(m->first + m->count - 1), vector);
    HYPRE_IJVectorSetObjectType(*vector, HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(*vector);
    if (values)
        HYPRE_IJVectorSetValues(*vector, amg->count, NULL, values);
    HYPRE_IJVectorAssemble(*vector);
    HYPRE_IJVectorGetObject(*vector, (void **)&amg->v[which]);
}

/* hypre sends each share of another rank's row to that rank. */
static void add_rows(const Amg *amg, const SharedMatrix *m, HYPRE_BigInt *column, double *value) {
    const Csr *a = m->piece;
    for (int i = 0; i < a->n; i++) {
        const HYPRE_BigInt row = (HYPRE_BigInt)m->row[i] - 1;
        HYPRE_Int count = 0;
        for (size_t e = a->start[i]; row >= 0 && e < a->start[i + 1]; e++) {
            column[count] = (HYPRE_BigInt)m->row[a->column[e]] - 1;
            value[count] = m->sign * a->value[e];
            count += column[count] >= 0 && value[count] != 0;
        }
        if (count)
            HYPRE_IJMatrixAddToValues(amg->rows, 1, &count, &row, column, value);
    }
    for (size_t k = 0; k < m->count; k++) {
        const HYPRE_BigInt row = (HYPRE_BigInt)(m->first + k);
        if (m->padding[k] != 0)
            HYPRE_IJMatrixAddToValues(amg->rows, 1, &(HYPRE_Int){1}, &row, &row, &m->padding[k]);
    }
}

static bool create_matrix(Scope *scope, Amg *amg, const SharedMatrix *m) {
    const Csr *a = m->piece;
    WORK_SCOPE(work, scope);
    HYPRE_Int *length = NEW(&work, HYPRE_Int, m->count), longest = 0;
    for (int i = 0; length && i < a->n; i++) {
        const HYPRE_Int own = (HYPRE_Int)(a->start[i + 1] - a->start[i]);
        const double place = m->row[i] - 1 - (double)m->first;
        longest = own > longest ? own : longest;
        if (place >= 0 && place < (double)m->count)
            length[(size_t)place] = own;
    }
    HYPRE_BigInt *column = NEW(&work, HYPRE_BigInt, longest);
    double *value = NEW(&work, double, longest);
    if (!team_agrees(scope))
        return false;
    const HYPRE_BigInt first = (HYPRE_BigInt)m->first, last = first + amg->count - 1;
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, first, last, first, last, &amg->rows);
    HYPRE_IJMatrixSetObjectType(amg->rows, HYPRE_PARCSR);
    HYPRE_IJMatrixSetRowSizes(amg->rows, length);
    HYPRE_IJMatrixInitialize(amg->rows);
    add_rows(amg, m, column, value);
    HYPRE_IJMatrixAssemble(amg->rows);
    HYPRE_IJMatrixGetObject(amg->rows, (void **)&amg->a);
    return true;
}

/* The fields of a node are coarsened together, and interpolation keeps the rotations (Baker, Kolev
 * and Yang, 2010). Those make the coarsest matrix singular, so it is relaxed. */
static void suit_solid(Amg *amg, const SharedMatrix *m) {
    enum { BY_ROW_SUMS = 4, GLOBAL_MATRIX_2 = 2, MOST_ADDED_WEIGHTS = 4 };
    for (int k = 0; k < m->rotation_count; k++)
        create_vector(amg, m, k, m->rotations[k]);
    HYPRE_BoomerAMGSetNodal(amg->solver, BY_ROW_SUMS);
    HYPRE_BoomerAMGSetNodalDiag(amg->solver, 1);
    HYPRE_BoomerAMGSetCycleRelaxType(amg->solver, SYMMETRIC_L1_GAUSS_SEIDEL, COARSEST);
    HYPRE_BoomerAMGSetInterpVecVariant(amg->solver, GLOBAL_MATRIX_2);
    HYPRE_BoomerAMGSetInterpVecQMax(amg->solver, MOST_ADDED_WEIGHTS);
    HYPRE_BoomerAMGSetInterpVectors(amg->solver, m->rotation_count, amg->v);
}

static void apply_cycle(void *state, double *out, const double *in) {
    const Amg *amg = state;
    if (!team_agrees(amg->scope))
        return;
    HYPRE_IJVectorSetValues(amg->vector[RIGHT_SIDE], amg->count, NULL, in);
    HYPRE_ParVectorSetConstantValues(amg->v[SOLUTION], 0);
    HYPRE_BoomerAMGSolve(amg->solver, amg->a, amg->v[RIGHT_SIDE], amg->v[SOLUTION]);
    HYPRE_IJVectorGetValues(amg->vector[SOLUTION], amg->count, NULL, out);
    HYPRE_ClearAllErrors();
}

bool boomeramg_cycle(Scope *scope, const SharedMatrix *m, LinearMap *cycle) {
    /* In 2D and 3D, as hypre's manual advises. Solids took fewer iterations with the first. */
    static const double strength[] = {0.25, 0.5};
    const double least_bytes = 30; /* for each entry; hypre aborts if it lacks them */
    const double entries = (double)csr_count(m->piece);
    Amg *amg = NEW(scope, Amg, 1);
    if (!amg || !hypre_check_size(scope, (double)m->total, entries) ||
        !scope_expect(scope, least_bytes * entries, "BoomerAMG, on this rank,") ||
        !scope_defer(scope, release, amg))
        return false;
    *amg = (Amg){.scope = scope, .count = (HYPRE_Int)m->count};
    if (!create_matrix(scope, amg, m))
        return false;
    create_vector(amg, m, RIGHT_SIDE, NULL);
    create_vector(amg, m, SOLUTION, NULL);
    amg->solver = boomeramg_create(m->pre, m->post, m->singular);
    HYPRE_BoomerAMGSetCycleRelaxType(amg->solver, FORWARD_L1_GAUSS_SEIDEL, DOWN);
    HYPRE_BoomerAMGSetCycleRelaxType(amg->solver, BACKWARD_L1_GAUSS_SEIDEL, UP);
    HYPRE_BoomerAMGSetStrongThreshold(amg->solver, strength[m->dim == 3 && !m->rotation_count]);
    HYPRE_BoomerAMGSetNumFunctions(amg->solver, m->fields);
    if (m->rotation_count && m->rotation_count <= MOST_ROTATIONS)
        suit_solid(amg, m);
    HYPRE_BoomerAMGSetup(amg->solver, amg->a, amg->v[RIGHT_SIDE], amg->v[SOLUTION]);
    HYPRE_ClearAllErrors();
    *cycle = (LinearMap){apply_cycle, amg, MISSING};
    return true;
}
