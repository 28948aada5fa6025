#include "fem/workspace.h"

const double *value_volumes(MeshSystem *s) {
    Problem plain = *s->space->problem;
    MeshSpace space = *s->space;
    Expr ones[MAX_UNKNOWNS];
    WeakForm form;
    if (s->volumes)
        return s->volumes;
    plain.homogeneous = false;
    space.problem = &plain;
    for (int field = 0; field < MAX_UNKNOWNS; field++)
        ones[field] = face_metric(plain.pool, plain.coordinates);
    s->volumes = NEW(s->scope, double, count_values(&space));
    return s->volumes && mass_form(s->scope, &space, ones, false, &form) &&
                   assemble(s->scope,
                            &(Assembly){.space = &space, .form = &form, .residual = s->volumes})
               ? s->volumes
               : NULL;
}
