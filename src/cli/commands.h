/* The commands. Each returns its exit status, which counts only if it has recorded no error. */
#pragma once

#include "cli/settings.h"
#include "io/report.h"

typedef struct {
    Choice choice;
    const char *usage, *example;
    unsigned bit;
    /* `settings` has the problem file merged in; `typed` is the command line alone. */
    int (*run)(Scope *scope, const Settings *settings, const Settings *typed);
} Command;

extern const Command commands[];
extern const Family command_family;

int command_solve(Scope *scope, const Settings *settings, const Settings *typed);
int command_study(Scope *scope, const Settings *settings, const Settings *typed);
int command_analyze(Scope *scope, const Settings *settings, const Settings *typed);
int command_lfa(Scope *scope, const Settings *settings, const Settings *typed);
int command_eig(Scope *scope, const Settings *settings, const Settings *typed);
int command_stencil(Scope *scope, const Settings *settings, const Settings *typed);
int command_list(Scope *scope, const Settings *settings, const Settings *typed);
int command_show(Scope *scope, const Settings *settings, const Settings *typed);
int command_completion(Scope *scope, const Settings *settings, const Settings *typed);

void print_usage(void);
void print_help(Scope *scope, const Command *command, bool with_commands, bool explains_all);
void print_version(void);

/* Finds the command and reads its settings. NULL if there is nothing more to do: after an error,
 * or after help, which only a process that `prints` writes. */
const Command *read_command(Scope *scope, int argc, char **argv, bool prints, Settings *settings,
                            Settings *typed);
/* The whole program, but for signals. Errors are left in the context. */
int run_program(Context *context, int argc, char **argv);
