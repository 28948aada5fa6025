#include "multigrid/grid/smoother.h"

const Smoother smoothers[] = {
    [SMOOTH_JACOBI] = {{"jacobi", "damped Jacobi"}, jacobi_setup, .reach = BY_POINTS},
    [SMOOTH_GS] = {{"gs", "Gauss-Seidel, in any --ordering"},
                   gauss_seidel_setup,
                   .reach = BY_POINTS,
                   .takes_ordering = true},
    [SMOOTH_RBGS] = {{"rbgs", "red-black Gauss-Seidel"},
                     gauss_seidel_setup,
                     .reach = BY_POINTS,
                     .ordering = ORDER_RED_BLACK},
    [SMOOTH_SOR] = {{"sor", "over-relaxed Gauss-Seidel, in any --ordering"},
                    gauss_seidel_setup,
                    .reach = BY_POINTS,
                    .takes_ordering = true},
    [SMOOTH_FOUR_COLOR] = {{"four-color", "Gauss-Seidel in four colours, or eight in 3D"},
                           gauss_seidel_setup,
                           .reach = BY_POINTS,
                           .ordering = ORDER_FOUR_COLOR},
    [SMOOTH_XLINE] = {{"xline", "zebra lines along x"},
                      line_setup,
                      .reach = BY_LINES,
                      .line_axes = 1},
    [SMOOTH_YLINE] = {{"yline", "zebra lines along y"},
                      line_setup,
                      .reach = BY_LINES,
                      .line_axes = 2},
    [SMOOTH_ZLINE] = {{"zline", "zebra lines along z"},
                      line_setup,
                      .reach = BY_LINES,
                      .line_axes = 4},
    [SMOOTH_ALTLINE] = {{"altline", "zebra lines along each axis in turn"},
                        line_setup,
                        .reach = BY_LINES,
                        .line_axes = 7},
    [SMOOTH_ILU] = {{"ilu", "incomplete LU; on nine points in 2D"}, ilu_setup, .reach = BY_FACTORS},
    [SMOOTH_PLANE] = {{"plane", "zebra xy planes, each by a 2D cycle, with coarsening along z"},
                      plane_setup,
                      .reach = BY_PLANES},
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
