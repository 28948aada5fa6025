/* Temporary files and folders, and a program that was started: what must not outlive a run that a
 * signal ends. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

typedef struct Leftover Leftover;
struct Leftover {
    const char *path;
    const char *volatile target; /* once it is set, the file goes there and is not removed */
    Leftover *volatile next;
};

/* The leftover must stay where it is until it is forgotten. A folder comes before its files. */
void leftover_add(Leftover *leftover);
void leftover_forget(Leftover *leftover);
/* Also forgets it. */
void leftover_remove(Leftover *leftover);
/* 0 when it has ended. */
void leftover_program(pid_t child);

/* For a signal handler. */
void leftovers_clear(void);
