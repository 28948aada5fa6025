#include "io/program.h"

#include "base/machine.h"
#include "base/text.h"
#include "io/leftovers.h"

#include <errno.h>
#include <poll.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

enum { POLL_MILLISECONDS = 100 }; /* the longest wait before an interrupt is seen */

bool is_on_path(Scope *scope, const char *program) {
    for (const char *at = getenv("PATH"); at; at = strchr(at, ':') ? strchr(at, ':') + 1 : NULL) {
        const int length = (int)strcspn(at, ":");
        if (access(text_format(scope, "%.*s%s%s", length, at, length ? "/" : "", program), X_OK) ==
            0)
            return true;
    }
    return false;
}

/* Returns an error number, or 0. */
static int spawn(const char *const *arguments, FILE *input, const int ends[2], bool takes_errors,
                 pid_t *child) {
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t none;
    char *const *unchanged; /* POSIX leaves the const out of its prototype */
    memcpy(&unchanged, &arguments, sizeof unchanged);
    signal(SIGCHLD, SIG_DFL); /* while it is ignored, a child leaves no exit status */
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addclose(&actions, ends[0]);
    posix_spawn_file_actions_adddup2(&actions, fileno(input), STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    if (takes_errors)
        posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
    sigemptyset(&none);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    hold_termination(); /* until the handler can know the child */
    const int error = posix_spawnp(child, arguments[0], &actions, &attributes, unchanged, environ);
    leftover_program(error ? 0 : *child);
    allow_termination();
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

/* False if a new interrupt comes first. A run that was interrupted before may still draw. */
static bool copy_output(const Scope *scope, bool was_interrupted, int from, FILE *to) {
    char block[BUFSIZ];
    for (ssize_t count = 1; count > 0 && interrupted(scope) == was_interrupted;)
        if (poll(&(struct pollfd){.fd = from, .events = POLLIN}, 1, POLL_MILLISECONDS) > 0 &&
            (count = read(from, block, sizeof block)) > 0)
            fwrite(block, 1, (size_t)count, to);
    return interrupted(scope) == was_interrupted;
}

bool start_program(Scope *scope, const char *const *arguments, FILE *input, FILE *output,
                   bool takes_errors) {
    const bool was_interrupted = interrupted(scope);
    int ends[2], status = -1;
    pid_t child = 0;
    if (pipe(ends) != 0)
        return lack(scope, "cannot start %s: %s", arguments[0], strerror(errno));
    const int error = spawn(arguments, input, ends, takes_errors, &child);
    close(ends[1]);
    if (error) {
        lack(scope, "cannot start %s: %s", arguments[0], strerror(error));
    } else if (!copy_output(scope, was_interrupted, ends[0], output)) {
        lack(scope, "interrupted while %s ran", arguments[0]);
        kill(child, SIGKILL);
    }
    close(ends[0]);
    while (!error && waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    leftover_program(0);
    return status == 0 && !failed(scope);
}
