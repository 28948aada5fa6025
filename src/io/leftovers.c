#include "io/leftovers.h"

#include <signal.h>
#include <stddef.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

static Leftover *volatile newest;
static volatile pid_t program;

void leftover_add(Leftover *leftover) {
    leftover->next = newest;
    newest = leftover;
}

void leftover_forget(Leftover *leftover) {
    Leftover *volatile *link = &newest;
    while (*link && *link != leftover)
        link = &(*link)->next;
    if (*link)
        *link = leftover->next;
}

static void remove_path(const char *path) {
    if (unlink(path) != 0)
        rmdir(path);
}

void leftover_remove(Leftover *leftover) {
    remove_path(leftover->path);
    leftover_forget(leftover);
}

void leftover_program(pid_t child) {
    program = child;
}

void leftovers_clear(void) {
    const pid_t child = program;
    if (child && kill(child, SIGKILL) == 0)
        waitpid(child, NULL, 0);
    for (const Leftover *l = newest; l; l = l->next)
        if (!l->target || rename(l->path, l->target) != 0)
            remove_path(l->path);
}
