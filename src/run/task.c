#include "run/task.h"

#include "base/machine.h"
#include "discrete/spread.h"
#include "expr/expr.h"
#include "io/formats/market.h"
#include "linalg/complex.h"
#include "linalg/vector.h"
#include "problem/parse/create.h"
#include "run/discretizations.h"
#include "run/freedom.h"
#include "run/quantities.h"
#include "verify/verify.h"

static bool check_probes(Scope *scope, const Request *request, const Problem *problem) {
    for (int p = 0; p < request->probe_count; p++) {
        const Probe *probe = &request->probes[p];
        if (probe->coordinates != problem->dim)
            return refuse_at(
                scope, probe->source, NULL, "a point of this problem has %d coordinate%s, not %d%s",
                problem->dim, problem->dim > 1 ? "s" : "", probe->coordinates,
                probe->coordinates > problem->dim ? "; write a point for a decimal comma"
                                                  : "; --domain sets the dimension");
        if (!check_probe(scope, problem, probe->point))
            return false;
    }
    return true;
}

/* A line meets a box if the shares of it that lie between each pair of sides overlap. */
static bool check_cut(Scope *scope, const CutLine *cut, const Problem *problem) {
    Interval shares = {0, 1};
    bool has_length = false;
    if (cut->coordinates != 2 * problem->dim)
        return refuse_at(scope, cut->source, NULL,
                         "a cut of this problem has two points, so %d numbers, and not %d",
                         2 * problem->dim, cut->coordinates);
    for (int a = 0; a < problem->dim; a++) {
        const double slack = HAIR * (problem->high[a] - problem->low[a]),
                     run = cut->to[a] - cut->from[a];
        const double enters = (problem->low[a] - slack - cut->from[a]) / run,
                     leaves = (problem->high[a] + slack - cut->from[a]) / run;
        shares = (Interval){fmax(shares.low, fmin(enters, leaves)),
                            fmin(shares.high, fmax(enters, leaves))};
        has_length |= run != 0;
    }
    if (!has_length)
        return refuse_at(scope, cut->source, NULL, "the two ends of this cut are the same point");
    return shares.low < shares.high ||
           refuse_at(scope, cut->source, NULL, "this cut does not meet the domain");
}

static void drop_idle_neumann(Scope *scope, Model *model) {
    const Problem *problem = model->problem;
    if (model->neumann == NEUMANN_GHOST)
        return;
    for (int side = 0; side < 2 * problem->dim; side++)
        if (!problem->periodic[side / 2] && !side_is_dirichlet(problem, side))
            return;
    warn(scope, "--neumann has no effect, as no condition holds a derivative");
    model->neumann = NEUMANN_GHOST;
}

bool pose_model(Scope *scope, const Request *request, Model *model) {
    const double start = seconds_now();
    const bool is_free = leaves_discretization_free(request);
    Problem *problem =
        is_free ? create_for_accuracy(scope, request) : problem_create(scope, &request->problem);
    if (!problem)
        return false;
    problem->mesh_seconds = problem->mesh ? seconds_now() - start : 0;
    const Scheme usual = problem->nonlinear ? SCHEME_CENTRAL : SCHEME_FITTED;
    *model =
        (Model){.problem = problem,
                .resolution = typed_resolution(problem),
                .discretization = request->discretization ? request->discretization
                                                          : usual_discretization(problem),
                .scheme = request->scheme == UNNAMED ? usual : (Scheme)request->scheme,
                .neumann = request->neumann,
                .delta_rule = request->delta_rule,
                .delta = request->delta,
                .coefficients = request->accuracy > 0 ? AVERAGE_IF_ROUGH : COEFFICIENTS_SAMPLE};
    if (request->coefficients != UNNAMED)
        model->coefficients = (Coefficients)request->coefficients;
    if (is_free)
        start_for_accuracy(request, model);
    Admissible admissible;
    if (!model_check(scope, model))
        return false;
    drop_idle_neumann(scope, model);
    for (int c = 0; c < request->cut_count; c++)
        if (!check_cut(scope, &request->cuts[c], problem))
            return false;
    return check_probes(scope, request, problem) &&
           check_controls(scope, problem, &request->picture) &&
           (!problem->nonlinear || admissible_values(scope, problem, &admissible));
}

static bool create_from_model(Scope *scope, const Model *model, Discretizer *discretize,
                              Task *task) {
    Discrete *d = discretize(scope, model);
    if (!d)
        return refuse_too_small(scope); /* unless there is an error already */
    *task = (Task){.name = model->problem->name,
                   .problem = model->problem,
                   .discrete = d,
                   .linear.a = {.size = d->size, .unknowns = d->unknowns},
                   .columns = 1,
                   .norm_scale = d->norm_scale};
    if (model->problem->nonlinear)
        return true;
    task->rhs = NEW(scope, double, d->size);
    if (!task->rhs || !discrete_assemble(scope, d, NULL, &task->linear, task->rhs))
        return false;
    warn_of_wiggles(scope, model, task->linear.pde.peclet);
    warn_of_short_waves(scope, model, d->spacing);
    return true;
}

