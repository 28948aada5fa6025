#include "multigrid/relaxation.h"

Ordering ordering_for(const Smoother *smoother, int named) {
    if (!smoother->takes_ordering || named < 0)
        return smoother->ordering;
    if (smoother->reach == BY_POINTS)
        return named == ORDER_ZEBRA ? ORDER_RED_BLACK : (Ordering)named;
    return is_by_colours(named) || named == ORDER_DOWNSTREAM ? ORDER_ZEBRA : (Ordering)named;
}

bool is_symmetric_sweep(const Smoother *smoother, Ordering ordering) {
    const bool has_one_axis = !(smoother->line_axes & (smoother->line_axes - 1));
    return smoother->is_simultaneous || (ordering == ORDER_SYMMETRIC && has_one_axis);
}

int colour_in_order(Ordering ordering, int dim, int index) {
    static const int red_black[3][8] = {{0, 1}, {0, 3, 2, 1}, {0, 3, 5, 6, 4, 7, 1, 2}};
    return ordering == ORDER_RED_BLACK ? red_black[dim - 1][index] : index;
}

int list_traversals(unsigned line_axes, Ordering ordering, bool reversed,
                    Traversal list[MOST_TRAVERSALS]) {
    Traversal plain[MOST_TRAVERSALS];
    int count = 0;
    for (int way = 0; way <= (ordering == ORDER_SYMMETRIC); way++)
        for (int axis = NO_AXIS; axis < 3; axis++)
            if (axis == NO_AXIS ? !line_axes : line_axes >> axis & 1)
                plain[count++] = (Traversal){axis, way || ordering == ORDER_REVERSE};
    for (int k = 0; k < count; k++) {
        list[k] = plain[reversed ? count - 1 - k : k];
        list[k].is_backward ^= reversed;
    }
    return count;
}

bool relaxation_create(Scope *scope, const Smoother *smoother, const Operator *a,
                       const Places *places, SweepSettings settings, Relaxation *r) {
    static const Places unknown = {0};
    const Stencil *stencil = operator_stencil(a);
    *r = (Relaxation){.smoother = smoother,
                      .op = stencil ? stencil_operator(stencil, a->symmetric) : *a,
                      .a = stencil,
                      .places = places && !stencil ? places : &unknown,
                      .omega = settings.omega,
                      .ordering = ordering_for(smoother, settings.ordering),
                      .degree = settings.degree ? settings.degree : USUAL_DEGREE,
                      .interval = settings.interval};
    r->op.product = (LinearMap){0};
    r->operations = operator_operations(&r->op) + 2 * (double)r->op.unknowns;
    const int dim = stencil ? stencil->layout.dim : r->places->dim;
    if ((smoother->reach == BY_LINES || smoother->reach == BY_PLANES) && !stencil &&
        !r->places->index)
        return refuse(
            scope,
            "the %s smoother needs a grid or a box; without one, use jacobi, gs, chebyshev or ilu",
            smoother->choice.name);
    if (smoother->line_axes && !(smoother->line_axes & ((1U << dim) - 1)))
        return refuse(scope, "the %s smoother needs a direction that this %dD problem lacks",
                      smoother->choice.name, dim);
    if (smoother->reach == BY_PLANES && dim < 3)
        return refuse(scope, "the plane smoother needs a 3D problem");
    RelaxationSetup *setup = stencil ? smoother->on_stencil : smoother->on_matrix;
    if (!setup)
        return refuse(scope, "the %s smoother does not work on %s", smoother->choice.name,
                      stencil ? "a grid" : "a mesh, a system or a matrix");
    const bool ok = setup(scope, r);
    r->places = NULL;
    return ok;
}
