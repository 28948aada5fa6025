/* What the program says about itself: usage, --help, list, show and completion. */
#include "cli/commands.h"
#include "cli/hints.h"
#include "config.h"
#include "kernels/kernels.h"

#include <string.h>

static void print_commands(void) {
    puts("Commands:");
    for (int c = 0; c < command_family.count; c++)
        printf("  %-11s %s\n", commands[c].choice.name, commands[c].choice.help);
}

void print_usage(void) {
    puts("pdesolve solves partial differential equations.\n\n"
         "Usage: pdesolve [COMMAND] [FILE.pde] [options]\n\nExamples:\n"
         "  pdesolve --equation '-laplace(u) = 1' --n 256 --probe 0.5,0.5");
    for (int c = 0; c < 5; c++)
        printf("  pdesolve %s\n", commands[c].example);
    putchar('\n');
    print_commands();
    puts("\nFor the options, run pdesolve --help or pdesolve COMMAND --help.");
}

enum { HELP_COLUMN = 26, LINE_WIDTH = 80 };

static void print_names(const Family *family) {
    for (int i = 0, column = LINE_WIDTH; family_row(family, i); i++) {
        const char *name = family_row(family, i)->name;
        if (column + (int)strlen(name) + 2 >= LINE_WIDTH)
            column = printf("\n%*s", HELP_COLUMN + 1, "");
        column += printf(" %s%s", name, family_row(family, i + 1) ? "," : "");
    }
}

static void explain_topic(Scope *scope, const Topic *topic, unsigned command) {
    bool has_title = false;
    for (const OptionId *id = topic->options; *id != OPTION_COUNT; id++) {
        const Option *option = &options[*id];
        if (!(option->commands & command))
            continue;
        if (!has_title)
            printf("\n%s:\n", topic->title);
        has_title = true;
        printf("  %-*s %s", HELP_COLUMN - 3,
               text_format(scope, "--%s %s", option->name, option->value ? option->value : ""),
               option->help);
        if (option->family)
            print_names(option->family);
        putchar('\n');
    }
}

static bool topic_serves(const Topic *topic, unsigned command) {
    const OptionId *id = topic->options;
    while (*id != OPTION_COUNT && !(options[*id].commands & command))
        id++;
    return *id != OPTION_COUNT;
}

static void name_topic(const Topic *topic, unsigned command) {
    int column = printf("  %-*s", HELP_COLUMN - 3, topic->title);
    for (const OptionId *id = topic->options; *id != OPTION_COUNT; id++) {
        if (!(options[*id].commands & command))
            continue;
        if (column + (int)strlen(options[*id].name) + 3 >= LINE_WIDTH)
            column = printf("\n%*s", HELP_COLUMN - 1, "");
        column += printf(" --%s", options[*id].name);
    }
    putchar('\n');
}

void print_help(Scope *scope, const Command *command, bool with_commands, bool explains_all) {
    bool has_more = false;
    printf("Usage: pdesolve %s\n\n%s: %s.\n", command->usage, command->choice.name,
           command->choice.help);
    for (const Topic *topic = topics; topic->title; topic++)
        if (explains_all || topic->is_explained_for & command->bit)
            explain_topic(scope, topic, command->bit);
    for (const Topic *topic = topics; topic->title && !explains_all; topic++)
        if (!(topic->is_explained_for & command->bit) && topic_serves(topic, command->bit)) {
            fputs(has_more ? "" : "\nMore, which --help --verbose explains:\n", stdout);
            has_more = true;
            name_topic(topic, command->bit);
        }
    putchar('\n');
    if (with_commands) {
        print_commands();
        putchar('\n');
    }
    printf("Example:\n  pdesolve %s\nSee pdesolve(1), and pdesolve(5) for equations and problem "
           "files.\n",
           command->example);
}

void print_version(void) {
    printf("pdesolve %s\nkernels: %s\nbuilt with:%s%s%s%s%s\n", VERSION, kernels()->name,
           HAVE_OPENMP ? " OpenMP" : "", HAVE_LAPACKE ? " LAPACKE" : "",
           HAVE_SUITESPARSE ? " SuiteSparse" : "", HAVE_FFTW ? " FFTW" : "",
           HAVE_ZLIB ? " zlib" : "");
}

static const char *const problem_groups[] = {"", ", on meshes", ", systems", ", in time"};

/* By the keys of its file. */
static int group_of(const char *text) {
    const char *unknowns = strstr(text, "\nunknowns:");
    if (strstr(text, "\ntime:"))
        return 3;
    if (unknowns && unknowns[1 + strcspn(unknowns + 1, ",\n")] == ',')
        return 2;
    return strstr(text, "\ngeometry:") != NULL;
}

int command_list(Invocation call) {
    (void)call;
    for (int group = 0; group < COUNT_OF(problem_groups); group++) {
        printf("%s--problem%s\n", group ? "\n" : "", problem_groups[group]);
        for (const Builtin *builtin = builtins; builtin->name; builtin++) {
            const char *text = (const char *)builtin->text, *title = text + strspn(text, "# ");
            if (group_of(text) == group)
                printf("  %-16s %.*s\n", builtin->name, (int)strcspn(title, "\n"), title);
        }
    }
    for (const Option *option = options; option < options + OPTION_COUNT; option++)
        for (int i = 0; option->family && family_row(option->family, i); i++) {
            if (!i)
                printf("\n--%s\n", option->name);
            printf("  %-16s %s\n", family_row(option->family, i)->name,
                   family_row(option->family, i)->help);
        }
    return 0;
}

int command_show(Invocation call) {
    Scope *scope = call.scope;
    const Settings *settings = call.settings;
    if (!settings->argument)
        return refuse(scope,
                      "show needs the name of a built-in problem; 'pdesolve list' names them");
    const Builtin *builtin = builtin_find(settings->argument);
    if (!builtin)
        return builtin_refuse(scope, settings->argument);
    fputs((const char *)builtin->text, stdout);
    return 0;
}

static void print_words(const Family *family) {
    for (int i = 0; family_row(family, i); i++)
        printf(" %s", family_row(family, i)->name);
}

int command_completion(Invocation call) {
    (void)call;
    puts("# shellcheck shell=bash\n_pdesolve() {\n    local word=${COMP_WORDS[COMP_CWORD]} "
         "words=''\n    case ${COMP_WORDS[COMP_CWORD - 1]} in");
    fputs("    --problem | show) words='", stdout);
    for (const Builtin *builtin = builtins; builtin->name; builtin++)
        printf(" %s", builtin->name);
    for (const Option *option = options; option < options + OPTION_COUNT; option++)
        if (option->family) {
            printf("' ;;\n    --%s) words='", option->name);
            print_words(option->family);
        }
    fputs("' ;;\n    *)\n        [[ $COMP_CWORD == 1 ]] && words='", stdout);
    print_words(&command_family);
    fputs("'\n        [[ $word == -* ]] && words='", stdout);
    for (const Option *option = options; option < options + OPTION_COUNT; option++)
        printf(" --%s", option->name);
    puts("'\n        ;;\n    esac\n    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- "
         "\"$word\")\n}\n"
         "complete -o default -F _pdesolve pdesolve pdesolve-mpi");
    return 0;
}
