#include "multigrid/grid/smoother.h"

#include "base/text.h"

#define POINTS gauss_seidel_setup, successive_setup, successive_symbol, .reach = BY_POINTS
#define LINES                                                                                      \
    line_setup, successive_setup, successive_symbol, BY_LINES, ORDER_ZEBRA, .takes_ordering = true

// clang-format off
const Smoother smoothers[] = {
    [SMOOTH_JACOBI] = {{"jacobi", "damped Jacobi"},
                       jacobi_setup, damped_jacobi_setup, jacobi_symbol,
                       .is_simultaneous = true, .is_damped = true},
    [SMOOTH_GS] = {{"gs", "Gauss-Seidel, in any --ordering"}, POINTS, .takes_ordering = true},
    [SMOOTH_RBGS] = {{"rbgs", "red-black Gauss-Seidel"}, POINTS, ORDER_RED_BLACK},
    [SMOOTH_SOR] = {{"sor", "over-relaxed Gauss-Seidel, in any --ordering"}, POINTS,
                    .takes_ordering = true, .over_relaxes = true},
    [SMOOTH_FOUR_COLOR] = {{"four-color", "Gauss-Seidel in four colours, or eight in 3D"},
                           POINTS, ORDER_FOUR_COLOR},
    [SMOOTH_XLINE] = {{"xline", "Gauss-Seidel on lines along x"}, LINES, .line_axes = 1},
    [SMOOTH_YLINE] = {{"yline", "the same along y"}, LINES, .line_axes = 2},
    [SMOOTH_ZLINE] = {{"zline", "the same along z"}, LINES, .line_axes = 4},
    [SMOOTH_ALTLINE] = {{"altline", "the same along each axis in turn"}, LINES, .line_axes = 7},
    [SMOOTH_ILU] = {{"ilu", "incomplete LU; with the corners in 2D"},
                    ilu_setup, sparse_ilu_setup, ilu_symbol, BY_FACTORS, .is_simultaneous = true},
    [SMOOTH_PLANE] = {{"plane", "zebra xy planes, with coarsening along z"},
                      plane_setup, successive_setup, NULL, BY_PLANES, .ordering = ORDER_ZEBRA},
    [SMOOTH_SGS] = {{"sgs", "a Gauss-Seidel sweep each way"}, POINTS, ORDER_SYMMETRIC},
    [SMOOTH_SSOR] = {{"ssor", "an SOR sweep each way"}, POINTS, ORDER_SYMMETRIC, .over_relaxes = true},
    [SMOOTH_L1_JACOBI] = {{"l1-jacobi", "Jacobi, with the 1-norm of each row as its diagonal"},
                          l1_jacobi_setup, l1_jacobi_setup, l1_jacobi_symbol, .is_simultaneous = true},
    [SMOOTH_CHEBYSHEV] = {{"chebyshev", "Chebyshev's polynomial of --degree, on --interval"},
                          chebyshev_smoother_setup, chebyshev_smoother_setup, chebyshev_symbol,
                          .is_simultaneous = true, .is_polynomial = true},
};
// clang-format on
const Family smoother_family = FAMILY_OF(smoothers);

static const Choice orderings[] = {
    [ORDER_LEX] = {"lex", "x fastest"},
    [ORDER_REVERSE] = {"reverse", "the same, backwards"},
    [ORDER_RED_BLACK] = {"red-black",
                         "the nodes with an even index sum first; on a mesh, by colours"},
    [ORDER_FOUR_COLOR] = {"four-color", "by the parity of each index, x fastest"},
    [ORDER_DOWNSTREAM] = {"downstream", "along the flow"},
    [ORDER_SYMMETRIC] = {"symmetric", "lex and then reverse, as one sweep"},
    [ORDER_ZEBRA] = {"zebra", "the even lines, and then the odd ones"},
};
const Family ordering_family = FAMILY_OF(orderings);

const char *describe_sweeps(Scope *scope, const Smoother *smoother, SweepSettings s,
                            const char *kind) {
    const Ordering ordering = ordering_for(smoother, s.ordering);
    const char *name = smoother->choice.name;
    if (smoother->takes_ordering && ordering != ORDER_ZEBRA)
        name = text_format(scope, "%s %s", orderings[ordering].name, name);
    if (!smoother->is_polynomial)
        return text_format(scope, "%s %s with omega = %.4g", name, kind, s.omega);
    const char *interval = s.interval.high > 0
                               ? text_format(scope, "[%.6g, %.6g]", s.interval.low, s.interval.high)
                               : "estimated intervals";
    return text_format(scope, "%s %s of degree %d on %s", name, kind,
                       s.degree ? s.degree : USUAL_DEGREE, interval);
}
