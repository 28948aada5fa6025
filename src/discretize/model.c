#include "discretize/model.h"

#include "discretize/grid/formulas.h"
#include "problem/hazards.h"

// clang-format off
static const Discretization discretizations[] = {
    {{"fd", "second-order finite differences"},
     .order = 2, .max_dim = 3, .equation = fd_equation, .takes_scheme = true, .takes_region = true},
    {{"fd4", "fourth-order finite differences, five points per direction"},
     .order = 4, .max_dim = 3, .wide_points = 6},
    {{"compact", "fourth-order compact differences, for constant coefficients"},
     .order = 4, .max_dim = 3, .equation = compact_equation, .needs_uniform_grid = true},
    {{"chebyshev", "collocation at the Chebyshev points, in 1D and 2D"},
     .order = 0, .max_dim = 2, .chebyshev_nodes = true},
    {{"p1", "linear elements on triangles, in 1D and 2D"},
     .order = 2, .max_dim = 2, .equation = p1_equation, .elements = true, .triangles = true},
    {{"q1", "bilinear elements, in 1D and 2D"},
     .order = 2, .max_dim = 2, .equation = q1_equation, .elements = true},
    {{"supg", "bilinear elements with streamline upwinding"},
     .order = 2, .max_dim = 2, .equation = supg_equation, .elements = true, .takes_delta = true},
};
// clang-format on
const Family discretization_family = FAMILY_OF(discretizations);
const Discretization *const finite_differences = &discretizations[0],
                            *const fourth_order_differences = &discretizations[1];

static const Choice schemes[] = {
    [SCHEME_CENTRAL] = {"central", "second order; may oscillate above Peclet 1"},
    [SCHEME_UPWIND] = {"upwind", "first order and monotone"},
    [SCHEME_FITTED] = {"fitted", "exponential fitting: monotone, and second order once resolved"},
};
const Family scheme_family = FAMILY_OF(schemes);

bool model_check(Scope *scope, const Model *model) {
    const Discretization *kind = model->discretization;
    if (model->problem->dim > kind->max_dim)
        return refuse(scope, "the %s discretization works in 1D and 2D only", kind->choice.name);
    if (model->problem->region != NO_EXPR && !kind->takes_region)
        return refuse(scope, "a region needs --discretization fd: %s has no formulas for cut cells",
                      kind->choice.name);
    return true;
}

void warn_of_wiggles(Scope *scope, const Model *model, double peclet) {
    const Discretization *kind = model->discretization;
    if (!(peclet > 1 + 1e-12))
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
