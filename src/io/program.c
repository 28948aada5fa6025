#include "io/program.h"

#include "base/text.h"

#include <errno.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

bool is_on_path(Scope *scope, const char *program) {
    for (const char *at = getenv("PATH"); at; at = strchr(at, ':') ? strchr(at, ':') + 1 : NULL) {
        const int length = (int)strcspn(at, ":");
        if (access(text_format(scope, "%.*s%s%s", length, at, length ? "/" : "", program), X_OK) ==
            0)
            return true;
    }
    return false;
}

bool start_program(Scope *scope, const char *const *arguments, FILE *input, FILE *output,
                   bool takes_errors) {
    posix_spawn_file_actions_t actions;
    char *const *unchanged; /* POSIX leaves the const out of its prototype */
    pid_t child = 0;
    int status = 0;
    memcpy(&unchanged, &arguments, sizeof unchanged);
    fflush(output);
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, fileno(input), STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, fileno(output), STDOUT_FILENO);
    if (takes_errors)
        posix_spawn_file_actions_adddup2(&actions, fileno(output), STDERR_FILENO);
    const int error = posix_spawnp(&child, arguments[0], &actions, NULL, unchanged, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error)
        return lack(scope, "cannot start %s: %s", arguments[0], strerror(error));
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    return status == 0;
}
