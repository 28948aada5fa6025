/* A family is a table of named methods. Parsing, --help and `list` all read it. */
#pragma once

#include "base/text.h"

/* The first member of each row. */
typedef struct {
    const char *name, *help;
} Choice;

typedef struct Family {
    const void *rows;
    size_t row_size;
    int count;
    bool of_pointers; /* each row is defined beside its method, and the table points to it */
    const struct Family *more; /* its rows follow, but for those whose names this one has */
} Family;

#define FAMILY_OF(table)                                                                           \
    { table, sizeof *(table), COUNT_OF(table), false, NULL }
#define FAMILY_OF_POINTERS(table)                                                                  \
    { table, 0, (int)(sizeof(table) / sizeof(void *)), true, NULL }

/* NULL past the last. */
const Choice *family_row(const Family *family, int index);
/* The index of the row that the source names, whatever the case; -1 with an error if none. That
 * ends with the hint, unless it is "", or else with the nearest name. */
int family_find(Scope *scope, const Family *family, Source source, const char *hint);
/* "a, b, c" */
const char *family_names(Scope *scope, const Family *family);
