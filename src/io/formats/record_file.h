/* A file of labelled records, which does not depend on how a team shares them out. It has a line
 * with a title and a version, and then words of 8 bytes, with the lowest byte first:
 *
 *     the counts of the head, the columns and the records
 *     the head
 *     each record: its label, and a number for each column
 *     a hash of all the words before
 *
 * The members call these together, and only the leader opens the file. */
#pragma once

#include "base/labels.h"

typedef struct {
    const char *title;
    int version;
    double *numbers;
    size_t count; /* for reading, the room */
} RecordHead;

enum { MOST_RECORD_COLUMNS = 6 };

/* This member's vectors. A place with the label 0 has no record. */
typedef struct {
    size_t size;
    const Label *label;
    const unsigned char *kind;
    const double *unit; /* of each kind: the file has the values times this */
    int count;
    double *column[MOST_RECORD_COLUMNS];
} RecordColumns;

/* Whole, or not at all. */
bool records_write(Scope *scope, const char *path, RecordHead head, const RecordColumns *columns);
/* Fills the columns that the file has. `missing` counts the team's labels that it lacks. */
bool records_read(Scope *scope, const char *path, RecordHead head, const RecordColumns *columns,
                  size_t *missing);
/* Refuses a path that cannot be written, or that holds a file of another kind. */
bool records_may_replace(Scope *scope, const char *path, const char *title);
