#include "problem/parse/keyfile.h"

#include "base/file.h"

#include <string.h>
#include <unistd.h>

const Builtin *builtin_find(const char *name) {
    for (const Builtin *builtin = builtins; builtin->name; builtin++)
        if (text_equal_nocase(name, builtin->name))
            return builtin;
    return NULL;
}

bool builtin_refuse(Scope *scope, const char *name) {
    Suggestion suggestion = {.typed = name};
    for (const Builtin *builtin = builtins; builtin->name; builtin++)
        suggestion_offer(&suggestion, builtin->name);
    return refuse(scope, "there is no problem '%s'%s", name,
                  suggestion.best ? suggestion_text(scope, &suggestion)
                                  : "; 'pdesolve list' names the built-in ones");
}

/* Blanks the comments and final backslashes of one entry in place, so that columns stay true.
 * Returns the end of its last line. */
static char *blank_entry(char *line, int *line_count) {
    for (;; ++*line_count) {
        char *end = line + strcspn(line, "\n"), *last = line + strcspn(line, "#\n");
        memset(last, ' ', (size_t)(end - last));
        while (last > line && (last[-1] == ' ' || last[-1] == '\t'))
            last--;
        if (last == line || last[-1] != '\\')
            return end;
        last[-1] = ' ';
        if (!*end)
            return end;
        line = end + 1;
    }
}

static bool add_entry(Scope *scope, Source entry, KeyFile *keys) {
    const char *text = entry.text, *separator = text + strcspn(text, ":=");
    if (!text[strspn(text, " \t\n\f\v")])
        return true;
    if (!*separator)
        return refuse_at(scope, entry, text, "expected 'key: value'");
    keys->lines = scope_grow(scope, keys->lines, keys->count, &keys->capacity, sizeof(KeyLine));
    if (!keys->lines)
        return false;
    keys->lines[keys->count++] =
        (KeyLine){source_part(scope, entry, text, (size_t)(separator - text)),
                  source_part(scope, entry, separator + 1, strlen(separator + 1))};
    return !failed(scope);
}

bool keyfile_parse(Scope *scope, const char *text, const char *file, KeyFile *keys) {
    const size_t length = strlen(text);
    char *copy = NEW(scope, char, length + 1);
    if (!copy)
        return false;
    memcpy(copy, text, length + 1);
    int line = 1;
    for (char *start = copy; start < copy + length; line++) {
        const Source entry = {start, file, line, 1};
        char *end = blank_entry(start, &line);
        *end = '\0';
        if (!add_entry(scope, entry, keys))
            return false;
        start = end + 1;
    }
    return true;
}

bool keyfile_load(Scope *scope, const char *name, KeyFile *keys) {
    const Builtin *builtin = builtin_find(name);
    if (builtin)
        return keyfile_parse(scope, (const char *)builtin->text, builtin->name, keys);
    if (!strpbrk(name, "./") && strcmp(name, "-") != 0 && access(name, F_OK) != 0)
        return builtin_refuse(scope, name);
    Bytes bytes;
    return file_read(scope, name, MAX_PROBLEM_FILE, &bytes) && file_decode(scope, name, &bytes) &&
           keyfile_parse(scope, bytes.data, name, keys);
}
