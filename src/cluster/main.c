/* pdesolve-mpi: the solve command on many ranks. All ranks read the same settings and make the
 * same decisions; rank 0 alone prints. */
#include "backends/mpi.h"
#include "base/machine.h"
#include "base/numeric.h"
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/solution.h"
#include "cluster/iterate.h"
#include "io/output.h"
#include "solvers/singular.h"

#include <limits.h>

typedef struct {
    Scope *scope;
    const Settings *settings;
    Model model;
    Part part;
    ClusterSolve solve;
    const char *name;
    const double *probes;
    int probe_count;
} Job;

static double excess_on(void *context, const int cells[3]) {
    const Job *job = context;
    Scope work = scope_beside(job->scope);
    Part part;
    const double excess = part_of_grid(&work, &job->model, cells, &part)
                              ? spread_centre(&part, part.b, true)
                              : MISSING;
    scope_free(&work);
    return excess;
}

static bool balance(Job *job) {
    Part *part = &job->part;
    double size = 0, removed;
    for (size_t i = 0; i < part->share.count; i++)
        size += square(part->b[i]);
    ranks_sum(&size, 1);
    return judge_imbalance(job->scope, job->model.problem, spread_centre(part, part->b, true),
                           sqrt(size / part->unknowns), excess_on, job, &removed);
}

static bool pose_problem(Job *job) {
    Scope *scope = job->scope;
    if (read_model(scope, job->settings, false, &job->model) &&
        cluster_check(scope, job->settings, &job->model))
        job->probes = read_probes(scope, job->settings, job->model.problem, &job->probe_count);
    if (!ranks_agree(scope) ||
        !part_of_grid(scope, &job->model, job->model.problem->cells, &job->part))
        return false;
    const Problem *problem = job->model.problem;
    job->name = problem->name;
    warn_of_wiggles(scope, &job->model, job->part.peclet);
    if (job->part.singular && !balance(job))
        return false;
    if (problem->exact != NO_EXPR)
        job->solve.spread.exact = part_evaluator(scope, &job->part, problem->exact);
    return true;
}

static bool pose_matrix(Job *job) {
    Task task = {0};
    if (cluster_check(job->scope, job->settings, NULL) &&
        task_create(job->scope, job->settings, false, &task) && task.columns > 1)
        refuse(job->scope,
               "pdesolve-mpi takes one right-hand side; the plain pdesolve takes several");
    job->name = task.name;
    job->solve.spread.of_ones = task.rhs_of_ones;
    return ranks_agree(job->scope) && task.linear &&
           part_of_matrix(job->scope, task.linear->a.csr, task.rhs, &job->part);
}

static void make_guess(Job *job, double *u) {
    const Part *part = &job->part;
    const Axis *axis = part->grid.axis;
    const bool random = setting_is(job->settings, OPT_INITIAL, "random");
    const uint64_t seed =
        (uint64_t)setting_whole(job->scope, job->settings, OPT_SEED, 0, INT_MAX, 1);
    const Expr given = job->model.problem->initial;
    Evaluator *f = given == NO_EXPR ? NULL : part_evaluator(job->scope, part, given);
    for (size_t i = 0; (f || random) && i < part->share.count && !failed(job->scope); i++) {
        int node[3];
        uint64_t index = 0;
        double point[3];
        part_node(part, i, node);
        if (f && node[0] == part->share.box.low[0])
            part_evaluate(part, f, i);
        for (int a = 2; a >= 0; a--)
            index = index * (uint64_t)(axis[a].last - axis[a].first + 1) +
                    (uint64_t)(node[a] - axis[a].first);
        if (space_node(part->space, node, point) == NODE_FREE)
            u[i] = f ? evaluator_output(f, 0)[node[0] - part->share.box.low[0]]
                     : random_at(seed, index);
        space_point(part->space, node, point);
        if (!isfinite(u[i]))
            refuse(job->scope, "the initial guess is not a finite number at %s",
                   point_text(job->scope, part->grid.dim, point));
    }
}

