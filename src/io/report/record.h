/* Named values: one row of a table, or a summary. */
#pragma once

#include "base/scope.h"

typedef enum {
    FIELD_NUMBER,
    FIELD_PRECISE, /* a number that a table shows with more digits */
    FIELD_COUNT,
    FIELD_FLAG,
    FIELD_TEXT,
    FIELD_LIST,
    FIELD_TEXTS,
    FIELD_RECORD,
    FIELD_RECORDS
} FieldKind;

typedef struct Record Record;

/* NaN, or NULL text, is a missing value. */
typedef struct {
    const char *key;
    FieldKind kind;
    double number;
    const char *text;
    const double *list;
    const char *const *texts;
    const Record *records;
    size_t length;
    size_t width;   /* in JSON, a list is one of lists of so many; 0 for a plain one */
    bool is_spread; /* a table or CSV shows the fields of this record, as key.name */
    bool is_extra;  /* it is shown only if it is asked for by name */
} Field;

enum { LOCAL_FIELDS = 24 };

struct Record {
    Field *fields;
    int count;
    size_t capacity;
    Scope *scope; /* in which it grows */
};

/* An empty record in the enclosing block. A short one takes no memory from the scope. */
#define LOCAL_RECORD(scope) ((Record){(Field[LOCAL_FIELDS]){{0}}, 0, LOCAL_FIELDS, scope})
/* A copy that lives in the scope, with all that it points to. */
Record record_keep(Scope *scope, const Record *record);

void record_add(Record *record, Field field);
void record_number(Record *record, const char *key, double value);
void record_count(Record *record, const char *key, double value);
/* 1, 0 or NaN. */
void record_flag(Record *record, const char *key, double value);
void record_text(Record *record, const char *key, const char *text);
void record_list(Record *record, const char *key, const double *list, size_t length);

/* The first field with that key, or NULL. */
const Field *record_find(const Record *record, const char *key);
/* Makes extras of the fields from number `first` on. */
void record_hide(Record *record, int first);
/* Adds a field, or if it is spread the fields within it. */
void record_spread(Record *record, Field field);
/* Adds as extras those fields of another record that fit in a table, and whose keys are new. */
void record_offer(Record *record, const Record *other);
/* Puts a prefix before each key in a range of the fields that a field outside it has too. Extras do
 * not count. */
void record_distinguish(Record *record, int first, int end, const char *prefix);

static inline bool field_is_flat(const Field *field) {
    return field->kind <= FIELD_LIST;
}
