#include "io/record.h"

#include "base/numeric.h"
#include "base/text.h"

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
    return failed(scope) ? (Record){0} : (Record){fields, record->count};
}

void record_add(Record *record, Field field) {
    if (record->count < MAX_FIELDS)
        record->fields[record->count++] = field;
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
