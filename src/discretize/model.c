#include "discretize/model.h"

#include "base/numeric.h"
#include "discretize/grid/formulas.h"
#include "problem/hazards.h"

// clang-format off
static const Discretization discretizations[] = {
    {{"fd", "second-order finite differences"},
     .order = 2, .max_dim = 3, .degree = 1, .equation = fd_equation,
     .takes_scheme = true, .takes_region = true},
    {{"fd4", "fourth-order finite differences, five points per direction"},
     .order = 4, .max_dim = 3, .wide_points = 6},
    {{"compact", "fourth-order compact differences, for constant coefficients"},
     .order = 4, .max_dim = 3, .equation = compact_equation, .needs_uniform_grid = true},
    {{"chebyshev", "spectral collocation, Fourier if periodic; in 1D and 2D"},
     .order = 0, .max_dim = 2, .chebyshev_nodes = true},
    {{"p1", "linear elements on triangles or tetrahedra"},
     .order = 2, .max_dim = 2, .degree = 1, .equation = p1_equation,
     .elements = true, .triangles = true},
    {{"q1", "bilinear elements, in 1D and 2D"},
     .order = 2, .max_dim = 2, .equation = q1_equation, .elements = true},
    {{"supg", "bilinear elements with streamline upwinding"},
     .order = 2, .max_dim = 2, .equation = supg_equation, .elements = true, .takes_delta = true},
    {{"p2", "quadratic elements, with linear ones for a pressure"},
     .order = 3, .degree = 2, .elements = true},
};
// clang-format on
const Family discretization_family = FAMILY_OF(discretizations);
const Discretization *const finite_differences = &discretizations[0],
                            *const fourth_order_differences = &discretizations[1],
                            *const linear_elements = &discretizations[4];

static const Choice schemes[] = {
    [SCHEME_CENTRAL] = {"central", "second order; may oscillate above Peclet 1"},
    [SCHEME_UPWIND] = {"upwind", "first order and monotone"},
    [SCHEME_FITTED] = {"fitted", "exponential fitting: monotone, and second order once resolved"},
};
const Family scheme_family = FAMILY_OF(schemes);

static const Choice neumann_formulas[] = {
    [NEUMANN_GHOST] = {"ghost", "a central difference, and the equation at the side; second order"},
    [NEUMANN_FIRST_ORDER] = {"first-order", "(u0 - u1) / h"},
    [NEUMANN_ONE_SIDED] = {"one-sided", "(3 u0 - 4 u1 + u2) / 2h; second order"}};
const Family neumann_family = FAMILY_OF(neumann_formulas);

static const Choice ways[] = {
    [COEFFICIENTS_SAMPLE] = {"sample", "at the nodes, and at the middles of the edges"},
    [COEFFICIENTS_AVERAGE] = {"average",
                              "over edges, faces and cells, so that nothing thin is missed"}};
const Family coefficients_family = FAMILY_OF(ways);

/* Has each equation second derivatives of its own unknown, and of no other? */
static bool suits_differences(const Problem *problem) {
    for (int k = 0; k < problem->unknown_count; k++)
        for (int l = 0; l < problem->unknown_count; l++) {
            bool has_second = false;
            if (problem->is_complex && l == (k ^ 1))
                continue;
            for (int parts = 0; parts < 9; parts++)
                has_second |= form_coefficient(problem, k, 1 + parts / 3, l, 1 + parts % 3) != ZERO;
            if (has_second != (k == l))
                return false;
        }
    return true;
}

const Discretization *usual_discretization(const Problem *problem) {
    const bool is_plain = !problem->mesh && (!problem->is_on_mesh ||
                                             (suits_differences(problem) && !problem->coordinates));
    return is_plain ? finite_differences : &discretizations[COUNT_OF(discretizations) - 1];
}

bool is_first_order(const Model *model, double peclet) {
    return model->neumann == NEUMANN_FIRST_ORDER ||
           (model->discretization->takes_scheme && model->scheme == SCHEME_UPWIND && peclet > 0);
}

/* These formulas take the place of the equation at the side, and so leave no room for a rate. */
static bool check_neumann(Scope *scope, const Model *model) {
    const Problem *problem = model->problem;
    if (model->neumann != NEUMANN_GHOST && problem->source_count)
        return refuse(scope,
                      "--neumann %s would lose a point source at a side; use --neumann ghost",
                      neumann_formulas[model->neumann].name);
    return model->neumann == NEUMANN_GHOST ||
           (model->discretization == finite_differences && !problem->is_on_mesh &&
            problem->region == NO_EXPR && !problem->evolution.order) ||
           refuse(
               scope,
               "--neumann %s is for one steady, real equation on a box, with --discretization fd",
               neumann_formulas[model->neumann].name);
}

static bool check_on_mesh(Scope *scope, const Model *model) {
    const Discretization *kind = model->discretization;
    const Problem *problem = model->problem;
    if (problem->form.has_multiplier && kind->degree < 2)
        return refuse(scope,
                      "a system with a constraint needs --discretization p2: with %s its pressure "
                      "is not determined",
                      kind->choice.name);
    if (!kind->degree || (!kind->elements && (problem->mesh || !suits_differences(problem))))
        return refuse(scope, "%s cannot serve %s; use --discretization p1 or p2", kind->choice.name,
                      problem->mesh                ? "a mesh"
                      : problem_is_system(problem) ? "this system"
                                                   : "conditions that are given by --on");
    return true;
}

bool model_check(Scope *scope, const Model *model) {
    const Discretization *kind = model->discretization;
    if (!check_neumann(scope, model))
        return false;
    if (model->problem->is_on_mesh)
        return check_on_mesh(scope, model);
    if (model->problem->dim > kind->max_dim)
        return refuse(scope, "the %s discretization works in 1D and 2D only", kind->choice.name);
    if (!kind->equation && (model->problem->source_count ||
                            (model->problem->coordinates && model->problem->axis[0].is_axis)))
        return refuse(scope, "%s has no formula for %s; use --discretization fd or p2",
                      kind->choice.name,
                      model->problem->source_count ? "a point source" : "an axis");
    if (model->problem->region != NO_EXPR && !kind->takes_region)
        return refuse(scope, "a region needs --discretization fd: %s has no formulas for cut cells",
                      kind->choice.name);
    return true;
}

void warn_of_wiggles(Scope *scope, const Model *model, double peclet) {
    const Discretization *kind = model->discretization;
    if (!(peclet > 1 + 1e-12) || model->problem->is_on_mesh)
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

/* With fewer, the phase is wrong by more than about 1% of a wave in each wave. */
void warn_of_short_waves(Scope *scope, const Model *model, double spacing) {
    const Discretization *kind = model->discretization;
    const Problem *problem = model->problem;
    const double k =
        problem->evolution.order || problem->homogeneous ? 0 : largest_wavenumber(problem, true);
    const double nodes = 2 * PI / (k * spacing) * max_int(kind->degree, 1),
                 least = kind->order == 2 ? 12
                         : kind->order    ? 7
                                          : PI;
    if (nodes < least)
        warn(scope,
             "a wave has only %.2g points, and %s needs %.0f at least; use smaller cells, or "
             "--accuracy",
             nodes, kind->choice.name, ceil(least));
}
