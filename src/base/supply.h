/* Hands out room from large pieces of a scope, so that what one thread takes in turn forms a
 * stream. */
#pragma once

#include "base/scope.h"

typedef struct {
    char *next;
    size_t left;
} ByteSupply;

/* `more` is about what will be asked for after this. NULL after an error. */
static inline void *supply_take(Scope *scope, ByteSupply *supply, size_t bytes, size_t more) {
    enum { MOST_AT_ONCE = 32 << 20 };
    if (bytes > supply->left || !supply->next) {
        supply->left = bytes + (more < MOST_AT_ONCE ? more : MOST_AT_ONCE);
        supply->next = NEW(scope, char, supply->left);
    }
    if (!supply->next)
        return NULL;
    supply->left -= bytes;
    supply->next += bytes;
    return supply->next - bytes;
}
