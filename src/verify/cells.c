#include "problem/inspect/inspect.h"
#include "verify/verify.h"

/* A cell Peclet number of exactly 1 may come out above it by rounding. */
static const double monotone_peclet = 1 + 1e-12;

void warn_of_wiggles(Scope *scope, const Model *model, double peclet) {
    const Discretization *kind = model->discretization;
    if (!(peclet > monotone_peclet) || model->problem->is_on_mesh)
        return;
    if (model->problem->nonlinear && !has_wind(model->problem)) {
        if (peclet > 2)
            warn(scope, "the diffusion changes many times over within one cell; raise n, or grade "
                        "the grid");
        return;
    }
    if (kind->takes_scheme && model->scheme == SCHEME_CENTRAL)
        warn(scope,
             "the cell Peclet number is %.4g, and above 1 central differences may oscillate; raise "
             "n, or use --scheme fitted",
             peclet);
    else if (!kind->takes_scheme && kind->order && !kind->takes_delta)
        warn(scope,
             "the cell Peclet number is %.4g, and above 1 %s may oscillate; raise n, or use "
             "--discretization supg or fd",
             peclet, kind->choice.name);
}

/* With fewer points to a wave, the phase is wrong by more than about 1% of a wave in each wave. */
static double least_points_per_wave(int order) {
    if (order == 0)
        return PI;
    return order == 2 ? 12 : 7;
}

void warn_of_short_waves(Scope *scope, const Model *model, double spacing) {
    const Discretization *kind = model->discretization;
    const Problem *problem = model->problem;
    const double k =
        problem->evolution.order || problem->homogeneous ? 0 : largest_wavenumber(problem, true);
    const double nodes = 2 * PI / (k * spacing) * nodes_per_cell(kind),
                 least = least_points_per_wave(kind->order);
    if (nodes < least)
        warn(scope,
             "a wave has only %.2g points, and %s needs %.0f at least; use smaller cells, or "
             "--accuracy",
             nodes, kind->choice.name, ceil(least));
}

void warn_of_vanishing_diffusion(Scope *scope, const Problem *problem) {
    double point[3];
    if (find_vanishing_diffusion(problem, point))
        warn(scope,
             "the diffusion is zero or negative near %s, between the places where it is sampled; "
             "the solution may be unbounded there, and the answer then depends on the cells",
             problem_point(scope, problem, point));
}
