#include "multigrid/grid/smoother.h"

const Smoother smoothers[] = {
    [SMOOTH_JACOBI] = {{"jacobi", "damped Jacobi"}, BY_POINTS, .setup = jacobi_setup},
    [SMOOTH_GS] = {{"gs", "Gauss-Seidel, in any --ordering"},
                   BY_POINTS,
                   gauss_seidel_setup,
                   .takes_ordering = true},
    [SMOOTH_RBGS] = {{"rbgs", "red-black Gauss-Seidel"},
                     BY_POINTS,
                     gauss_seidel_setup,
                     .ordering = ORDER_RED_BLACK},
    [SMOOTH_SOR] = {{"sor", "over-relaxed Gauss-Seidel, in any --ordering"},
                    BY_POINTS,
                    gauss_seidel_setup,
                    .takes_ordering = true},
    [SMOOTH_FOUR_COLOR] = {{"four-color", "Gauss-Seidel in four colours, or eight in 3D"},
                           BY_POINTS,
                           gauss_seidel_setup,
                           .ordering = ORDER_FOUR_COLOR},
    [SMOOTH_XLINE] = {{"xline", "zebra lines along x"}, BY_LINES, line_setup, .line_axes = 1},
    [SMOOTH_YLINE] = {{"yline", "zebra lines along y"}, BY_LINES, line_setup, .line_axes = 2},
    [SMOOTH_ZLINE] = {{"zline", "zebra lines along z"}, BY_LINES, line_setup, .line_axes = 4},
    [SMOOTH_ALTLINE] = {{"altline", "zebra lines along each axis in turn"},
                        BY_LINES,
                        line_setup,
                        .line_axes = 7},
    [SMOOTH_ILU] = {{"ilu", "incomplete LU; on nine points in 2D"}, BY_FACTORS, .setup = ilu_setup},
    [SMOOTH_PLANE] = {{"plane", "zebra xy planes, each by a 2D cycle, with coarsening along z"},
                      BY_PLANES,
                      .setup = plane_setup},
};
const Family smoother_family = FAMILY_OF(smoothers);

static const Choice orderings[] = {
    [ORDER_LEX] = {"lex", "x fastest"},
    [ORDER_REVERSE] = {"reverse", "the same, backwards"},
    [ORDER_RED_BLACK] = {"red-black", "the nodes with an even index sum first"},
    [ORDER_FOUR_COLOR] = {"four-color", "by the parity of each index, x fastest"},
    [ORDER_DOWNSTREAM] = {"downstream", "along the wind"},
};
const Family ordering_family = FAMILY_OF(orderings);

bool relaxation_create(Scope *scope, const Smoother *smoother, const Stencil *a, double omega,
                       Ordering ordering, Relaxation *r) {
    *r = (Relaxation){smoother, a, omega, smoother->takes_ordering ? ordering : smoother->ordering,
                      .operations = (2.0 * a->count + 2) * (double)layout_points(&a->layout)};
    return smoother->setup(scope, r);
}
