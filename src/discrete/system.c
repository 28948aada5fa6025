#include "discrete/system.h"

#include <string.h>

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

static bool grid_places(Scope *scope, const LinearSystem *system, Places *places) {
    const Grid *grid = system->coarsener.grid;
    const Layout layout = layout_of_grid(grid, !operator_stencil(&system->a));
    int(*index)[3] = scope_alloc(scope, system->a.unknowns, sizeof *index);
    *places = (Places){.index = index,
                       .dim = grid->dim,
                       .last = {grid->axis[0].cells, grid->axis[1].cells, grid->axis[2].cells}};
    if (!index)
        return false;
    memcpy(places->periodic, layout.periodic, sizeof layout.periodic);
    FOR_EACH_POINT (&layout, i, j, k)
        if (!system->a.active || system->a.active[layout_at(&layout, i, j, k)])
            memcpy(index++, (int[]){i + layout.first[0], j + layout.first[1], k + layout.first[2]},
                   sizeof *index);
    return true;
}

const int *pair_nodes(Scope *scope, size_t unknowns) {
    int *node = NEW(scope, int, unknowns);
    for (size_t i = 0; node && i < unknowns; i++)
        node[i] = (int)(i / 2);
    return node;
}

bool system_places(Scope *scope, const LinearSystem *system, Places *places) {
    if (system->nesting.origin)
        return system->nesting.places(scope, system->nesting.origin, 0, places);
    if (system->coarsener.grid)
        return grid_places(scope, system, places);
    *places = (Places){.node = system->a.is_complex ? pair_nodes(scope, system->a.unknowns) : NULL};
    return !failed(scope);
}
