#include "run/discretizations.h"

#include "fd/formulas.h"
#include "fem/elements.h"
#include "problem/model/equation.h"

static const Discretization *const discretizations[] = {&finite_differences,
                                                        &fourth_order_differences,
                                                        &compact_differences,
                                                        &spectral_collocation,
                                                        &linear_elements,
                                                        &bilinear_elements,
                                                        &streamline_upwind_elements,
                                                        &quadratic_elements,
                                                        &cubic_elements,
                                                        &quartic_elements};
const Family discretization_family = FAMILY_OF_POINTERS(discretizations);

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
    const bool is_plain = !problem->mesh && (!problem->is_on_mesh || problem->stands_for_grid ||
                                             (suits_differences(problem) && !problem->coordinates));
    return is_plain ? &finite_differences : &quadratic_elements;
}

/* These formulas take the place of the equation at the side, and so leave no room for a rate. */
static bool check_neumann(Scope *scope, const Model *model) {
    const Problem *problem = model->problem;
    if (model->neumann != NEUMANN_GHOST && problem->source_count)
        return refuse(scope,
                      "--neumann %s would lose a point source at a side; use --neumann ghost",
                      neumann_formulas[model->neumann].name);
    return model->neumann == NEUMANN_GHOST ||
           (model->discretization == &finite_differences && !problem->is_on_mesh &&
            problem->region == NO_EXPR && !problem->evolution.order) ||
           refuse(
               scope,
               "--neumann %s is for one steady, real equation on a box, with --discretization fd",
               neumann_formulas[model->neumann].name);
}

static bool check_on_mesh(Scope *scope, const Model *model) {
    const Discretization *kind = model->discretization;
    const Problem *problem = model->problem;
    if (problem->form.has_multiplier && !kind->multiplier_element)
        return refuse(
            scope,
            "a system with a constraint needs --discretization p2 or higher: with %s its pressure "
            "is not determined",
            kind->choice.name);
    if (kind->element && !(kind->lumps && (problem->mesh || !suits_differences(problem))))
        return true;
    const char *on_box =
        problem_is_system(problem) ? "this system" : "conditions that are given by --on";
    return refuse(scope, "%s cannot serve %s; use --discretization p1 or p2", kind->choice.name,
                  problem->mesh ? "a mesh" : on_box);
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

Discrete *discretize_whole(Scope *scope, const Model *model) {
    return model->problem->is_on_mesh ? mesh_discrete(scope, model) : grid_discrete(scope, model);
}
