/* pdesolve-mpi: the solve command on many ranks. All ranks read the same settings and make the
 * same decisions; rank 0 alone prints. */
#include "backends/mpi.h"
#include "base/machine.h"
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/display.h"
#include "cli/request.h"
#include "cli/summary.h"
#include "cli/values.h"
#include "cluster/engine.h"
#include "io/output.h"

static int solve_on_ranks(Scope *scope, const Settings *settings) {
    const char *output = settings->value[OPT_OUTPUT].text;
    const bool prints = rank_index() == 0;
    Report report = read_report(scope, settings);
    ClusterSolve *solve = NEW(scope, ClusterSolve, 1);
    Request request;
    if (!solve || !read_request(scope, settings, &request) ||
        !cluster_check(scope, settings, &request) ||
        (prints && output && !output_check(scope, output)))
        return 0;
    Display display = {.scope = scope, .settings = settings, .report = prints ? &report : NULL};
    Watcher watcher = display_watcher(&display, &request, false);
    watcher.wants_rows = !report.quiet; /* all ranks measure the errors together */
    const Engine engine = cluster_engine(solve);
    const Result *result = run_solve(scope, &request, &engine, &watcher);
    display_end(&display);
    if (!result)
        return 0;
    Record summary = LOCAL_RECORD(scope);
    summarise_result(scope, result, &summary);
    record_number(&summary, "hypre_seconds", solve->hypre_seconds + hypre_seconds(solve->hypre));
    record_count(&summary, "ranks", rank_count());
    summarise_method(scope, result, &summary);
    if (prints)
        finish_with_summary(&report, &summary);
    const int status = explain_outcome(scope, &result->answer->outcome);
    if (ranks_agree(scope) && output && status == 0)
        spread_save(scope, solve->part, result->answer->u, output);
    report_close(&report);
    return status;
}

static int run_command(Scope *scope, int argc, char **argv) {
    Settings settings, typed;
    const Command *command = read_command(scope, argc, argv, rank_index() == 0, &settings, &typed);
    if (!ranks_agree(scope) || !command)
        return 0;
    if (command->bit == IN_LIST || command->bit == IN_SHOW)
        return rank_index() == 0 ? command->run((Invocation){scope, &settings, &typed, NULL}) : 0;
    if (command->bit != IN_SOLVE)
        return refuse(scope, "pdesolve-mpi only solves; for %s, use the plain pdesolve",
                      command->choice.name);
    return solve_on_ranks(scope, &settings);
}

int main(int argc, char **argv) {
    ranks_start(&argc, &argv);
    hypre_start();
    set_thread_count(1);
    Context context = rank_index() == 0 ? console_context() : (Context){0};
    Scope scope = {&context, NULL};
    WarningLog log = {.scope = &scope};
    context.log = &log;
    /* One rank must not stop alone; the launcher ends them all on Ctrl-C. */
    context.interrupt = NULL;
    context.team = &all_ranks;
    context.byte_limit = memory_limit(ranks_on_this_machine());
    console_end_at_interrupt();
    const int status = run_command(&scope, argc, argv);
    check_written(&scope, stdout, "the output");
    ranks_agree(&scope);
    console_finish(&context, rank_index() == 0);
    scope_free(&scope);
    hypre_stop();
    ranks_stop();
    return context.error ? (int)context.error : status;
}
