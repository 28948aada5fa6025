/* What pdesolve-mpi takes, and by which of its two ways. */
#include "cli/request.h"
#include "cli/values.h"
#include "cluster/engine.h"
#include "expr/ranges.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

#include <float.h>

static OptionId first_given(const Settings *s, const OptionId *list, int count) {
    for (int k = 0; k < count; k++)
        if (is_given(s, list[k]))
            return list[k];
    return OPTION_COUNT;
}

static bool leave_options(Scope *scope, const Settings *s, const OptionId *list, int count) {
    const OptionId id = first_given(s, list, count);
    return id == OPTION_COUNT ||
           leave_to_plain(scope, text_format(scope, "--%s", options[id].name));
}

static bool has_output(const Settings *s, const char *ending) {
    return is_given(s, OPT_OUTPUT) && text_ends_with(s->value[OPT_OUTPUT].text, ending);
}

bool cluster_check(Scope *scope, const Settings *s, const Request *request) {
    static const OptionId unsupported[] = {
        OPT_IMPROVE,         OPT_EXPORT_MATRIX, OPT_EXPORT_RHS, OPT_PLOT,        OPT_PLOT_SOLUTION,
        OPT_ORDERING,        OPT_OMEGA,         OPT_LEVELS,     OPT_RESTRICTION, OPT_INTERPOLATION,
        OPT_COARSE,          OPT_COARSENING,    OPT_NEUMANN,    OPT_ACCURACY,    OPT_FOLLOW,
        OPT_EXTRAPOLATE,     OPT_DROP_TOL,      OPT_AMG,        OPT_STRENGTH,    OPT_COARSEST,
        OPT_ALGEBRAIC_ERROR, OPT_EXPORT_LEVELS, OPT_PLOT_CUT};
    if (!leave_options(scope, s, unsupported, COUNT_OF(unsupported)))
        return false;
    if (request->estimate == ESTIMATE_ON)
        return leave_to_plain(scope, "--estimate");
    if (request->method.mg.cycle > CYCLE_V)
        return leave_to_plain(scope, "cycles other than V");
    if (is_given(s, OPT_OUTPUT) && !has_output(s, ".npy") &&
        (request->matrix.path || !(has_output(s, ".pvtu") || has_output(s, ".pvd"))))
        return leave_to_plain(scope,
                              "output other than .pvtu, .pvd, and .npy for a grid or a matrix");
    if (request->matrix.path && is_given(s, OPT_INITIAL) && !setting_is(s, OPT_INITIAL, "zero"))
        return leave_to_plain(scope, "--initial with a matrix");
    warn_ignored(scope, s, OPT_THREADS, "each rank runs one thread");
    warn_ignored(scope, s, OPT_VERBOSE, "hypre does not show its hierarchy");
    return true;
}

/* Its warnings come when it is posed again, to be solved. */
static bool pose_quietly(Scope *scope, const Request *request, Model *model) {
    Trial trial;
    trial_begin(scope, &trial);
    pose_model(scope, request, model);
    return trial_end(&trial, EXCUSE_NOTHING);
}

static bool check_for_team(Scope *scope, const Settings *s, const Method *method) {
    static const OptionId unsupported[] = {OPT_SMOOTHER, OPT_BLOCKS, OPT_OVERLAP};
    static const bool has_solver[SOLVER_SMOOTHER + 1] = {
        [SOLVER_AUTO] = true,     [SOLVER_MG] = true,     [SOLVER_AMG] = true,
        [SOLVER_CG] = true,       [SOLVER_MINRES] = true, [SOLVER_GMRES] = true,
        [SOLVER_BICGSTAB] = true, [SOLVER_DIRECT] = true};
    static const bool has_precond[PRECOND_SMOOTHER + 1] = {
        [PRECOND_NONE] = true, [PRECOND_JACOBI] = true, [PRECOND_MG] = true,
        [PRECOND_AMG] = true,  [PRECOND_BLOCK] = true,  [PRECOND_DIRECT] = true};
    if (!has_solver[method->solver])
        return leave_to_plain(scope, "this solver (it has auto, mg, amg, cg, minres, gmres, "
                                     "bicgstab and direct)");
    if (method->precond != UNNAMED && !has_precond[method->precond])
        return leave_to_plain(
            scope, "this preconditioner (it has none, jacobi, mg, amg, block and direct)");
    return leave_options(scope, s, unsupported, COUNT_OF(unsupported));
}

/* The engine has no residual that is free of the rounding in its matrix, and cannot refine that
 * away. This is the bound of linear/plan/solve.c, with the contrast from intervals. */
static bool rounding_may_show(Scope *scope, const Model *model) {
    const Problem *problem = model->problem;
    const Ranges whole = whole_extent(problem->pool);
    double contrast = 1, cells = 0;
    for (int a = 0; a < problem->dim; a++) {
        Ranger *ranger = ranger_create(scope, problem->pool, diffusion_coefficient(problem, a, a));
        const Interval k = ranger ? enclose(ranger, &whole).values : (Interval){1, 1};
        contrast = fmax(contrast, k.low > 0 ? k.high / k.low : HUGE_VAL);
        cells = fmax(cells, model->resolution.cells[a]);
    }
    return DBL_EPSILON * contrast * looseness_of_box(problem) * square(cells) / 4 >
           VISIBLE_ROUNDING;
}

bool suits_engine(Scope *scope, const Settings *s, const Request *request) {
    static const OptionId beyond[] = {OPT_REGION,       OPT_CONTINUE, OPT_MEASURE, OPT_COORDINATES,
                                      OPT_COEFFICIENTS, OPT_FIELD,    OPT_CUT};
    if (request->matrix.path)
        return true;
    WORK_SCOPE(work, scope);
    Model model = {0};
    const bool is_on_box = !has_own_mesh(&request->problem) && pose_quietly(&work, request, &model);
    if (is_on_box && is_plain_on_grid(&model) && !request->is_in_time &&
        first_given(s, beyond, COUNT_OF(beyond)) == OPTION_COUNT && !has_output(s, ".pvtu") &&
        (method_is_named(&request->method) || !rounding_may_show(&work, &model)))
        return true;
    if (has_output(s, ".npy") &&
        (!is_on_box || model.problem->is_on_mesh || model.problem->derived))
        leave_to_plain(
            scope, ".npy for elements, systems, complex values or derived fields (it has .pvtu)");
    check_for_team(scope, s, &request->method);
    return false;
}
