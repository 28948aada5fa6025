#include "base/scope.h"

#include "base/machine.h"
#include "base/pool.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { PAGE = 4096 };

/* The data of a small block follows it. */
struct Block {
    Block *next;
    size_t pooled;  /* its size, if it is from the pool and not from calloc */
    void *mapping;  /* that holds the data of a large block, or NULL */
    size_t mapped;  /* the length of that */
    size_t counted; /* its share of Context.bytes */
    void (*release)(void *);
    void *object;
};

Scope scope_beside(const Scope *scope) {
    return (Scope){scope->context, NULL};
}

void scope_free(Scope *scope) {
    while (scope->blocks) {
        Block *block = scope->blocks;
        scope->blocks = block->next;
        if (block->release)
            block->release(block->object);
        scope->context->bytes -= block->counted;
        if (block->mapping)
            munmap(block->mapping, block->mapped);
        if (!block->pooled) {
            free(block);
            continue;
        }
#pragma omp critical(scope_blocks)
        pool_give_back(block, block->pooled);
    }
}

static void *small_block(Scope *scope, size_t bytes) {
    const size_t size = sizeof(Block) + ALIGNMENT + bytes;
    Block *block = scope->context->uses_pool ? pool_take(size) : calloc(1, size);
    if (!block)
        return NULL;
    *block = (Block){.next = scope->blocks, .pooled = scope->context->uses_pool ? size : 0};
    scope->blocks = block;
    char *data = (char *)(block + 1);
    return data + (ALIGNMENT - (uintptr_t)data % ALIGNMENT) % ALIGNMENT;
}

/* Each large array starts at another offset, so that equal indices of different arrays do not
 * compete for one cache set. */
static void *large_block(Scope *scope, size_t bytes) {
    const size_t stagger =
        scope->context->bytes / ALIGNMENT % 61 * (PAGE / ALIGNMENT + 5) / 4 * ALIGNMENT;
    if ((double)bytes > scope_room(scope) || !small_block(scope, 0))
        return NULL;
    Block *block = scope->blocks;
    block->mapped = (bytes + stagger + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE;
    if (!(block->mapping = map_huge_pages(block->mapped)))
        return NULL;
    block->counted = bytes;
    scope->context->bytes += bytes;
    return (char *)block->mapping + stagger;
}

void *scope_alloc(Scope *scope, size_t count, size_t size) {
    const double megabyte = 1e6;
    void *data = NULL;
    if (size == 0 || count < SIZE_MAX / 2 / size) {
#pragma omp critical(scope_blocks)
        data = (count * size < HUGE_PAGE - PAGE ? small_block : large_block)(scope, count * size);
    }
    if (!data)
        lack(scope, "out of memory: %.3g MB more are needed, with %.3g MB in use",
             (double)count * (double)size / megabyte, (double)scope->context->bytes / megabyte);
    return data;
}

void *scope_grow(Scope *scope, void *items, size_t count, size_t *capacity, size_t size) {
    if (count < *capacity)
        return items;
    const size_t larger = count < 16 ? 32 : 2 * count;
    void *moved = scope_alloc(scope, larger, size);
    if (!moved)
        return NULL;
    if (items)
        memcpy(moved, items, *capacity * size);
    *capacity = larger;
    return moved;
}

bool scope_defer(Scope *scope, void (*release)(void *), void *object) {
    if (!scope_alloc(scope, 0, 0)) {
        release(object);
        return false;
    }
    scope->blocks->release = release;
    scope->blocks->object = object;
    return true;
}

double scope_room(const Scope *scope) {
    Context *context = scope->context;
    if (!context->byte_limit)
        context->byte_limit = memory_limit(1);
    return (double)context->byte_limit - (double)context->bytes;
}

bool scope_expect(Scope *scope, double bytes, const char *what) {
    const double gigabyte = 1e9;
    if (bytes < HUGE_PAGE || bytes <= scope_room(scope))
        return true;
    return lack(scope, "not enough memory: %s needs about %.3g GB, and %.3g GB are available", what,
                bytes / gigabyte, scope_room(scope) / gigabyte);
}

void record_error(Scope *scope, ErrorKind kind, const char *format, ...) {
    Context *context = scope->context;
    char message[sizeof context->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
#pragma omp critical(scope_error)
    if (!context->error) {
        context->error = kind;
        memcpy(context->message, message, strlen(message) + 1);
    }
}

bool advise(Scope *scope, const char *advice) {
    char *message = scope->context->message;
    const size_t length = strlen(message);
    if (scope->context->error == ERROR_INPUT)
        snprintf(message + length, sizeof scope->context->message - length, "%s", advice);
    return false;
}

void clear_error(Scope *scope) {
    scope->context->error = ERROR_NONE;
    scope->context->team_knows = false;
    scope->context->message[0] = '\0';
}

static void log_warning(const Context *context, const char *message) {
    WarningLog *log = context->log;
    for (size_t k = log->fresh; k < log->count; k++)
        if (strcmp(log->text[k], message) == 0)
            return;
    const char **text =
        scope_grow(context->root, log->text, log->count, &log->capacity, sizeof *text);
    char *copy = text ? NEW(context->root, char, strlen(message) + 1) : NULL;
    if (!copy)
        return;
    log->text = text;
    text[log->count++] = memcpy(copy, message, strlen(message) + 1);
}

void warn(const Scope *scope, const char *format, ...) {
    char message[WARNING_ROOM];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    Trial *trial = scope->context->trial;
    if (trial && trial->warning_count < COUNT_OF(trial->warning))
        memcpy(trial->warning[trial->warning_count++], message, sizeof message);
    if (trial || !scope->context->warn)
        return;
    scope->context->warn(message);
    if (scope->context->log)
        log_warning(scope->context, message);
}

void trial_begin(const Scope *scope, Trial *trial) {
    Context *context = scope->context;
    trial->context = context;
    trial->outer = context->trial;
    trial->had_error = !team_agrees(&(Scope){.context = context});
    trial->warning_count = 0;
    context->trial = trial;
}

bool trial_end(Trial *trial, Excuse excuse) {
    Scope run = {.context = trial->context};
    team_agrees(&run);
    run.context->trial = trial->outer;
    trial->error = run.context->error;
    memcpy(trial->message, run.context->message, strlen(run.context->message) + 1);
    const bool is_excused =
        excuse == EXCUSE_ALL || (excuse == EXCUSE_INPUT && trial->error == ERROR_INPUT);
    if (is_excused && !trial->had_error)
        clear_error(&run);
    return trial->error == ERROR_NONE;
}

void trial_pass_on_warnings(const Scope *scope, const Trial *trial) {
    for (int k = 0; k < trial->warning_count; k++)
        warn(scope, "%s", trial->warning[k]);
}