bool make_task_complex(Scope *scope, Task *task) {
    if (task_is_complex(task))
        return true;
    const Csr *form = real_form(scope, operator_csr(&task->linear.a), NULL);
    if (form)
        task->linear.a = csr_operator(form, task->linear.a.symmetric);
    return form && (task->rhs = NEW(scope, double, form->n));
}

static bool create_from_matrix(Scope *scope, const Request *request, Task *task) {
    const MatrixInput *input = &request->matrix;
    const Csr *a = input->loaded ? input->loaded : market_read_matrix(scope, input->path);
    if (!a)
        return false;
    const bool zero = request->problem.homogeneous, own_rhs = input->rhs_path && !zero;
    *task = (Task){.name = input->path,
                   .linear.a = operator_of_csr(a),
                   .columns = 1,
                   .rhs_of_ones = !own_rhs && !zero,
                   .norm_scale = 1};
    bool is_complex = a->is_complex;
    double *rhs = own_rhs ? market_read_columns(scope, input->rhs_path, (int)task_unknowns(task),
                                                &task->columns, &is_complex)
                          : NEW(scope, double, a->n);
    if (!rhs || (is_complex && !make_task_complex(scope, task)))
        return false;
    task->rhs = rhs;
    for (int i = 0; task->rhs_of_ones && i < a->n; i++)
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            rhs[i] += is_complex && a->column[e] % 2 ? 0 : a->value[e];
    return task->rhs;
}

bool task_create(Scope *scope, const Request *request, const Model *model, Discretizer *discretize,
                 Task *task) {
    const double start = seconds_now();
    Model posed;
    bool ok;
    if (request->matrix.path)
        ok = create_from_matrix(scope, request, task);
    else if (model)
        ok = create_from_model(scope, model, discretize, task);
    else
        ok = pose_model(scope, request, &posed) &&
             create_from_model(scope, &posed, discretize, task);
    if (ok && !model && task->problem)
        warn_of_vanishing_diffusion(scope, task->problem);
    task->assembly_seconds =
        seconds_now() - start - (ok && !model && task->problem ? task->problem->mesh_seconds : 0);
    return ok;
}

static Limits with_error_share(Limits limits, double most) {
    limits.error_share = fmin(limits.error_share, most);
    return limits;
}

static bool reads_slopes(const Problem *problem) {
    bool reads = false;
    for (int k = 0; problem->measures && k < problem->measures->reduction_count; k++)
        reads |= problem->measures->reduction[k].kind == REDUCE_FLUX ||
                 expr_uses(problem->pool, problem->measures->reduction[k].e, VARS_SLOPE);
    for (int k = 0; problem->derived && k < problem->derived->part_count; k++)
        reads |= expr_uses(problem->pool, problem->derived->part[k].e, VARS_SLOPE);
    return reads;
}

Limits task_limits(const Request *request, const Task *task) {
    /* The error of the solver stays below this share of h^order, and above what rounding leaves. */
    const double share = 1e-3, least = 1e-14;
    Limits limits = request->limits;
    if (!task->discrete)
        return limits;
    const int own_order = task->discrete->model.discretization->order;
    const int order = (own_order ? own_order : SPECTRAL_ORDER) + added_order(request->improvement);
    if (request->is_in_study || order > 3 || (order > 2 && problem_has_exact(task->problem)))
        limits = with_error_share(limits,
                                  fmax(share * pow(task->discrete->cells_across, -order), least));
    /* A slope is a difference over one cell, and loses digits accordingly. */
    return reads_slopes(task->problem)
               ? with_error_share(
                     limits,
                     fmax(request->limits.error_share / (10 * task->discrete->cells_across), least))
               : limits;
}

double task_spacing(const Task *task) {
    return task->discrete ? task->discrete->spacing : MISSING;
}

/* A complex vector is two fields. */
static bool vector_nodal(Scope *scope, const Task *task, const double *u, Nodal *nodal) {
    const size_t n = task_unknowns(task);
    double *parts = task_is_complex(task) ? NEW(scope, double, 2 * n) : NULL;
    for (size_t i = 0; parts && i < 2 * n; i++)
        parts[i % 2 * n + i / 2] = u[i];
    *nodal = (Nodal){1, {(int)n, 1, 1}, .values = parts ? parts : u};
    return !failed(scope);
}

bool task_nodal(Scope *scope, const Task *task, const double *u, Nodal *nodal) {
    return task->discrete ? task->discrete->functions->on_box(scope, task->discrete, u, nodal)
                          : vector_nodal(scope, task, u, nodal);
}
