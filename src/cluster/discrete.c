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

static Discrete *create(Scope *scope, const Model *model) {
    RankDiscrete *own = NEW(scope, RankDiscrete, 1);
    if (!own || !part_of_grid(scope, model, &own->part))
        return NULL;
    Part *part = &own->part;
    const Discrete *plain = grid_discrete_part(scope, model, &part->grid, &part->share.box);
    if (!plain)
        return NULL;
    const GridSystem *system = plain->own;
    own->equations = *plain->equations;
    own->equations.create = create;
    own->equations.linearise = linearise;
    own->discrete = *plain;
    own->discrete.equations = &own->equations;
    own->discrete.has_constant_nullspace = team_total(scope, !plain->has_constant_nullspace) == 0;
    part->model = &own->discrete.model;
    part->space = system->space;
    part->assembler = system->assembler;
    part->unknowns = (double)plain->unknowns;
    part->singular = own->discrete.has_constant_nullspace;
    return failed(scope) ? NULL : &own->discrete;
}

bool leave_to_plain(Scope *scope, const char *what) {
    return refuse(scope, "pdesolve-mpi does not cover %s; the plain pdesolve does", what);
}

Discrete *discretize_over_ranks(Scope *scope, const Model *model) {
    if (model->problem->is_complex)
        leave_to_plain(scope, "complex equations");
    if (model->problem->source_count)
        leave_to_plain(scope, "point sources");
    for (int side = 0; side < SIDE_COUNT; side++)
        if (model->problem->axis[side].is_axis)
            leave_to_plain(scope, "an axis of symmetry");
    if (model->problem->nonlinear)
        leave_to_plain(scope, "nonlinear problems");
    if (model->problem->is_on_mesh)
        leave_to_plain(scope, "systems and meshes");
    if (model->problem->dim == 1)
        leave_to_plain(scope, "1D problems");
    if (model->discretization != &finite_differences)
        leave_to_plain(scope, "discretizations other than fd");
    Discrete *d = failed(scope) ? NULL : create(scope, model);
    if (!d)
        refuse_too_small(scope);
    return d;
}
