/* Runs methods of our own choosing in turn, for as long as one stalls and there is a more robust.
 */
#pragma once

#include "linear/monitor.h"

typedef struct {
    void *context;
    /* Runs the present method until the monitor stops it. `zero` says that u is 0. */
    void (*run)(void *context, Monitor *monitor, double *u, bool zero);
    bool (*has_next)(const void *context);
    /* Sets up the next method, and returns its description; NULL after an error. */
    const char *(*move_on)(void *context);
} Attempts;

void run_attempts(const Attempts *attempts, Monitor *monitor, double *u, size_t size, bool zero);