static void summarise_job(const Job *job, const Outcome *outcome, double norm_scale, double *probes,
                          Record *summary) {
    const ClusterSolve *s = &job->solve;
    const Part *part = &job->part;
    const ErrorNorms error = spread_error(&s->spread, s->u);
    describe_size(job->scope, job->name, part->model ? &part->grid : NULL, part->unknowns, summary);
    summarise_outcome(cluster_describe(job->scope, &s->plan.method), s->plan.reason, outcome,
                      norm_scale, summary);
    record_number(summary, "error_l2", error.l2);
    record_number(summary, "error_max", error.max);
    for (ptrdiff_t p = 0; p < job->probe_count; p++)
        probes[p] = spread_probe(part, s->u, &job->probes[3 * p]);
    record_list(summary, "probes", probes, (size_t)job->probe_count);
    if (part->model) {
        const FieldRange range = spread_range(part, s->u);
        record_number(summary, "u_min", range.min);
        record_number(summary, "u_max", range.max);
        record_number(summary, "u_mean", range.mean);
    }
    summarise_times(s->assembly_seconds, outcome, summary);
    record_number(summary, "hypre_seconds", s->hypre_seconds);
    record_count(summary, "ranks", rank_count());
}

static void print_header(const Job *job, Report *report) {
    const Part *part = &job->part;
    if (part->model)
        model_header(report, job->settings, part->model, &part->grid, part->unknowns, part->peclet);
    else
        report_note(report, "matrix:    %s, %.0f unknowns", job->name, part->unknowns);
    report_note(report, "method:    %s", cluster_describe(job->scope, &job->solve.plan.method));
    if (job->solve.plan.reason)
        report_note(report, "chosen as: %s", job->solve.plan.reason);
}

static int run_job(Job *job) {
    Scope *scope = job->scope;
    ClusterSolve *s = &job->solve;
    const char *output = job->settings->value[OPT_OUTPUT].text;
    const bool prints = rank_index() == 0;
    const double start = seconds_now();
    Report report = read_report(scope, job->settings);
    const Limits limits = read_limits(scope, job->settings);
    if (prints && output)
        output_check(scope, output);
    if (!ranks_agree(scope) ||
        !(is_given(job->settings, OPT_MATRIX) ? pose_matrix(job) : pose_problem(job)))
        return 0;
    double *probes = NEW(scope, double, job->probe_count);
    if ((s->u = NEW(scope, double, job->part.share.count)) && job->part.model)
        make_guess(job, s->u);
    s->assembly_seconds = seconds_now() - start;
    cluster_plan(scope, job->settings, &job->part, &s->plan);
    if (!ranks_agree(scope) || !cluster_prepare(s))
        return 0;
    if (prints)
        print_header(job, &report);
    History history = {scope, prints ? &report : NULL,
                       .norm_scale = job->part.model ? sqrt(grid_cell_volume(&job->part.grid)) : 1,
                       .constant = MISSING};
    Outcome outcome;
    Record summary = LOCAL_RECORD;
    if (!cluster_iterate(s, limits, &history, &outcome))
        return 0;
    if (job->part.singular)
        spread_centre(&job->part, s->u, false);
    summarise_job(job, &outcome, history.norm_scale, probes, &summary);
    if (prints)
        finish_with_summary(&report, &summary);
    const int status = explain_outcome(scope, &outcome);
    if (ranks_agree(scope) && output && status == 0)
        spread_save(scope, &job->part, s->u, output);
    return status;
}

static int run_command(Scope *scope, int argc, char **argv) {
    Settings settings, typed;
    const Command *command = read_command(scope, argc, argv, rank_index() == 0, &settings, &typed);
    if (!ranks_agree(scope) || !command)
        return 0;
    if (command->bit == IN_LIST || command->bit == IN_SHOW)
        return rank_index() == 0 ? command->run(scope, &settings, &typed) : 0;
    if (command->bit != IN_SOLVE)
        return refuse(scope, "pdesolve-mpi only solves; for %s, use the plain pdesolve",
                      command->choice.name);
    Job job = {
        scope, &settings,
        .solve = {scope, &job.part, .spread = {.part = &job.part}, .own = scope_beside(scope)}};
    const int status = run_job(&job);
    scope_free(&job.solve.own);
    return status;
}

int main(int argc, char **argv) {
    ranks_start(&argc, &argv);
    hypre_start();
    set_thread_count(1);
    Context context = rank_index() == 0 ? console_context() : (Context){0};
    Scope scope = {&context, NULL};
    /* One rank must not stop alone; the launcher ends them all on Ctrl-C. */
    context.interrupt = NULL;
    signal(SIGINT, SIG_DFL);
    const int status = run_command(&scope, argc, argv);
    check_written(&scope, stdout, "the output");
    ranks_agree(&scope);
    if (rank_index() == 0)
        console_report(&context);
    scope_free(&scope);
    hypre_stop();
    ranks_stop();
    return context.error ? (int)context.error : status;
}
