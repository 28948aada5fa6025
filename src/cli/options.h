/* The one table of options. It drives the command line, problem files, --help and completion. */
#pragma once

#include "base/family.h"

typedef enum {
    OPT_PROBLEM,
    OPT_EQUATION,
    OPT_DOMAIN,
    OPT_COORDINATES,
    OPT_GEOMETRY,
    OPT_MESH,
    OPT_UNKNOWNS,
    OPT_LEFT,
    OPT_RIGHT,
    OPT_BOTTOM,
    OPT_TOP,
    OPT_FRONT,
    OPT_BACK,
    OPT_BOUNDARY,
    OPT_ON,
    OPT_LET,
    OPT_SET,
    OPT_EXACT,
    OPT_MANUFACTURE,
    OPT_REGION,
    OPT_HOMOGENEOUS,
    OPT_MATRIX,
    OPT_RHS,
    OPT_N,
    OPT_SIZE,
    OPT_REFINE,
    OPT_MAP_X,
    OPT_MAP_Y,
    OPT_MAP_Z,
    OPT_DISCRETIZATION,
    OPT_SCHEME,
    OPT_NEUMANN,
    OPT_DELTA,
    OPT_IMPROVE,
    OPT_COEFFICIENTS,
    OPT_ACCURACY,
    OPT_MAX_UNKNOWNS,
    OPT_ESTIMATE,
    OPT_SOLVER,
    OPT_PRECOND,
    OPT_ORDERING,
    OPT_OMEGA,
    OPT_EXTRAPOLATE,
    OPT_DROP_TOL,
    OPT_RESTART,
    OPT_TOL,
    OPT_MAX_ITERATIONS,
    OPT_ITERATIONS,
    OPT_INITIAL,
    OPT_SEED,
    OPT_THREADS,
    OPT_CYCLE,
    OPT_SMOOTHER,
    OPT_PRE,
    OPT_POST,
    OPT_SWEEPS,
    OPT_LEVELS,
    OPT_RESTRICTION,
    OPT_INTERPOLATION,
    OPT_COARSE,
    OPT_COARSENING,
    OPT_AMG,
    OPT_JACOBIAN,
    OPT_LINE_SEARCH,
    OPT_CONTINUE,
    OPT_FOLLOW,
    OPT_TIME,
    OPT_STEPPER,
    OPT_STEPS,
    OPT_DT,
    OPT_TIME_TOL,
    OPT_TIMES,
    OPT_VARY,
    OPT_HISTORIES,
    OPT_SPECTRUM,
    OPT_MODES,
    OPT_SYMBOL,
    OPT_DERIVATIVE,
    OPT_POINTS,
    OPT_AT,
    OPT_TEST,
    OPT_H,
    OPT_COUNT,
    OPT_WHICH,
    OPT_SHIFT,
    OPT_METHOD,
    OPT_TRANSFORM,
    OPT_WEIGHT,
    OPT_MASS,
    OPT_HISTORY,
    OPT_FORMAT,
    OPT_QUIET,
    OPT_VERBOSE,
    OPT_COLUMNS,
    OPT_INNER,
    OPT_PLOT_X,
    OPT_PLOT_Y,
    OPT_ALGEBRAIC_ERROR,
    OPT_EXPORT_LEVELS,
    OPT_PROBE,
    OPT_MEASURE,
    OPT_OUTPUT,
    OPT_EXPORT_MATRIX,
    OPT_EXPORT_RHS,
    OPT_PLOT,
    OPT_PLOT_SOLUTION,
    OPT_HELP,
    OPT_VERSION,
    OPTION_COUNT
} OptionId;

/* The commands that read an option. */
enum {
    IN_SOLVE = 1,
    IN_STUDY = 2,
    IN_ANALYZE = 4,
    IN_LFA = 8,
    IN_EIG = 16,
    IN_STENCIL = 32,
    IN_LIST = 64,
    IN_SHOW = 128
};

typedef struct {
    const char *name;
    const char *value; /* what --help calls its value; NULL for a flag */
    const char *help;
    unsigned commands;
    bool repeats;
    bool command_line_only; /* a problem file may not set it */
    const Family *family;
} Option;

extern const Option options[OPTION_COUNT];
extern const Family jacobian_family, line_search_family, which_family;

/* -1 if there is none of that name, whatever the case. */
int option_find(const char *name);
