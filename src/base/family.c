#include "base/family.h"

#include <ctype.h>
#include <string.h>

const Choice *family_row(const Family *family, int index) {
    if (family->of_pointers)
        return ((const void *const *)family->rows)[index];
    return (const void *)((const char *)family->rows + (size_t)index * family->row_size);
}

/* Does the help begin with these words, as "Gauss-Seidel" does for gs? */
static bool is_spelt_out(const char *typed, const char *help) {
    const size_t length = strlen(typed);
    for (size_t i = 0; i < length; i++)
        if (!help[i] || (isalnum((unsigned char)typed[i]) &&
                         tolower((unsigned char)typed[i]) != tolower((unsigned char)help[i])))
            return false;
    return length > 4;
}

/* As cn does for crank-nicolson. */
static bool gives_initials(const char *typed, const char *name) {
    const char *second = strchr(name, '-');
    return second && strlen(typed) == 2 && tolower((unsigned char)typed[0]) == name[0] &&
           tolower((unsigned char)typed[1]) == second[1];
}

int family_find(Scope *scope, const Family *family, Source source, const char *hint) {
    Suggestion suggestion = {.typed = source.text};
    for (int i = 0; i < family->count; i++) {
        if (text_equal_nocase(source.text, family_row(family, i)->name))
            return i;
        suggestion_offer(&suggestion, family_row(family, i)->name);
        if (gives_initials(source.text, family_row(family, i)->name) ||
            (!suggestion.best && is_spelt_out(source.text, family_row(family, i)->help)))
            suggestion = (Suggestion){source.text, family_row(family, i)->name, 0};
    }
    refuse_at(scope, source, NULL, "'%.60s' is not one of %s%s", source.text,
              family_names(scope, family), *hint ? hint : suggestion_text(scope, &suggestion));
    return -1;
}

const char *family_names(Scope *scope, const Family *family) {
    const char *names = family_row(family, 0)->name;
    for (int i = 1; i < family->count; i++)
        names = text_format(scope, "%s, %s", names, family_row(family, i)->name);
    return names;
}
