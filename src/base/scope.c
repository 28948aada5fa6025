#include "base/scope.h"

#include "base/memory.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { ALIGNMENT = 64, HUGE_PAGE = 2 << 20, PAGE = 4096 };

struct Block {
    Block *next;
    size_t mapped;  /* length of the mapping; 0 for a block from calloc */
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
        if (block->mapped)
            munmap(block, block->mapped);
        else
            free(block);
    }
}

static char *align_up(char *address, size_t alignment) {
    return address + (alignment - (uintptr_t)address % alignment) % alignment;
}

/* Large arrays get huge pages. Each starts at another offset, so that equal indices of
 * different arrays do not compete for one cache set. */
static void *map_block(Scope *scope, size_t bytes, Block **made) {
    const size_t stagger = scope->context->bytes / ALIGNMENT % 61 * (PAGE + 5 * ALIGNMENT) / 4;
    const size_t length = bytes + stagger + HUGE_PAGE + PAGE;
    if ((double)bytes > scope_room(scope))
        return NULL;
    char *start = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED)
        return NULL;
#ifdef MADV_HUGEPAGE
    madvise(start, length, MADV_HUGEPAGE);
#endif
    *made = (Block *)(void *)start;
    (*made)->mapped = length;
    (*made)->counted = bytes;
    scope->context->bytes += bytes;
    return align_up(align_up(start + sizeof(Block), HUGE_PAGE) + stagger, ALIGNMENT);
}

static void *new_block(Scope *scope, size_t bytes) {
    Block *block = NULL;
    void *data = NULL;
    if (bytes >= HUGE_PAGE)
        data = map_block(scope, bytes, &block);
    else if ((block = calloc(1, sizeof(Block) + ALIGNMENT + bytes)))
        data = align_up((char *)(block + 1), ALIGNMENT);
    if (block) {
        block->next = scope->blocks;
        scope->blocks = block;
    }
    return data;
}

void *scope_alloc(Scope *scope, size_t count, size_t size) {
    void *data = NULL;
    if (size == 0 || count < SIZE_MAX / 2 / size) {
#pragma omp critical(scope_blocks)
        data = new_block(scope, count * size);
    }
    if (!data)
        lack(scope, "out of memory: %.3g MB more are needed, with %.3g MB in use",
             (double)count * (double)size / 1e6, (double)scope->context->bytes / 1e6);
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
    if (bytes < HUGE_PAGE || bytes <= scope_room(scope))
        return true;
    return lack(scope, "not enough memory: %s needs about %.3g GB, and %.3g GB are available", what,
                bytes / 1e9, scope_room(scope) / 1e9);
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

void clear_error(Scope *scope) {
    scope->context->error = ERROR_NONE;
    scope->context->message[0] = '\0';
}

void warn(const Scope *scope, const char *format, ...) {
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (scope->context->warn)
        scope->context->warn(message);
}
