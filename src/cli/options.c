#include "cli/options.h"

#include "eigen/eigen.h"
#include "io/report/report.h"
#include "run/discretizations.h"
#include "run/guess.h"

static const Choice jacobians[] = {{"exact", "by symbolic differentiation"},
                                   {"free", "products by differences of the residual"}};
static const Choice line_searches[] = {
    {"backtrack", "damp the steps, and try other starts if need be"}, {"none", "take full steps"}};
static const Choice ends[] = {{"smallest", "the low end of the spectrum"},
                              {"largest", "the high end"}};
static const Choice estimates[] = {
    [ESTIMATE_AUTO] = {"auto", "if no method is named, up to 250000 unknowns"},
    [ESTIMATE_ON] = {"on", "whatever it costs"},
    [ESTIMATE_OFF] = {"off", "never"}};
static const Choice transforms[] = {{"inverse", "steps with the inverse of the shifted matrix"},
                                    {"none", "steps with the matrix itself"}};
static const Choice switches[] = {{"off", "leave them out"}, {"on", "draw them"}};
static const Family switch_family = FAMILY_OF(switches), estimate_family = FAMILY_OF(estimates),
                    transform_family = FAMILY_OF(transforms);
const Family jacobian_family = FAMILY_OF(jacobians), line_search_family = FAMILY_OF(line_searches),
             which_family = FAMILY_OF(ends);

enum {
    SOLVING = IN_SOLVE | IN_STUDY,
    ITERATING = SOLVING | IN_ANALYZE,
    SMOOTHING = ITERATING | IN_LFA,
    POSING = SMOOTHING | IN_EIG,
    EIGEN = IN_EIG | IN_STUDY,
    ANY = POSING | IN_STENCIL | IN_LIST | IN_SHOW
};

#define OPTION(name_, value_, help_, ...)                                                          \
    { .name = name_, .value = value_, .help = help_, .commands = __VA_ARGS__ }
#define NOT_IN_FILES .command_line_only = true

