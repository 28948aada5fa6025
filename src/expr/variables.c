#include "expr/variables.h"

#include "base/numeric.h"
#include "base/text.h"
#include "expr/functions.h"
#include "expr/operators.h"

#include <ctype.h>
#include <string.h>

static const char *const coordinates[] = {"x", "y", "z"};

/* What may follow the name of an unknown. */
static const struct {
    const char *ending;
    Variable variable;
    int dim;
} endings[] = {{"", VAR_U, 1},      {"_n", VAR_UN, 1},   {"_x", VAR_UX, 1},   {"_y", VAR_UY, 2},
               {"_z", VAR_UZ, 3},   {"_xx", VAR_UXX, 1}, {"_yy", VAR_UYY, 2}, {"_zz", VAR_UZZ, 3},
               {"_xy", VAR_UXY, 2}, {"_yx", VAR_UXY, 2}, {"_xz", VAR_UXZ, 3}, {"_zx", VAR_UXZ, 3},
               {"_yz", VAR_UYZ, 3}, {"_zy", VAR_UYZ, 3}, {"_t", VAR_UT, 1},   {"_tt", VAR_UTT, 1}};

#define FAULT(names, mention, ...)                                                                 \
    (record_error_at((names)->pool->scope, (mention).source, (mention).at, __VA_ARGS__),           \
     scalar_value(ZERO))

static int field_count(const Names *names) {
    return names->unknowns ? names->unknown_count : 1;
}

static const char *field_name(const Names *names, int field) {
    return names->unknowns ? names->unknowns[field] : "u";
}

/* What follows the name of an unknown at the start of `name`; NULL if that is not there. */
static const char *after_field(const Names *names, int field, const char *name) {
    const size_t length = strlen(field_name(names, field));
    return strncmp(name, field_name(names, field), length) == 0 ? name + length : NULL;
}

int find_variable(const Names *names, const char *name, int *dim) {
    for (int a = 0; a < 3; a++)
        if (strcmp(name, coordinates[a]) == 0) {
            *dim = a + 1;
            return VAR_X + a;
        }
    for (int field = 0; field < field_count(names); field++) {
        const char *ending = after_field(names, field, name);
        for (int i = 0; ending && i < COUNT_OF(endings); i++)
            if (strcmp(ending, endings[i].ending) == 0) {
                *dim = endings[i].dim;
                return variable_of_field((int)endings[i].variable, field);
            }
    }
    return -1;
}

/* A definition hides these, as it does all names that are newer than the first release. */
bool is_rate(int variable) {
    return VAR_BIT(variable_kind(variable)) & VARS_RATE;
}

bool is_reserved_name(const Names *names, const char *name) {
    int dim;
    const int variable = find_variable(names, name, &dim);
    return (variable >= 0 && !is_rate(variable)) || strcmp(name, "pi") == 0 ||
           strcmp(name, "exact") == 0;
}

/* The letters of a name such as u_xxt; NULL if it is not of that form. */
static const char *derivative_letters(const Names *names, const char *name) {
    for (int field = 0; field < field_count(names); field++) {
        const char *ending = after_field(names, field, name);
        if (ending && ending[0] == '_' && ending[1] && !ending[1 + strspn(ending + 1, "xyzt")])
            return ending + 1;
    }
    return NULL;
}

/* The name of a derivative that is written as du/dn or d2u/dx2; NULL if this is none. */
static const char *leibniz_derivative(const Names *names, Mention mention) {
    const char *slash = mention.at + strcspn(mention.at, "/=+-*(,"), *top = mention.at + 1;
    if (mention.name[0] != 'd' || *slash != '/')
        return NULL;
    const bool is_second = top[*top == '^'] == '2';
    const char *bottom = slash + 1 + strspn(slash + 1, " "), *letters = "";
    top += strspn(top, "^2 ");
    for (; bottom[0] == 'd' && isalpha((unsigned char)bottom[1]);
         bottom += 2 + strspn(bottom + 2, " "))
        letters = text_format(names->pool->scope, "%s%c", letters, bottom[1]);
    for (int field = 0; field < field_count(names) && *letters; field++)
        if (after_field(names, field, top))
            return text_format(names->pool->scope, "%s_%s%s", field_name(names, field), letters,
                               is_second && !letters[1] ? letters : "");
    return NULL;
}

