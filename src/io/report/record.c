#include "io/report/record.h"

#include "base/numeric.h"
#include "base/text.h"

#include <string.h>

static void keep_contents(Scope *scope, Field *field) {
    double *list = field->list ? NEW(scope, double, field->length) : NULL;
    Record *records = field->records ? NEW(scope, Record, field->length) : NULL;
    for (size_t i = 0; i < field->length; i++) {
        if (list)
            list[i] = field->list[i];
        if (records)
            records[i] = record_keep(scope, &field->records[i]);
    }
    field->text = field->text ? text_format(scope, "%s", field->text) : NULL;
    field->key = text_format(scope, "%s", field->key);
    field->list = list;
    field->records = records;
}

Record record_keep(Scope *scope, const Record *record) {
    Field *fields = NEW(scope, Field, record->count);
    for (int f = 0; fields && f < record->count; f++) {
        fields[f] = record->fields[f];
        keep_contents(scope, &fields[f]);
    }
    return failed(scope) ? (Record){0}
                         : (Record){fields, record->count, (size_t)record->count, scope};
}

void record_add(Record *record, Field field) {
    Field *fields = scope_grow(record->scope, record->fields, (size_t)record->count,
                               &record->capacity, sizeof field);
    if (!fields)
        return;
    record->fields = fields;
    fields[record->count++] = field;
}

void record_number(Record *record, const char *key, double value) {
    record_add(record, (Field){key, FIELD_NUMBER, .number = value});
}

void record_count(Record *record, const char *key, double value) {
    record_add(record, (Field){key, FIELD_COUNT, .number = value});
}

void record_flag(Record *record, const char *key, double value) {
    record_add(record, (Field){key, FIELD_FLAG, .number = value});
}

void record_text(Record *record, const char *key, const char *text) {
    record_add(record, (Field){key, FIELD_TEXT, MISSING, .text = text});
}

void record_list(Record *record, const char *key, const double *list, size_t length) {
    record_add(record, (Field){key, FIELD_LIST, MISSING, .list = list, .length = length});
}

const Field *record_find(const Record *record, const char *key) {
    for (int f = 0; f < record->count; f++)
        if (strcmp(record->fields[f].key, key) == 0)
            return &record->fields[f];
    return NULL;
}

void record_hide(Record *record, int first) {
    for (int f = first; f < record->count; f++)
        record->fields[f].is_extra = true;
}

void record_spread(Record *record, Field field) {
    for (int f = 0; field.is_spread && f < field.records->count; f++) {
        Field inner = field.records->fields[f];
        inner.key = text_format(record->scope, "%s.%s", field.key, inner.key);
        record_spread(record, inner);
    }
    if (!field.is_spread)
        record_add(record, field);
}

void record_offer(Record *record, const Record *other) {
    Record flat = LOCAL_RECORD(record->scope);
    const int first = record->count;
    for (int f = 0; f < other->count; f++)
        record_spread(&flat, other->fields[f]);
    for (int f = 0; f < flat.count; f++)
        if (field_is_flat(&flat.fields[f]) && !record_find(record, flat.fields[f].key))
            record_add(record, flat.fields[f]);
    record_hide(record, first);
}

void record_distinguish(Record *record, int first, int end, const char *prefix) {
    for (int f = first; f < end; f++)
        for (int other = 0; other < record->count; other++)
            if ((other < first || other >= end) && !record->fields[other].is_extra &&
                strcmp(record->fields[f].key, record->fields[other].key) == 0)
                record->fields[f].key =
                    text_format(record->scope, "%s%s", prefix, record->fields[f].key);
}