// clang-format off
const Option options[OPTION_COUNT] = {
    [OPT_PROBLEM] = OPTION("problem", "NAME", "a built-in problem or a problem file",
        POSING, NOT_IN_FILES),
    [OPT_EQUATION] = OPTION("equation", "'LHS = RHS'", "such as '-laplace(u) + u_x = 1'",
        POSING, .repeats = true),
    [OPT_DOMAIN] = OPTION("domain", "BOX", "[a,b], [a,b]x[c,d] or three; default: the unit box",
        POSING),
    [OPT_COORDINATES] = OPTION("coordinates", "NAME", "default cartesian", POSING, .family = &coordinates_family),
    [OPT_GEOMETRY] = OPTION("geometry", "SHAPE", "such as 'disc(0,0,3) - disc(0,0,1)', for Gmsh",
        POSING),
    [OPT_MESH] = OPTION("mesh", "FILE", "a Gmsh .msh file", POSING),
    [OPT_UNKNOWNS] = OPTION("unknowns", "NAMES", "of a system, such as u,v,p; default u", POSING),
    [OPT_LEFT] = OPTION("left", "CONDITION", "at low x: an equation in u and u_n, or periodic",
        POSING),
    [OPT_RIGHT] = OPTION("right", "CONDITION", "at high x", POSING),
    [OPT_BOTTOM] = OPTION("bottom", "CONDITION", "at low y", POSING),
    [OPT_TOP] = OPTION("top", "CONDITION", "at high y", POSING),
    [OPT_FRONT] = OPTION("front", "CONDITION", "at low z", POSING),
    [OPT_BACK] = OPTION("back", "CONDITION", "at high z", POSING),
    [OPT_BOUNDARY] = OPTION("boundary", "CONDITION", "on all other sides; default u = exact, or 0",
        POSING),
    [OPT_ON] = OPTION("on", "'WHERE: CONDITION'", "on a group, or where a test of x, y, z holds",
        POSING, .repeats = true),
    [OPT_LET] = OPTION("let", "NAME=EXPR", "define a name, or f(a, b); @FILE reads nodal data",
        POSING, .repeats = true),
    [OPT_SET] = OPTION("set", "NAME=EXPR", "replace a definition", POSING, .repeats = true),
    [OPT_EXACT] = OPTION("exact", "EXPR", "the true solution, for the errors", POSING),
    [OPT_MANUFACTURE] = OPTION("manufacture", "EXPR", "the same, with sources added to make it so",
        POSING),
    [OPT_REGION] = OPTION("region", "EXPR", "solve only where this is true", POSING),
    [OPT_HOMOGENEOUS] = OPTION("homogeneous", NULL, "zero source and boundary data", POSING),
    [OPT_MATRIX] = OPTION("matrix", "FILE", "a Matrix Market file in place of a PDE; - for stdin",
        ITERATING | IN_EIG, NOT_IN_FILES),
    [OPT_RHS] = OPTION("rhs", "FILE", "its right-hand sides; default A times ones",
        ITERATING, NOT_IN_FILES),

    [OPT_N] = OPTION("n", "N", "intervals: 64, 200x50 or 32x32x8",
        POSING),
    [OPT_SIZE] = OPTION("size", "EXPR", "the length of the edges of a geometry's mesh", POSING),
    [OPT_REFINE] = OPTION("refine", "K", "halve all edges so many times", POSING),
    [OPT_MAP_X] = OPTION("map-x", "EXPR", "grade the grid by an increasing function of s in [0,1]",
        POSING),
    [OPT_MAP_Y] = OPTION("map-y", "EXPR", "the same along y", POSING),
    [OPT_MAP_Z] = OPTION("map-z", "EXPR", "the same along z", POSING),
    [OPT_DISCRETIZATION] = OPTION("discretization", "NAME", "default fd; p2 on a mesh",
        POSING, .family = &discretization_family),
    [OPT_SCHEME] = OPTION("scheme", "NAME", "first derivatives; default fitted",
        POSING, .family = &scheme_family),
    [OPT_NEUMANN] = OPTION("neumann", "NAME", "the formula for u_n; default ghost",
        ITERATING, .family = &neumann_family),
    [OPT_DELTA] = OPTION("delta", "X", "the weight of supg: a number, coth or auto", POSING),
    [OPT_IMPROVE] = OPTION("improve", "NAME", "raise the order with further solves",
        SOLVING, .family = &improvement_family),
    [OPT_COEFFICIENTS] = OPTION("coefficients", "NAME", "default sample", POSING, .family = &coefficients_family),

    [OPT_ACCURACY] = OPTION("accuracy", "X", "refine until the relative error is below this", SOLVING | IN_EIG),
    [OPT_MAX_UNKNOWNS] = OPTION("max-unknowns", "K", "and give up beyond so many", SOLVING | IN_EIG),
    [OPT_ESTIMATE] = OPTION("estimate", "NAME", "the error of the grid; default auto", SOLVING | IN_EIG,
        .family = &estimate_family),

    [OPT_SOLVER] = OPTION("solver", "NAME", "default auto",
        SMOOTHING, .family = &solver_family),
    [OPT_PRECOND] = OPTION("precond", "NAME", "default none", ITERATING, .family = &precond_family),
    [OPT_ORDERING] = OPTION("ordering", "NAME", "of a sweep; default lex, or zebra for lines",
        SMOOTHING, .family = &ordering_family),
    [OPT_OMEGA] = OPTION("omega", "X", "the relaxation factor, or auto", SMOOTHING),
    [OPT_EXTRAPOLATE] = OPTION("extrapolate", "X", "u + X (sweep(u) - u); a number or auto", ITERATING),
    [OPT_DROP_TOL] = OPTION("drop-tol", "X", "ic and ilu keep fill above this; 0 keeps all", ITERATING),
    [OPT_INTERVAL] = OPTION("interval", "A,B", "of chebyshev, in D^-1 A; default: estimated", SMOOTHING),
    [OPT_DEGREE] = OPTION("degree", "K", "of a sweep of chebyshev; default 2", SMOOTHING),
    [OPT_SHIFTS] = OPTION("shifts", "K", "in a cycle of adi; default 1", ITERATING),
    [OPT_BLOCKS] = OPTION("blocks", "N", "of schwarz: 8x8 on a grid, or a count", ITERATING),
    [OPT_OVERLAP] = OPTION("overlap", "K", "widens each block by so many nodes; default 1", ITERATING),
    [OPT_RESTART] = OPTION("restart", "K", "the basis size of GMRES; default 30, 0 for no restart",
        ITERATING),
    [OPT_TOL] = OPTION("tol", "X", "the relative residual to reach; default 1e-8",
        ITERATING | IN_EIG),
    [OPT_MAX_ITERATIONS] = OPTION("max-iterations", "K", "give up after so many", SOLVING | IN_EIG),
    [OPT_ITERATIONS] = OPTION("iterations", "K", "run exactly so many", ITERATING),
    [OPT_INITIAL] = OPTION("initial", "GUESS", "zero, random, an expression or @FILE", SMOOTHING),
    [OPT_SEED] = OPTION("seed", "K", "of the random guess; default 1", POSING),
    [OPT_THREADS] = OPTION("threads", "K", "default: all the cores at hand", POSING),

    [OPT_CYCLE] = OPTION("cycle", "NAME", "default V",
        SMOOTHING, .family = &cycle_family),
    [OPT_SMOOTHER] = OPTION("smoother", "NAME", "default: to suit the operator",
        SMOOTHING, .family = &smoother_family),
    [OPT_PRE] = OPTION("pre", "K", "sweeps before the coarse correction", SMOOTHING),
    [OPT_POST] = OPTION("post", "K", "sweeps after it", SMOOTHING),
    [OPT_SWEEPS] = OPTION("sweeps", "K", "sets both --pre and --post", SMOOTHING),
    [OPT_LEVELS] = OPTION("levels", "K", "the number of grids, the finest included", SMOOTHING),
    [OPT_RESTRICTION] = OPTION("restriction", "NAME", "default full",
        SMOOTHING, .family = &restriction_family),
    [OPT_INTERPOLATION] = OPTION("interpolation", "NAME", "default: to suit each level",
        SMOOTHING, .family = &interpolation_family),
    [OPT_FMG_INTERPOLATION] = OPTION("fmg-interpolation", "NAME", "of the solutions; default cubic", ITERATING, .family = &fmg_interpolation_family),
    [OPT_COARSE] = OPTION("coarse", "NAME", "coarse operators; default: to suit each level",
        SMOOTHING, .family = &coarse_family),
    [OPT_COARSENING] = OPTION("coarsening", "NAME", "default full, if a smoother is named",
        SMOOTHING, .family = &coarsening_family),
    [OPT_AMG] = OPTION("amg", "NAME", "the algebraic coarsening; default: to suit the problem",
        ITERATING, .family = &amg_family),
    [OPT_STRENGTH] = OPTION("strength", "X", "the threshold of a strong coupling, in amg", ITERATING),
    [OPT_COARSEST] = OPTION("coarsest", "K", "a level with so few unknowns is the last", ITERATING),

    [OPT_JACOBIAN] = OPTION("jacobian", "NAME", "default exact",
        SOLVING, .family = &jacobian_family),
    [OPT_LINE_SEARCH] = OPTION("line-search", "NAME", "default backtrack",
        SOLVING, .family = &line_search_family),
    [OPT_CONTINUE] = OPTION("continue", "NAME=LIST", "solve for each value, from the last solution", SOLVING),
    [OPT_FOLLOW] = OPTION("follow", "NAME=A,B", "follow the solutions from A, round folds", IN_SOLVE),

    [OPT_TIME] = OPTION("time", "T", "the end, an interval [t0,T], or steady",
        POSING),
    [OPT_STEPPER] = OPTION("stepper", "NAME", "default auto", SMOOTHING, .family = &stepper_family),
    [OPT_STEPS] = OPTION("steps", "K", "take so many equal steps; default: they adapt", SMOOTHING),
    [OPT_DT] = OPTION("dt", "X", "or steps of this length", SMOOTHING),
    [OPT_TIME_TOL] = OPTION("time-tol", "X", "the error of an adaptive step; default 1e-5", SOLVING),
    [OPT_UNTIL] = OPTION("until", "TEST", "end when this holds, such as 'maximum(u) > 200'", SOLVING),
    [OPT_TIMES] = OPTION("times", "LIST", "print rows and save frames at just these", SOLVING),

    [OPT_VARY] = OPTION("vary", "KEY=LIST", "a,b,c or 16..1024 or 0.5:0.1:1.9",
        IN_STUDY | IN_ANALYZE | IN_LFA, .repeats = true, NOT_IN_FILES),
    [OPT_HISTORIES] = OPTION("histories", NULL, "print the residual histories instead", IN_STUDY),
    [OPT_SPECTRUM] = OPTION("spectrum", NULL, "list all eigenvalues", IN_ANALYZE),
    [OPT_MODES] = OPTION("modes", NULL, "list how one iteration damps each sine mode", IN_ANALYZE),
    [OPT_SYMBOL] = OPTION("symbol", NULL, "list the factors over the frequencies", IN_LFA),
    [OPT_DERIVATIVE] = OPTION("derivative", "K", "the order of the derivative", IN_STENCIL),
    [OPT_POINTS] = OPTION("points", "LIST", "the points, in units of h", IN_STENCIL),
    [OPT_AT] = OPTION("at", "X[,Y[,Z]]", "where the stencil is taken", IN_LFA | IN_STENCIL),
    [OPT_TEST] = OPTION("test", "EXPR", "try the weights on this function, at x = 0", IN_STENCIL),
    [OPT_H] = OPTION("h", "LIST", "with these spacings; default 0.1 to 1e-5", IN_STENCIL),

    [OPT_COUNT] = OPTION("count", "K", "how many eigenvalues; default 6",
        EIGEN),
    [OPT_WHICH] = OPTION("which", "NAME", "default smallest", EIGEN, .family = &which_family),
    [OPT_SHIFT] = OPTION("shift", "X", "find those nearest to this instead; may be complex", EIGEN),
    [OPT_METHOD] = OPTION("method", "NAME", "default auto", EIGEN, .family = &eigen_family),
    [OPT_TRANSFORM] = OPTION("transform", "NAME", "for lanczos and arnoldi; default inverse",
        EIGEN, .family = &transform_family),
    [OPT_WEIGHT] = OPTION("weight", "EXPR", "W of L u = lambda W u; default 1", EIGEN),
    [OPT_MASS] = OPTION("mass", "FILE", "B of A x = lambda B x, with --matrix",
        EIGEN, NOT_IN_FILES),
    [OPT_HISTORY] = OPTION("history", NULL, "show the convergence", IN_EIG),

    [OPT_FORMAT] = OPTION("format", "NAME", "default table",
        POSING | IN_STENCIL, .family = &format_family),
    [OPT_QUIET] = OPTION("quiet", NULL, "the summary only", POSING | IN_STENCIL),
    [OPT_VERBOSE] = OPTION("verbose", NULL, "add the multigrid hierarchy; with --help, explain all", IN_SOLVE),
    [OPT_COLUMNS] = OPTION("columns", "LIST", "of a table or CSV; any key of the summary will do",
                           POSING | IN_STENCIL),
    [OPT_INNER] = OPTION("inner", NULL, "add the histories inside Newton's steps and time steps", SOLVING),
    [OPT_PLOT_X] = OPTION("plot-x", "COLUMN", "what --plot draws along x", SOLVING | IN_ANALYZE | IN_LFA),
    [OPT_PLOT_Y] = OPTION("plot-y", "LIST", "and along y", SOLVING | IN_ANALYZE | IN_LFA),
    [OPT_ALGEBRAIC_ERROR] = OPTION("algebraic-error", NULL, "add the distance from the discrete solution",
        SOLVING),
    [OPT_EXPORT_LEVELS] = OPTION("export-levels", "PREFIX", "save the matrices of a multigrid hierarchy",
        IN_SOLVE | IN_ANALYZE, NOT_IN_FILES),
    [OPT_PROBE] = OPTION("probe", "X[,Y[,Z]]", "the solution at a point", SOLVING, .repeats = true),
    [OPT_MEASURE] = OPTION("measure", "NAME=EXPR", "a number such as integral(u) or at(u_x, 0, 0)",
        SOLVING, .repeats = true),
    [OPT_FIELD] = OPTION("field", "NAME=EXPR", "a function to save and draw, such as -k*grad(u)", SOLVING | IN_EIG, .repeats = true),
    [OPT_CUT] = OPTION("cut", "X0,Y0,X1,Y1", "the values along a line", SOLVING, .repeats = true),
    [OPT_CUT_POINTS] = OPTION("cut-points", "K", "at so many points; default 101", SOLVING),
    [OPT_OUTPUT] = OPTION("output", "FILE", "save as .dat, .csv, .npy, .vtk, .vtu, .msh or .mtx",
        SOLVING | IN_EIG, NOT_IN_FILES),
    [OPT_EXPORT_MATRIX] = OPTION("export-matrix", "FILE", "save A in Matrix Market form",
        IN_SOLVE | IN_ANALYZE | IN_EIG, NOT_IN_FILES),
    [OPT_EXPORT_RHS] = OPTION("export-rhs", "FILE", "save b in Matrix Market form",
        IN_SOLVE | IN_ANALYZE, NOT_IN_FILES),
    [OPT_PLOT] = OPTION("plot", "FILE", "draw the result: .png, .svg, .pdf or a .gp script",
        POSING, NOT_IN_FILES),
    [OPT_PLOT_CUT] = OPTION("plot-cut", "FILE", "draw the values along the cuts", SOLVING, NOT_IN_FILES),
    [OPT_PLOT_SOLUTION] = OPTION("plot-solution", "FILE", "draw the solution, the modes, or a study's runs",
                                 SOLVING | IN_EIG, NOT_IN_FILES),
    [OPT_DRAW] = OPTION("draw", "LIST", "the unknowns and fields that a picture shows", SOLVING | IN_EIG),
    [OPT_VIEW] = OPTION("view", "AZIMUTH,ELEVATION", "of a solid, in degrees; default 30,25", SOLVING | IN_EIG),
    [OPT_WINDOW] = OPTION("window", "BOX", "the part that is shown; it cuts a solid open", SOLVING | IN_EIG),
    [OPT_RANGE] = OPTION("range", "A,B", "the values that the colours span", SOLVING | IN_EIG),
    [OPT_CONTOURS] = OPTION("contours", "K", "so many level lines; 0 for none", SOLVING | IN_EIG),
    [OPT_EDGES] = OPTION("edges", "NAME", "of the cells; default off", SOLVING | IN_EIG, .family = &switch_family),
    [OPT_TITLE] = OPTION("title", "TEXT", "of a picture of the solution or the cuts", SOLVING | IN_EIG),
    [OPT_HELP] = OPTION("help", NULL, "print this help", ANY, NOT_IN_FILES),
    [OPT_VERSION] = OPTION("version", NULL, "print the version and the libraries at hand",
        ANY, NOT_IN_FILES),
};
// clang-format on

int option_find(const char *name) {
    for (int id = 0; id < OPTION_COUNT; id++)
        if (text_equal_nocase(name, options[id].name))
            return id;
    return -1;
}
