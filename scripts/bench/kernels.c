/* Times the hot kernels and whole cycles on Poisson's equation, in turn with a triad a = b + s c
 * over arrays of the same size. Prints the medians, in seconds, as one JSON object.
 *
 * usage: bench-kernels DIMENSION N REPEATS */
#include "base/machine.h"
#include "fd/formulas.h"
#include "linalg/vector.h"
#include "median.h"
#include "run/discretizations.h"
#include "run/task.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    TRIAD,
    RESIDUAL,
    PRODUCT,
    SWEEP,
    RESTRICT,
    INTERPOLATE,
    V22,
    AUTO,
    FMG,
    KINDS,
    MOST_REPEATS = 99
};
static const char *const names[] = {
    "triad",         "residual", "product",         "red-black sweep", "residual and restriction",
    "interpolation", "V(2,2)",   "V-cycle of auto", "FMG pass"};

typedef struct {
    const Task *system;
    Multigrid *textbook, *tuned, *full;
    double **v;
} Bench;

static void triad(double *a, const double *b, const double *c, size_t n) {
#pragma omp parallel for schedule(static)
    for (size_t i = 0; i < n; i++)
        a[i] = b[i] + 0.5 * c[i];
}

static void run_kernel(const Bench *b, int kind) {
    const Operator *a = &b->system->linear.a;
    const double *f = b->system->rhs;
    double *u = b->v[0];
    assert(b->textbook && b->tuned && b->full);
    Level *level = b->textbook->finest;
    switch (kind) {
    case TRIAD: triad(b->v[1], u, f, a->size); break;
    case RESIDUAL: operator_residual(a, b->v[1], u, f); break;
    case PRODUCT: operator_apply(a, b->v[1], u); break;
    case SWEEP: level->pass(level, u, f, (Pass){.sweeps = 1}); break;
    case RESTRICT: level->pass(level, u, f, (Pass){.restricts = true}); break;
    case INTERPOLATE: level->pass(level, u, f, (Pass){.interpolate = ADD_CORRECTION}); break;
    case V22: multigrid_iterate(b->textbook, u, f, STEP_CONTINUED); break;
    case AUTO: multigrid_iterate(b->tuned, u, f, STEP_CONTINUED); break;
    default: multigrid_iterate(b->full, u, f, STEP_FROM_ZERO); break;
    }
}

static Multigrid *cycle_of(Scope *scope, const Task *system, int solver, int cycle) {
    Method method = method_unnamed();
    method.solver = solver;
    method.mg.cycle = cycle;
    const LinearSolve *solve = solve_prepare(scope, &system->linear, &method);
    return solve ? solve->solver->mg : NULL;
}

int main(int argc, char **argv) {
    Context context = {0};
    Scope scope = {&context, NULL};
    const long repeats = argc == 4 ? strtol(argv[3], NULL, 10) : 0;
    if (repeats < 1 || repeats > MOST_REPEATS)
        return 2;
    const ProblemText text = {
        .equation = {argv[1][0] == '3' ? "-u_xx - u_yy - u_zz = 1" : "-laplace(u) = 1", "equation",
                     0, 1},
        .n = {argv[2], "n", 0, 1}};
    const Request request = {.problem = text, .discretization = &finite_differences};
    Task task;
    const Task *system = &task;
    if (!task_create(&scope, &request, NULL, discretize_whole, &task))
        return 3;
    const Bench bench = {system, cycle_of(&scope, system, SOLVER_MG, CYCLE_V),
                         cycle_of(&scope, system, SOLVER_AUTO, UNNAMED),
                         cycle_of(&scope, system, SOLVER_MG, CYCLE_FMG),
                         vectors_create(&scope, 2, system->linear.a.size)};
    if (failed(&scope))
        return 3;
    double seconds[KINDS][MOST_REPEATS + 1];
    for (int r = 0; r <= repeats; r++)
        for (int kind = 0; kind < KINDS; kind++) {
            const double start = seconds_now();
            run_kernel(&bench, kind);
            seconds[kind][r] = seconds_now() - start;
        }
    for (int kind = 0; kind < KINDS; kind++) {
        /* The first round touches the pages. */
        printf("%s\"%s\": %.6g", kind ? ", " : "{", names[kind],
               median(seconds[kind] + 1, repeats));
    }
    puts("}");
    scope_free(&scope);
    return 0;
}
