#include "cli/console.h"

#include "io/leftovers.h"
#include "io/output.h"

#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#if defined(__SANITIZE_ADDRESS__)
#define IS_SANITIZED true
#elif defined(__has_feature)
#define IS_SANITIZED __has_feature(address_sanitizer)
#else
#define IS_SANITIZED false
#endif

/* What signal handlers see, and the warnings so far. */
static volatile sig_atomic_t interrupt, has_finished;
static uint64_t warned[64];
static unsigned warning_count;

/* The parent must see the signal, or a shell's loop would go on after Ctrl-C. */
static void end_by_signal(int signal_number) {
    sigset_t own;
    leftovers_clear();
    signal(signal_number, SIG_DFL);
    sigemptyset(&own);
    sigaddset(&own, signal_number);
    pthread_sigmask(SIG_UNBLOCK, &own, NULL);
    raise(signal_number);
    _exit(128 + signal_number); /* the first process of a container survives its own signals */
}

/* A solve stops at its next iteration. A save, or a second Ctrl-C, ends the program at once. */
static void note_interrupt(int signal_number) {
    if (output_is_busy() || interrupt)
        end_by_signal(signal_number);
    interrupt = 1;
}

/* OpenMP and BLAS libraries call exit when they get no thread or no memory, and FFTW calls abort.
 */
static void end_for_lack(void) {
    static const char message[] = "pdesolve: error: a library ran out of memory or threads; try a "
                                  "smaller problem, or fewer --threads\n";
    if (has_finished)
        return;
    leftovers_clear();
    const ssize_t written = write(STDERR_FILENO, message, sizeof message - 1);
    (void)written;
    _exit(ERROR_RESOURCE);
}

static void note_abort(int signal_number) {
    if (errno == ENOMEM || errno == EAGAIN)
        end_for_lack();
    end_by_signal(signal_number);
}

/* A signal that the caller has chosen to ignore, as nohup does, stays ignored. */
static void catch_signal(int signal_number, void (*handler)(int)) {
    const struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART};
    struct sigaction before;
    if (sigaction(signal_number, NULL, &before) == 0 &&
        (before.sa_handler != SIG_IGN || signal_number == SIGINT))
        sigaction(signal_number, &action, NULL);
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
    catch_signal(SIGINT, note_interrupt);
    catch_signal(SIGTERM, end_by_signal);
    catch_signal(SIGHUP, end_by_signal);
    catch_signal(SIGABRT, note_abort);
    atexit(end_for_lack);
    /* A closed pipe ends the program quietly. A file that grows past its cap is a failed write, as
     * on a full disk. */
    signal(SIGPIPE, SIG_DFL);
    signal(SIGXFSZ, SIG_IGN);
    setvbuf(stderr, NULL, _IOLBF, BUFSIZ);
    const char *scale = getenv("PDESOLVE_SIZE_SCALE");
    return (Context){.size_scale = scale ? strtod(scale, NULL) : 1,
                     .warn = print_warning,
                     .interrupt = &interrupt,
                     .uses_pool = !IS_SANITIZED};
}

void console_end_at_interrupt(void) {
    catch_signal(SIGINT, end_by_signal);
}

void console_keep_silent(Scope *scope) {
    scope->context->warn = NULL;
    if (!freopen("/dev/null", "w", stdout))
        lack(scope, "cannot open /dev/null");
}

void console_finish(const Context *context, bool prints) {
    has_finished = 1;
    if (context->error && prints)
        print_message("error", context->message);
    if (interrupt) {
        fflush(NULL);
        end_by_signal(SIGINT);
    }
}
