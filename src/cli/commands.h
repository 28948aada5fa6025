/* The commands. Each returns its exit status, which counts only if it has recorded no error. */
#pragma once

#include "cli/settings.h"
#include "io/report/report.h"

typedef struct {
    Scope *scope;
    const Settings *settings; /* with the problem file merged in */
    const Settings *typed;    /* the command line alone */
    Report *report;
} Invocation;

typedef struct {
    Choice choice;
    const char *usage, *example;
    unsigned bit;

    int (*run)(Invocation call);
} Command;

extern const Command commands[];
extern const Family command_family;

int command_solve(Invocation call);
int command_study(Invocation call);
int command_analyze(Invocation call);
int command_lfa(Invocation call);
int command_eig(Invocation call);
int command_stencil(Invocation call);
int command_list(Invocation call);
int command_show(Invocation call);
int command_completion(Invocation call);

/* tabulate.c: --vary for a command that gives one summary. */

typedef struct {
    const char *name;
    /* Fills in the summary for these settings. False after an error. */
    bool (*summarise)(Scope *scope, const Settings *settings, Record *summary);
    const char *const *columns; /* of a table, up to a NULL; a run may lack some */
    const char *const *drawn;   /* by --plot, likewise */
} Tabulation;

int tabulate(Invocation call, const Tabulation *tabulation);

void print_usage(void);
void print_help(Scope *scope, const Command *command, bool with_commands, bool explains_all);
void print_version(void);

/* Finds the command and reads its settings. NULL if there is nothing more to do: after an error,
 * or after help, which only a process that `prints` writes. */
const Command *read_command(Scope *scope, int argc, char **argv, bool prints, Settings *settings,
                            Settings *typed);
/* The whole program, but for signals. Errors are left in the context. */
int run_program(Context *context, int argc, char **argv);
