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
    const Record *records;
    size_t length;
    size_t width;   /* in JSON, a list is one of lists of so many; 0 for a plain one */
    bool is_spread; /* a table or CSV shows the fields of this record, as key.name */
} Field;

enum { MAX_FIELDS = 192 };

struct Record {
    Field *fields;
    int count;
};

/* An empty record with room for MAX_FIELDS, in the enclosing block. */
#define LOCAL_RECORD ((Record){(Field[MAX_FIELDS]){{0}}, 0})
/* A copy that lives in the scope, with all that it points to. */
Record record_keep(Scope *scope, const Record *record);

void record_add(Record *record, Field field);
void record_number(Record *record, const char *key, double value);
void record_count(Record *record, const char *key, double value);
/* 1, 0 or NaN. */
void record_flag(Record *record, const char *key, double value);
void record_text(Record *record, const char *key, const char *text);
void record_list(Record *record, const char *key, const double *list, size_t length);