/* How many letters of the name would be an unknown, as in T_xx, T'' or laplace(T); or 0. */
static int differentiated_length(Mention mention) {
    const char *name = mention.name, *mark = strrchr(name, '_'), *before = mention.at;
    for (int i = 1; mark && i < COUNT_OF(endings); i++)
        if (strcmp(mark, endings[i].ending) == 0)
            return (int)(mark - name);
    while (before > mention.source.text && strchr(" (", before[-1]))
        before--;
    bool is_differentiated = mention.at[strlen(name)] == '\'';
    for (int i = 0; i < operation_count && mention.at[strlen(name)] == ')'; i++) {
        const size_t length = strlen(operations[i].name);
        is_differentiated |= operations[i].is_linear &&
                             (size_t)(before - mention.source.text) >= length &&
                             strncmp(before - length, operations[i].name, length) == 0;
    }
    return is_differentiated ? (int)strlen(name) : 0;
}

/* The S of S_xy, if that is a definition and no field; or NULL. */
static const char *definition_before_axes(const Names *names, const char *name) {
    const char *bar = strrchr(name, '_');
    if (!bar || !bar[1] || bar[1 + strspn(bar + 1, "xyz")])
        return NULL;
    for (int i = 0; i < names->definition_count; i++) {
        const Definition *d = &names->definitions[i];
        if (!d->is_field && strncmp(d->name, name, (size_t)(bar - name)) == 0 &&
            !d->name[bar - name])
            return d->name;
    }
    return NULL;
}

Value unknown_name(Names *names, Mention mention) {
    const char *name = mention.name, *derivative = derivative_letters(names, name);
    if (strcmp(name, "dt") == 0 || (derivative && strchr(derivative, 't')))
        return FAULT(names, mention, "'%s': the only time derivatives are u_t and u_tt", name);
    if (derivative)
        return FAULT(names, mention, "'%s': derivatives above the second are not supported", name);
    if (strcmp(name, "exact") == 0)
        return FAULT(names, mention, "'exact' is not known: give the key exact or manufacture");
    const char *meant = leibniz_derivative(names, mention);
    const int length = differentiated_length(mention);
    if (meant)
        return FAULT(names, mention, "unknown name '%s'; write this derivative as %s", name, meant);
    if (length && field_count(names) == 1 && strcmp(field_name(names, 0), "u") == 0 &&
        !(length == 1 && name[0] == 'U'))
        return FAULT(names, mention,
                     "unknown name '%s'; the unknown is u, unless --unknowns %.*s names it", name,
                     length, name);
    const char *whole = definition_before_axes(names, name);
    if (whole)
        return FAULT(names, mention,
                     "unknown name '%s'; for a derivative write dx(%s) or grad(%s), and for a "
                     "component define a --field, whose components have such names",
                     name, whole, whole);
    Suggestion suggestion = {.typed = name};
    for (int i = 0; i < names->definition_count; i++)
        suggestion_offer(&suggestion, names->definitions[i].name);
    for (int a = 0; a < 3; a++)
        suggestion_offer(&suggestion, coordinates[a]);
    for (int field = 0; field < field_count(names); field++)
        for (int i = 0; i < COUNT_OF(endings); i++)
            suggestion_offer(&suggestion, text_format(names->pool->scope, "%s%s",
                                                      field_name(names, field), endings[i].ending));
    for (int i = 0; i < operation_count; i++)
        suggestion_offer(&suggestion, operations[i].name);
    for (int i = 0; i < function_count; i++)
        suggestion_offer(&suggestion, functions[i].name);
    suggestion_offer(&suggestion, "pi");
    return FAULT(names, mention, "unknown name '%s'%s", name,
                 suggestion.best ? suggestion_text(names->pool->scope, &suggestion)
                                 : "; define it with let");
}
