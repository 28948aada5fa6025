/* Memory and errors. A Scope owns what is allocated in it and frees it all at once, so objects
 * need no destructors. The scopes of one run share a Context, which keeps the first error. */
#pragma once

#include <math.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>

#define PRINTF_LIKE(index) __attribute__((format(printf, index, (index) + 1)))
#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

/* Why something could not run. The values are the exit statuses. */
typedef enum { ERROR_NONE = 0, ERROR_INPUT = 2, ERROR_RESOURCE = 3 } ErrorKind;

enum { MESSAGE_ROOM = 2048, WARNING_ROOM = 1024 };

typedef struct Team Team;

typedef struct Trial Trial;

typedef struct Scope Scope;

/* The warnings that have been given. One is repeated only if it was last given before `fresh`. */
typedef struct {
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
    char message[MESSAGE_ROOM];
    size_t bytes, byte_limit; /* large blocks in use; their cap, or 0 until it is needed */
    bool uses_pool;           /* for small blocks; without it, a sanitizer sees each one */
    void (*warn)(const char *message);
    WarningLog *log;             /* or NULL; it grows in `root` */
    Scope *root;                 /* lasts as long as the run; or NULL */
    struct LuOrdering *ordering; /* of the last sparse LU, for the next on that pattern */
    Trial *trial;                /* the innermost that is under way, or NULL */
    InputFiles inputs;
    const volatile sig_atomic_t *interrupt;
    const Team *team; /* NULL for a single process */
    /* Gives all its members the first error that any has. */
    bool (*agree)(Scope *scope);
    bool team_knows;   /* of the error */
    double size_scale; /* see apparent_size */
} Context;

typedef struct Block Block;
struct Scope {
    Context *context;
    Block *blocks;
};

/* An empty scope for the same run. */
Scope scope_beside(const Scope *scope);
void scope_free(Scope *scope);
/* Declares such a scope, which is freed when the block is left. */
#define WORK_SCOPE(name, beside)                                                                   \
    __attribute__((cleanup(scope_free))) Scope name = scope_beside(beside)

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

/* A piece of work whose failure need not end the run, such as a solve on another grid. It keeps its
 * own warnings, and an error that is excused. Trials nest. A team begins and ends one together. */
struct Trial {
    Context *context;
    Trial *outer;
    bool had_error; /* before it began */
    ErrorKind error;
    char message[MESSAGE_ROOM];
    int warning_count;
    char warning[4][WARNING_ROOM];
};

typedef enum { EXCUSE_NOTHING, EXCUSE_INPUT, EXCUSE_ALL } Excuse;

void trial_begin(const Scope *scope, Trial *trial);
/* An error that is not excused becomes the run's. False if there was any. */
bool trial_end(Trial *trial, Excuse excuse);
/* For a trial that has ended, and whose result counts. */
void trial_pass_on_warnings(const Scope *scope, const Trial *trial);

/* The count to compare with any limit that chooses a method by size. A test may scale it, so that
 * the paths for large problems run on small ones. */
static inline double apparent_size(const Scope *scope, size_t unknowns) {
    return (double)unknowns * (scope->context->size_scale > 0 ? scope->context->size_scale : 1);
}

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

/* False if any member of the team has an error, which all then have; see team.h. */
static inline bool team_agrees(Scope *scope) {
    return scope->context->team ? scope->context->agree(scope) : !failed(scope);
}
