#include "base/family.h"

const Choice *family_row(const Family *family, int index) {
    return (const void *)((const char *)family->rows + (size_t)index * family->row_size);
}

int family_find(Scope *scope, const Family *family, Source source) {
    Suggestion suggestion = {.typed = source.text};
    for (int i = 0; i < family->count; i++) {
        if (text_equal_nocase(source.text, family_row(family, i)->name))
            return i;
        suggestion_offer(&suggestion, family_row(family, i)->name);
    }
    refuse_at(scope, source, NULL, "'%.60s' is not one of %s%s", source.text,
              family_names(scope, family), suggestion_text(scope, &suggestion));
    return -1;
}

const char *family_names(Scope *scope, const Family *family) {
    const char *names = family_row(family, 0)->name;
    for (int i = 1; i < family->count; i++)
        names = text_format(scope, "%s, %s", names, family_row(family, i)->name);
    return names;
}
