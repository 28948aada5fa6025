/* The linear solvers and preconditioners: one row of a table each. */
#pragma once

#include "linalg/sweep.h"
#include "linear/monitor.h"
#include "multigrid/grid/hierarchy.h"
#include "multigrid/matrices.h"

typedef struct Solver Solver;

/* The settings that a method reads, and what it needs. */
enum {
    USES_OMEGA = 1,
    USES_ORDERING = 2,
    USES_PRECOND = 4,
    USES_RESTART = 8,
    USES_MULTIGRID = 16,
    NEEDS_SYMMETRY = 32,
    IS_EXACT = 64,
    USES_FILL = 256,
    USES_SHAPE = 16384, /* of a cycle: its kind, sweeps and levels */
    USES_INTERVAL = 512,
    USES_DEGREE = 1024,
    USES_SHIFTS = 2048,
    USES_BLOCKS = 4096,
    SEES_SCALING = 8192, /* it would do something else on a diagonally similar bare matrix */
    USES_AMG = 128       /* and of the settings of a cycle, those that need no grid */
};

/* What a Krylov method reports when it returns to have its residual verified. */
typedef struct {
    double estimate;
    const char *breakdown; /* or NULL */
    bool restarts;         /* it has used a whole restart cycle */
} KrylovResult;

typedef struct {
    Choice choice;
    unsigned traits;
    bool (*setup)(Solver *solver);
    /* A stationary method takes one step, and returns the norm of the new residual. */
    double (*step)(Solver *solver, double *u, const double *b, StepStart start);
    /* A Krylov method starts from the true residual in solver->r, and iterates for as long as
     * monitor_estimate allows. */
    KrylovResult (*iterate)(Solver *solver, Monitor *monitor, double *u);
} SolverKind;

typedef struct {
    Choice choice;
    unsigned traits;
    bool (*setup)(Solver *solver); /* sets solver->inverse */
} PrecondKind;

enum {
    SOLVER_AUTO,
    SOLVER_RICHARDSON,
    SOLVER_JACOBI,
    SOLVER_GS,
    SOLVER_SOR,
    SOLVER_SSOR,
    SOLVER_MG,
    SOLVER_SD,
    SOLVER_CG,
    SOLVER_MINRES,
    SOLVER_GMRES,
    SOLVER_BICGSTAB,
    SOLVER_DIRECT,
    SOLVER_FFT,
    SOLVER_AMG,
    SOLVER_CHEBYSHEV,
    SOLVER_ADI,
    SOLVER_FAS,
    SOLVER_SMOOTHER /* any other of their table */
};
enum {
    PRECOND_NONE,
    PRECOND_JACOBI,
    PRECOND_TRIDIAGONAL,
    PRECOND_SSOR,
    PRECOND_IC,
    PRECOND_ILU,
    PRECOND_MG,
    PRECOND_AMG,
    PRECOND_BLOCK,
    PRECOND_SHIFTED,
    PRECOND_COUPLED,
    PRECOND_DIRECT,
    PRECOND_MIC,
    PRECOND_MILU,
    PRECOND_SCHWARZ,
    PRECOND_SMOOTHER /* any other of their table */
};
enum { AMG_CLASSICAL, AMG_AGGREGATION, AMG_AGGRESSIVE, AMG_PAIRWISE };
extern const SolverKind solver_kinds[];
extern const PrecondKind precond_kinds[];
extern const Family solver_family, precond_family, amg_family;

typedef enum {
    OMEGA_USUAL,
    OMEGA_GIVEN,
    OMEGA_BEST,
    OMEGA_NOT_FOUND /* the best was asked for */
} OmegaRule;

