/* Memory and errors. A Scope owns what is allocated in it and frees it all at once, so objects
 * need no destructors. The scopes of one run share a Context, which keeps the first error. */
#pragma once

#include <assert.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>

#define PRINTF_LIKE(index) __attribute__((format(printf, index, (index) + 1)))
#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

/* Why something could not run. The values are the exit statuses. */
typedef enum { ERROR_NONE = 0, ERROR_INPUT = 2, ERROR_RESOURCE = 3 } ErrorKind;

typedef struct Team Team;

/* Warnings that are kept back, until it is known whether their run counts. */
typedef struct {
    int count;
    char text[4][1024];
} HeldWarnings;

typedef struct Scope Scope;

/* The warnings that have been given. One is repeated only if it was last given before `fresh`. */
typedef struct {
    Scope *scope;
    const char **text;
    size_t count, capacity, fresh;
} WarningLog;

/* The files that a run has read, which its outputs must not destroy. */
typedef struct {
    int count;
    struct {
        unsigned long long device, inode;
    } file[128];
} InputFiles;

typedef struct {
    ErrorKind error;
    char message[2048];
    size_t bytes, byte_limit; /* large blocks in use; their cap, or 0 until it is needed */
    bool uses_pool;           /* for small blocks; without it, a sanitizer sees each one */
    void (*warn)(const char *message);
    WarningLog *log;    /* or NULL */
    HeldWarnings *held; /* if set, they go there */
    InputFiles inputs;
    const volatile sig_atomic_t *interrupt;
    const Team *team; /* NULL for a single process */
} Context;

typedef struct Block Block;
struct Scope {
    Context *context;
    Block *blocks;
};

/* An empty scope for the same run. */
Scope scope_beside(const Scope *scope);
void scope_free(Scope *scope);

/* Zeroed memory on a 64-byte boundary; NULL, with an error, if there is none. Thread-safe. */
void *scope_alloc(Scope *scope, size_t count, size_t size);
#define NEW(scope, type, count) ((type *)scope_alloc(scope, (size_t)(count), sizeof(type)))

/* Makes room for item `count` of an array that grows. Returns the array, which may have moved. */
void *scope_grow(Scope *scope, void *items, size_t count, size_t *capacity, size_t size);

/* Calls release(object) when the scope is freed, or at once if that cannot be recorded. */
bool scope_defer(Scope *scope, void (*release)(void *), void *object);

/* Bytes that large blocks may still take. */
double scope_room(const Scope *scope);
/* Fails unless `what`, estimated at so many bytes, fits in memory. */
bool scope_expect(Scope *scope, double bytes, const char *what);

void record_error(Scope *scope, ErrorKind kind, const char *format, ...) PRINTF_LIKE(3);
/* Adds to the message of an error in the input, for a caller that knows what would help. It is
 * false. */
bool advise(Scope *scope, const char *advice);
void clear_error(Scope *scope);
void warn(const Scope *scope, const char *format, ...) PRINTF_LIKE(2);

static inline bool failure(void) {
    return false;
}
/* Both record an error and are false: refuse for bad input, lack for a missing resource. */
#define refuse(scope, ...) (record_error(scope, ERROR_INPUT, __VA_ARGS__), failure())
#define lack(scope, ...) (record_error(scope, ERROR_RESOURCE, __VA_ARGS__), failure())

static inline bool failed(const Scope *scope) {
    return scope->context->error != ERROR_NONE;
}

static inline bool interrupted(const Scope *scope) {
    return scope->context->interrupt && *scope->context->interrupt;
}
