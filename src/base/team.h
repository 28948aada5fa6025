/* The processes that share a run. Each holds a part of the grid, and they pool their sums.
 * In the plain binary the team is one process, and these functions change nothing. */
#pragma once

#include "base/scope.h"

struct Team {
    /* Gives all members the first error that any has. Once one has failed, nobody waits again. */
    bool (*agree)(Scope *scope);
    void (*sum)(double *values, int count);
    void (*max)(double *values, int count);
    bool (*leads)(void);
    /* Gives all members the leader's bytes. */
    void (*share)(void *data, size_t bytes);
};

/* Each is false if any member has an error. */
static inline bool team_agrees(Scope *scope) {
    return scope->context->team ? scope->context->team->agree(scope) : !failed(scope);
}

static inline bool team_sum(Scope *scope, double *values, int count) {
    if (scope->context->team && team_agrees(scope))
        scope->context->team->sum(values, count);
    return !failed(scope);
}

static inline bool team_max(Scope *scope, double *values, int count) {
    if (scope->context->team && team_agrees(scope))
        scope->context->team->max(values, count);
    return !failed(scope);
}

static inline double team_total(Scope *scope, double share) {
    team_sum(scope, &share, 1);
    return share;
}
