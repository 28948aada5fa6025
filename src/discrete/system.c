#include "discrete/system.h"

/* A changed operator is no longer that of the equation, so only its own stencil can be coarsened.
 */
static LinearSystem derived_from(const LinearSystem *system) {
    LinearSystem derived = {
        .nesting = system->nesting, .constraint = system->constraint, .pde = system->pde};
    derived.pde.radians = 0;
    if (operator_stencil(&system->a)) {
        derived.coarsener.grid = system->coarsener.grid;
        derived.coarsener.continuous = system->coarsener.continuous;
    }
    return derived;
}

bool linear_transpose(Scope *scope, const LinearSystem *system, LinearSystem *transposed) {
    *transposed = derived_from(system);
    transposed->coarsener.elements = system->coarsener.elements;
    transposed->coarsener.triangles = system->coarsener.triangles;
    return operator_transpose(scope, &system->a, &transposed->a);
}

bool linear_combine(Scope *scope, double alpha, const LinearSystem *a, double beta,
                    const Operator *b, LinearSystem *sum) {
    *sum = derived_from(a);
    return operator_combine(scope, alpha, &a->a, beta, b, &sum->a);
}
