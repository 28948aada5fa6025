#include "cli/console.h"

#include "cli/progress.h"

#include <stdint.h>
#include <stdio.h>

/* The only state outside a run's own memory. */
static volatile sig_atomic_t interrupt;
static uint64_t warned[64];
static unsigned warning_count;

static void note_interrupt(int signal_number) {
    (void)signal_number;
    interrupt = 1;
}

/* Control characters in the user's text must not reach the terminal. */
static void print_message(const char *kind, const char *message) {
    progress_clear();
    fprintf(stderr, "pdesolve: %s: ", kind);
    for (; *message; message++)
        fputc((unsigned char)*message < ' ' && *message != '\n' ? ' ' : *message, stderr);
    fputc('\n', stderr);
}

/* A study or a continuation would repeat a warning for every run. */
static void print_warning(const char *message) {
    uint64_t hash = 1;
    for (const char *c = message; *c; c++)
        hash = hash * 1099511628211U + (unsigned char)*c;
    for (int w = 0; w < COUNT_OF(warned); w++)
        if (warned[w] == hash)
            return;
    warned[warning_count++ % COUNT_OF(warned)] = hash;
    print_message("warning", message);
}

Context console_context(void) {
    /* A second Ctrl-C ends the program at once, and a closed pipe ends it quietly. A file that
     * grows past its cap is a failed write, as on a full disk. */
    const struct sigaction action = {.sa_handler = note_interrupt,
                                     .sa_flags = (int)(SA_RESETHAND | SA_RESTART)};
    sigaction(SIGINT, &action, NULL);
    signal(SIGPIPE, SIG_DFL);
    signal(SIGXFSZ, SIG_IGN);
    setvbuf(stderr, NULL, _IOLBF, BUFSIZ);
    return (Context){.warn = print_warning, .interrupt = &interrupt};
}

void console_report(const Context *context) {
    if (context->error)
        print_message("error", context->message);
}
