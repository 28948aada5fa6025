/* pdesolve-mpi: the solve command on many ranks. All ranks read the same settings and run the same
 * code, as a Team; only the first one's report is seen. */
#include "backends/boomeramg.h"
#include "backends/metis.h"
#include "backends/mpi.h"
#include "base/machine.h"
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/display.h"
#include "cli/outputs.h"
#include "cli/request.h"
#include "cli/summary.h"
#include "cli/values.h"
#include "cluster/engine.h"
#include "io/output.h"
#include "linalg/vector.h"

static void warn_unused_by_engine(Scope *scope, const Settings *s, const Request *request) {
    Method named = request->method;
    named.precond = named.precond == PRECOND_AMG ? PRECOND_MG : named.precond;
    if (named.solver != SOLVER_AUTO)
        warn_unused_by_method(scope, s,
                              &(Account){.name = solver_kinds[named.solver].choice.name,
                                         .unheeded = unheeded_by_traits(&named)});
}

static int solve_by_engine(Invocation call, const Request *request) {
    Scope *scope = call.scope;
    const char *output = call.settings->value[OPT_OUTPUT].text;
    ClusterSolve *solve = NEW(scope, ClusterSolve, 1);
    if (!solve)
        return 0;
    warn_unused_by_engine(scope, call.settings, request);
    Display display = {.scope = scope, .settings = call.settings, .report = call.report};
    const Watcher watcher = display_watcher(&display, request, false);
    const Engine engine = cluster_engine(solve);
    const Result *result = run_solve(scope, request, &engine, &watcher);
    display_end(&display);
    if (!result)
        return 0;
    Record summary = LOCAL_RECORD(scope);
    summarise_result(scope, result, &summary);
    record_number(&summary, "hypre_seconds", solve->hypre_seconds + hypre_seconds(solve->hypre));
    summarise_method(scope, result, &summary);
    finish_with_summary(call.report, &summary);
    const int status = explain_outcome(scope, &result->answer->outcome);
    if (output && status == 0)
        part_save(scope, solve->part, result->answer->u, output);
    return status;
}

static int solve_on_ranks(Invocation call) {
    Scope *scope = call.scope;
    Request request;
    if (!read_request(scope, call.settings, &request) ||
        !cluster_check(scope, call.settings, &request) ||
        (!team_member(scope) && !check_outputs(scope, call.settings, IN_SOLVE)))
        return 0;
    if (suits_engine(scope, call.settings, &request))
        return solve_by_engine(call, &request);
    return failed(scope) ? 0 : command_solve(call);
}

static int run_command(Scope *scope, int argc, char **argv) {
    Settings settings, typed;
    const Command *command = read_command(scope, argc, argv, true, &settings, &typed);
    if (!team_agrees(scope) || !command)
        return 0;
    if (command->bit == IN_LIST || command->bit == IN_SHOW)
        return command->run((Invocation){scope, &settings, &typed, NULL});
    if (command->bit != IN_SOLVE)
        return refuse(scope, "pdesolve-mpi only solves; for %s, use the plain pdesolve",
                      command->choice.name);
    Report report = read_report(scope, &settings);
    const int status = solve_on_ranks((Invocation){scope, &settings, &typed, &report});
    team_agrees(scope);
    report_close(&report);
    return status;
}

int main(int argc, char **argv) {
    Team team = ranks_start(&argc, &argv);
    team.multigrid = boomeramg_cycle;
    team.partition = metis_partition;
    hypre_start();
    set_thread_count(1);
    Context context = console_context();
    Scope scope = {&context, NULL};
    WarningLog log = {0};
    context.log = &log;
    context.root = &scope;
    /* One rank must not stop alone; the launcher ends them all on Ctrl-C. */
    context.interrupt = NULL;
    context.team = &team;
    context.agree = ranks_agree;
    context.byte_limit = memory_limit(ranks_on_this_machine());
    vectors_spread_over(&scope);
    console_end_at_interrupt();
    if (team.member)
        console_keep_silent(&scope);
    const int status = run_command(&scope, argc, argv);
    check_written(&scope, stdout, "the output");
    team_agrees(&scope);
    console_finish(&context, !team.member);
    scope_free(&scope);
    hypre_stop();
    ranks_stop();
    return context.error ? (int)context.error : status;
}
