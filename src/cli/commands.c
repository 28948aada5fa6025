#include "cli/commands.h"

#include "base/machine.h"
#include "cli/hints.h"
#include "cli/outputs.h"
#include "cli/values.h"
#include "io/output.h"

#include <string.h>
#include <unistd.h>

const Command commands[] = {
    {{"solve", "solve one problem; print the residual history and a summary"},
     "[solve] [FILE.pde] [options]",
     "--problem poisson2d --solver mg --cycle V",
     IN_SOLVE,
     command_solve},
    {{"study", "run every combination of some settings; print a row for each"},
     "study [FILE.pde] --vary KEY=LIST ... [options]",
     "study --problem poisson2d --vary n=16..256",
     IN_STUDY,
     command_study},
    {{"analyze", "properties of the matrix and of the chosen iteration"},
     "analyze [FILE.pde] [options]",
     "analyze --problem poisson2d --n 32 --solver sor",
     IN_ANALYZE,
     command_analyze},
    {{"lfa", "local Fourier analysis of a smoother and a two-grid cycle"},
     "lfa [FILE.pde] [options]",
     "lfa --problem poisson2d --smoother jacobi --omega auto",
     IN_LFA,
     command_lfa},
    {{"eig", "eigenvalues and eigenfunctions"},
     "eig [FILE.pde] [options]",
     "eig --problem l-shape --count 3",
     IN_EIG,
     command_eig},
    {{"stability", "the modes that grow fastest at a steady state"},
     "stability [FILE.pde] [options]",
     "stability --equation 'u_t = u_xx + 20*u*(1 - u^2)' --initial 0",
     IN_EIG,
     command_eig},
    {{"stencil", "finite difference weights and their order"},
     "stencil --derivative K --points LIST [--at X]",
     "stencil --derivative 2 --points -2:2",
     IN_STENCIL,
     command_stencil},
    {{"list", "name the built-in problems and the methods"}, "list", "list", IN_LIST, command_list},
    {{"show", "print the file of a built-in problem"},
     "show NAME",
     "show convdiff1d",
     IN_SHOW,
     command_show},
    {{"completion", "print a script for completion in bash"},
     "completion",
     "completion",
     IN_LIST,
     command_completion},
};
const Family command_family = FAMILY_OF(commands);

/* The first word is a command, an option or a problem. */
static const Command *find_command(Scope *scope, const char *word, bool *named) {
    Suggestion suggestion = {.typed = word};
    for (const Command *command = commands; command < commands + COUNT_OF(commands); command++) {
        if ((*named = text_equal_nocase(word, command->choice.name)))
            return command;
        suggestion_offer(&suggestion, command->choice.name);
    }
    if (word[0] == '-' || !suggestion.best || builtin_find(word) || access(word, F_OK) == 0)
        return &commands[0];
    refuse(scope, "'%s' is no command and no problem%s", word, suggestion_text(scope, &suggestion));
    return NULL;
}

static bool place_argument(Scope *scope, const Command *command, Settings *typed) {
    if (!typed->argument || command->bit == IN_SHOW)
        return true;
    if (!(options[OPT_PROBLEM].commands & command->bit) || is_given(typed, OPT_PROBLEM) ||
        is_given(typed, OPT_MATRIX))
        return refuse(scope, "unexpected argument '%.80s'", typed->argument);
    if (is_given(typed, OPT_EQUATION) && !builtin_find(typed->argument) &&
        strcmp(typed->argument, "-") != 0 && access(typed->argument, F_OK) != 0)
        return refuse(scope, "'%.80s' is no problem file; an equation with spaces needs quotes",
                      typed->argument);
    return settings_put(scope, typed, OPT_PROBLEM, (Source){typed->argument, "the argument", 0, 1});
}

/* The command stability is eig with that option; or with --vary, a study with it. */
static const Command *with_stability(Scope *scope, const Command *command, Settings *typed) {
    if (strcmp(command->choice.name, "stability") != 0)
        return command;
    if (!is_given(typed, OPT_STABILITY))
        settings_put(scope, typed, OPT_STABILITY, (Source){"", "the command", 0, 1});
    return is_given(typed, OPT_VARY) ? find_command(scope, "study", &(bool){false}) : command;
}

const Command *read_command(Scope *scope, int argc, char **argv, bool prints, Settings *settings,
                            Settings *typed) {
    bool named = false;
    if (argc < 2 || strcmp(argv[1], "help") == 0) {
        if (prints)
            print_usage();
        return NULL;
    }
    const Command *command = find_command(scope, argv[1], &named);
    if (!command)
        return NULL;
    const bool is_read = settings_from_arguments(scope, argc - named, argv + named, typed);
    if (typed->stray && scope->context->error != ERROR_RESOURCE ? !refuse_stray(scope, typed)
                                                                : !is_read)
        return NULL;
    if (is_given(typed, OPT_HELP) || is_given(typed, OPT_VERSION)) {
        if (prints && is_given(typed, OPT_HELP))
            print_help(scope, command, !named, is_given(typed, OPT_VERBOSE));
        else if (prints)
            print_version();
        return NULL;
    }
    command = with_stability(scope, command, typed);
    for (int id = 0; id < OPTION_COUNT; id++)
        if (is_given(typed, (OptionId)id) && !(options[id].commands & command->bit)) {
            warn_ignored(scope, typed, (OptionId)id,
                         text_format(scope, "the %s command does not use it%s",
                                     command->choice.name,
                                     hint_for_command(scope, (OptionId)id, typed->value[id].text)));
            typed->value[id].text = NULL;
            typed->list[id] = NULL;
        }
    if (!place_argument(scope, command, typed))
        return NULL;
    *settings = *typed;
    return settings_add_file(scope, settings) ? command : NULL;
}

int run_program(Context *context, int argc, char **argv) {
    Scope scope = {context, NULL};
    WarningLog log = {0};
    Settings settings, typed;
    context->log = &log;
    context->root = &scope;
    const Command *command = read_command(&scope, argc, argv, true, &settings, &typed);
    Report report = command ? read_report(&scope, &settings) : (Report){0};
    int status = 0;
    if (command && is_given(&settings, OPT_THREADS))
        set_thread_count(setting_whole(&scope, &settings, OPT_THREADS, 1, MAX_THREADS, 1));
    if (command && !failed(&scope) && check_outputs(&scope, &settings, command->bit))
        status = command->run((Invocation){&scope, &settings, &typed, &report});
    report_close(&report);
    check_written(&scope, stdout, "the output");
    context->log = NULL;
    context->root = NULL;
    scope_free(&scope);
    if (context->error)
        return (int)context->error;
    return !status && interrupted(&scope) ? 128 + SIGINT : status;
}