/* What the user named. Anything else is UNNAMED, NULL or NaN. */
typedef struct {
    int solver, precond, restart, amg;
    OmegaRule omega_rule;
    double extrapolation; /* of a stationary method; 0 for none, and NaN for the best */
    bool fills;           /* incomplete factors, down to this: */
    double drop_tolerance;
    const Smoother *sweeper; /* of SOLVER_SMOOTHER, or else of PRECOND_SMOOTHER */
    int shifts;              /* of ADI */
    int blocks[3], overlap;  /* of Schwarz's method: along each axis, or just a count; 0 for none */
    double strength;         /* of algebraic multigrid */
    LinearMap earlier_inverse; /* of a matrix like this one, for `auto`; or it has no function */
    MultigridOptions mg;       /* its omega and ordering serve every method */
} Method;

Method method_unnamed(void);
static inline bool method_is_named(const Method *method) {
    return method->solver != SOLVER_AUTO || method->precond != UNNAMED || method->mg.smoother;
}

static inline void fill_unnamed(int *setting, int value) {
    if (*setting == UNNAMED)
        *setting = value;
}
unsigned method_traits(const Method *method);
/* The row of "none" if its solver takes no preconditioner. */
const PrecondKind *precond_of(const Method *method);
const char *precond_name(const Method *method);

/* Must its preconditioner be symmetric, where the matrix is? */
static inline bool needs_symmetric_inverse(const Method *method) {
    return solver_kinds[method->solver].traits & NEEDS_SYMMETRY ||
           method->solver == SOLVER_CHEBYSHEV;
}

/* The one that it sweeps with, alone or in a cycle; NULL if none is named. */
const Smoother *method_smoother(const Method *method);

/* For Jacobi's or Richardson's method: is M the diagonal, or the identity? */
static inline bool has_diagonal_splitting(const Method *method) {
    return method->solver == SOLVER_JACOBI ||
           (method->precond <= PRECOND_JACOBI && method->solver != SOLVER_SMOOTHER);
}

static inline double omega_or_one(const Method *method) {
    return isnan(method->mg.omega) ? 1 : method->mg.omega;
}

/* The parts of a Method. Those of a cycle come last. */
typedef enum {
    SETTING_SOLVER,
    SETTING_PRECOND,
    SETTING_EXTRAPOLATE,
    SETTING_DROP_TOL,
    SETTING_RESTART,
    SETTING_SHIFTS,
    SETTING_BLOCKS,
    SETTING_ORDERING,
    SETTING_INTERVAL,
    SETTING_DEGREE,
    SETTING_OMEGA,
    SETTING_CYCLE,
    SETTING_SMOOTHER,
    SETTING_SWEEPS,
    SETTING_LEVELS,
    SETTING_RESTRICTION,
    SETTING_INTERPOLATION,
    SETTING_COARSE,
    SETTING_COARSENING,
    SETTING_FMG_INTERPOLATION,
    SETTING_AMG,
    SETTING_STRENGTH,
    SETTING_COARSEST,
    SETTING_COUNT
} Setting;

/* For each setting, why it did not take effect, in a constant text; NULL if it did. The text is
 * empty if the method has no such part. */
typedef struct {
    const char *why[SETTING_COUNT];
} Unheeded;

/* As far as the tables tell. A set-up knows more. */
Unheeded unheeded_by_traits(const Method *method);

/* What a solver says of itself. */
typedef struct {
    const char *description;
    const char *label; /* in one word, such as "cg+mg:V(2+2):rbgs" */
    const char *name;  /* of its row in the table */
    Unheeded unheeded;
} Account;

struct Solver {
    Scope *scope;
    const LinearSystem *system;
    const Operator *a;
    const SolverKind *kind;
    const PrecondKind *precond;
    Method method;
    LinearMap inverse; /* M^-1; no function if there is none */
    Multigrid *mg;
    bool is_singular;        /* elimination met a zero pivot */
    double omega;            /* u += omega M^-1 r */
    double extrapolation;    /* the factor in that omega which --extrapolate has added, or 0 */
    double relaxation_omega; /* that of SOR sweeps, which is part of M; 0 without them */
    double operations;       /* of one iteration of a stationary method */
    Interval interval;       /* of Chebyshev's iteration */
    double *r, **work;
    void *state;
    Unheeded unheeded;
    const char *details; /* such as ", omega = 1.9" */
};

