#include "io/report/columns.h"

#include "base/numeric.h"

#include <string.h>

static const Field *find_column(const char *name, const Record *record, const Record *more) {
    const Field *field = record_find(record, name);
    field = field || !more ? field : record_find(more, name);
    return field && field_is_flat(field) ? field : NULL;
}

const Source *missing_column(ColumnList columns, const Record *record, const Record *more) {
    for (int c = 0; c < columns.count; c++)
        if (!find_column(columns.name[c].text, record, more))
            return &columns.name[c];
    return NULL;
}

bool check_columns(Scope *scope, ColumnList columns, const Record *record, const Record *more) {
    enum { LONGEST_LIST = 700 };
    const Source *name = missing_column(columns, record, more);
    if (!name)
        return true;
    Suggestion suggestion = {.typed = name->text};
    const char *names = "";
    for (const Record *r = record; r; r = r == record ? more : NULL)
        for (const Field *field = r->fields; field < r->fields + r->count; field++) {
            if (find_column(field->key, record, more) != field)
                continue;
            suggestion_offer(&suggestion, field->key);
            if (strlen(names) < LONGEST_LIST)
                names = text_joined(scope, names, field->key);
        }
    return refuse_at(scope, *name, NULL, "there is no column '%.60s'%s", name->text,
                     suggestion.best ? suggestion_text(scope, &suggestion)
                                     : text_format(scope, "; there are %s", names));
}

void select_columns(ColumnList columns, const Record *record, const Record *more, Record *out) {
    for (int f = 0; !columns.count && f < record->count; f++)
        if (!record->fields[f].is_extra)
            record_add(out, record->fields[f]);
    for (int c = 0; c < columns.count; c++) {
        const char *name = columns.name[c].text;
        const Field *field = find_column(name, record, more);
        if (!field || (field->kind == FIELD_LIST && !field->length))
            record_number(out, name, MISSING);
        else if (field->kind != FIELD_LIST)
            record_add(out, *field);
        for (size_t i = 0; field && field->kind == FIELD_LIST && i < field->length; i++)
            record_add(out, (Field){text_format(out->scope, "%s_%zu", name, i + 1), FIELD_PRECISE,
                                    .number = field->list ? field->list[i] : MISSING});
    }
}
