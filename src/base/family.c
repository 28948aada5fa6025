#include "base/family.h"

#include <ctype.h>
#include <string.h>

static bool has_own_row(const Family *family, const char *name) {
    for (int i = 0; i < family->count; i++)
        if (strcmp(family_row(family, i)->name, name) == 0)
            return true;
    return false;
}

static const Choice *further_row(const Family *family, int index) {
    for (int i = 0; family->more && i < family->more->count; i++)
        if (!has_own_row(family, family_row(family->more, i)->name) && !index--)
            return family_row(family->more, i);
    return NULL;
}

const Choice *family_row(const Family *family, int index) {
    if (index >= family->count)
        return further_row(family, index - family->count);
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
    for (int i = 0; family_row(family, i); i++) {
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
    for (int i = 1; family_row(family, i); i++)
        names = text_format(scope, "%s, %s", names, family_row(family, i)->name);
    return names;
}