/* Does its M^-1 depend on the residual? */
static inline bool is_flexible(const Solver *solver) {
    return solver->mg && solver->mg->shape.kind == CYCLE_K && solver->mg->level_count > 2;
}

/* The method must name its solver, and all that this reads. */
Solver *solver_create(Scope *scope, const LinearSystem *system, const Method *method);
const char *solver_describe(const Solver *solver);
/* It outlives the solver. */
Account solver_account(Scope *scope, const Solver *solver);
/* One for each level of its cycle, which it must have. NULL after an error. */
const LevelMatrices *solver_level_matrices(Scope *scope, const Solver *solver);
/* Iterates until the monitor stops it. `zero` says that u is 0. */
void solver_run(Solver *solver, Monitor *monitor, double *u, bool zero, double slowest_rate);
/* Does its first iteration from zero set u without reading it? */
bool solver_overwrites(const Solver *solver);

/* out = M^-1 in, or in itself if there is no preconditioner. */
static inline const double *precondition(const Solver *solver, double *out, const double *in) {
    if (!solver->inverse.apply)
        return in;
    map_apply(&solver->inverse, out, in);
    return out;
}

/* The rows of the tables. */
bool richardson_setup(Solver *solver), jacobi_solver_setup(Solver *solver),
    relaxation_setup(Solver *solver), multigrid_setup(Solver *solver), direct_setup(Solver *solver),
    fft_setup(Solver *solver), descent_setup(Solver *solver), minres_setup(Solver *solver),
    gmres_setup(Solver *solver), bicgstab_setup(Solver *solver), chebyshev_setup(Solver *solver),
    adi_setup(Solver *solver), schwarz_setup(Solver *solver);
double correction_step(Solver *solver, double *u, const double *b, StepStart start);
double relaxation_step(Solver *solver, double *u, const double *b, StepStart start);
double multigrid_step(Solver *solver, double *u, const double *b, StepStart start);
KrylovResult descent_iterate(Solver *solver, Monitor *monitor, double *u),
    minres_iterate(Solver *solver, Monitor *monitor, double *u),
    gmres_iterate(Solver *solver, Monitor *monitor, double *u),
    bicgstab_iterate(Solver *solver, Monitor *monitor, double *u),
    chebyshev_iterate(Solver *solver, Monitor *monitor, double *u);
bool factors_setup(Solver *solver), extrapolation_setup(Solver *solver),
    correction_setup(Solver *solver), amg_setup(Solver *solver), block_setup(Solver *solver),
    shifted_setup(Solver *solver), coupled_setup(Solver *solver);
bool sparse_cycle_setup(Solver *solver, bool algebraic);
bool team_cycle_setup(Solver *solver, bool has_blocks);
double sparse_cycle_step(Solver *solver, double *u, const double *b, StepStart start);
/* If the solver's cycle has just one level, all its settings are unheeded for this reason. */
void note_idle_cycle(Solver *solver, const char *why);
/* Adds to the error what would do without the diagonal. It is false. */
bool advise_on_zero_diagonal(const Solver *solver);
bool suits_aggressive_level(const Scope *scope, const LinearSystem *system);
/* Has the system a hierarchy with its multipliers, and is the convection weak enough for it? */
bool suits_coupled_cycle(const LinearSystem *system);

/* For a solver that sweeps: Young's omega where his theory holds, and otherwise the best in a
 * trial. If that would take too long, it is Young's all the same, and *is_best is false. */
bool best_relaxation(Scope *scope, const Solver *solver, double *omega, bool *is_best);
/* Why the solver cannot use a cycle of this shape, or NULL. */
const char *shape_obstacle(const Solver *solver, CycleShape shape);
bool diagonal_setup(Solver *solver), tridiagonal_setup(Solver *solver),
    incomplete_setup(Solver *solver);
