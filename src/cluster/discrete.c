#include "base/team.h"
#include "cluster/part.h"
#include "fd/formulas.h"
#include "fd/system.h"
#include "linalg/vector.h"

typedef struct {
    Discrete discrete;
    EquationOps equations;
    Part part;
} RankDiscrete;

Part *part_of_discrete(Discrete *discrete) {
    return &((RankDiscrete *)discrete)->part;
}

/* Only symmetric problems may be singular here, so the null vector is constant. */
static bool add_null_space(Scope *scope, const Discrete *d, LinearSystem *linear) {
    double **ones = vectors_create(scope, 1, d->size);
    if (!ones || !system_mark_singular(scope, d->own, linear))
        return false;
    for (size_t i = 0; i < d->size; i++)
        ones[0][i] = 1;
    return nullspace_adopt(&linear->null, ones, ones);
}

static bool linearise(Scope *scope, Discrete *d, const double *u, LinearSystem *linear,
                      double *rhs) {
    Part *part = part_of_discrete(d);
    (void)u;
    if (!part_survey(scope, part, rhs))
        return false;
    *linear =
        (LinearSystem){.a = {.size = d->size, .unknowns = d->unknowns}, .pde.peclet = part->peclet};
    return !part->singular || add_null_space(scope, d, linear);
}

Discrete *discretize_over_ranks(Scope *scope, const Model *model) {
    RankDiscrete *own = NEW(scope, RankDiscrete, 1);
    if (!own || !part_of_grid(scope, model, &own->part))
        return NULL;
    Part *part = &own->part;
    const Discrete *plain =
        grid_discrete_part(scope, model, &part->grid, &(GridPart){part->share.box, 0});
    if (!plain)
        return NULL;
    const GridSystem *system = plain->own;
    own->equations = *plain->equations;
    own->equations.linearise = linearise;
    own->discrete = *plain;
    own->discrete.equations = &own->equations;
    part->model = &own->discrete.model;
    part->space = system->space;
    part->assembler = system->assembler;
    part->unknowns = (double)plain->unknowns;
    part->singular = own->discrete.has_constant_nullspace;
    return failed(scope) ? NULL : &own->discrete;
}

bool is_plain_on_grid(const Model *model) {
    const Problem *p = model->problem;
    bool has_axis = false;
    for (int side = 0; side < SIDE_COUNT; side++)
        has_axis |= p->axis[side].is_axis;
    return !p->is_on_mesh && p->dim > 1 && !p->nonlinear && !p->source_count && !has_axis &&
           model->discretization == &finite_differences;
}
