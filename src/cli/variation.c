#include "cli/variation.h"

#include "cli/hints.h"
#include "cli/values.h"

#include <string.h>

static bool identify(Scope *scope, const Definition *lets, int let_count, Varied *key) {
    Suggestion suggestion = {.typed = key->name.text};
    key->option = -1;
    for (int i = 0; i < let_count; i++) {
        if (strcmp(lets[i].name, key->name.text) == 0)
            return true;
        suggestion_offer(&suggestion, lets[i].name);
    }
    key->option = option_find(key->name.text);
    if (key->option < 0)
        return refuse_at(scope, key->name, key->name.text,
                         "'%.60s' is no key and no defined name%s", key->name.text,
                         suggestion.best ? suggestion_text(scope, &suggestion)
                                         : hint_for_option(scope, key->name.text, NULL, NULL, 0));
    const Option *option = &options[key->option];
    key->name.text = option->name;
    return (option->value && (!option->repeats || key->option == OPT_EQUATION) &&
            option->commands & (IN_STUDY | IN_LFA) && key->option < OPT_FORMAT) ||
           refuse_at(scope, key->name, NULL, "'%s' cannot be varied", option->name);
}

/* The names that may be varied are those of the problem, or of the first one if that varies. */
static const Definition *known_names(Scope *scope, const Settings *settings, const Variations *v,
                                     int *count) {
    Settings first = *v->typed;
    for (const Varied *key = v->keys; key < v->keys + v->key_count; key++)
        if (option_find(key->name.text) == OPT_PROBLEM) {
            first.value[OPT_PROBLEM] = key->values[0];
            return settings_add_file(scope, &first) ? settings_definitions(scope, &first, count)
                                                    : NULL;
        }
    return settings_definitions(scope, settings, count);
}

static bool order_keys(Scope *scope, Variations *v) {
    Varied *fastest = v->keys;
    for (Varied *key = v->keys; key < v->keys + v->key_count; key++) {
        fastest = (key->option >= OPT_N && key->option <= OPT_REFINE) || key->option == OPT_STEPS ||
                          key->option == OPT_DT
                      ? key
                      : fastest;
        for (const Varied *other = v->keys; other < key; other++)
            if (strcmp(other->name.text, key->name.text) == 0)
                return refuse_at(scope, key->name, NULL, "'%s' is varied twice", key->name.text);
    }
    v->abscissa = fastest;
    v->runs = fastest->count;
    fastest->stride = 1;
    for (Varied *key = v->keys; key < v->keys + v->key_count; key++) {
        if (key == fastest)
            continue;
        if ((double)v->runs * key->count > MAX_RUNS)
            return refuse(scope, "the study has more than the limit of %d runs", MAX_RUNS);
        key->stride = v->runs;
        v->runs *= key->count;
    }
    return true;
}

bool variations_read(Scope *scope, const Settings *settings, const Settings *typed, Variations *v) {
    *v = (Variations){.typed = typed};
    const Source *given = settings_list(scope, settings, OPT_VARY, &v->key_count);
    if (!given || v->key_count < 1 || v->key_count > MAX_VARIED)
        return refuse(scope, "a study needs --vary KEY=LIST, from once to %d times", MAX_VARIED);
    for (int k = 0; k < v->key_count; k++) {
        Source list;
        if (!split_assignment(scope, given[k], &v->keys[k].name, &list) ||
            !(v->keys[k].values = list_of(scope, list, &v->keys[k].count)))
            return false;
    }
    int let_count = 0;
    const Definition *lets = known_names(scope, settings, v, &let_count);
    for (int k = 0; lets && k < v->key_count; k++)
        identify(scope, lets, let_count, &v->keys[k]);
    return !failed(scope) && order_keys(scope, v);
}

static Source value_in(const Varied *key, int run) {
    return key->values[run / key->stride % key->count];
}

bool variation_settings(Scope *scope, const Variations *v, int run, Settings *settings) {
    *settings = *v->typed;
    for (const Varied *key = v->keys; key < v->keys + v->key_count; key++) {
        Source value = value_in(key, run);
        if (key->option < 0)
            value.text = text_format(scope, "%s=%s", key->name.text, value.text);
        if (key->option == OPT_EQUATION)
            settings->list[OPT_EQUATION] = NULL;
        settings_put(scope, settings, key->option < 0 ? OPT_SET : (OptionId)key->option, value);
    }
    return !failed(scope) && settings_add_file(scope, settings);
}

static bool is_number(const char *text, double *number) {
    const char *end = scan_number(text, number);
    return end && !*end;
}

void variation_record(const Variations *v, int run, Record *record) {
    for (const Varied *key = v->keys; key < v->keys + v->key_count; key++) {
        const char *text = value_in(key, run).text;
        double number;
        if (is_number(text, &number))
            record_count(record, key->name.text, number);
        else
            record_text(record, key->name.text, text);
    }
}

void variation_unify(const Variations *v, int run, Record *record) {
    for (int k = 0; k < v->key_count && k < record->count; k++)
        for (int i = 0; i < v->keys[k].count; i++)
            if (!is_number(v->keys[k].values[i].text, &(double){0}))
                record->fields[k] = (Field){record->fields[k].key, FIELD_TEXT,
                                            .text = value_in(&v->keys[k], run).text};
}

bool variations_include(const Variations *v, OptionId first, OptionId last) {
    for (const Varied *key = v->keys; key < v->keys + v->key_count; key++)
        if (key->option >= (int)first && key->option <= (int)last)
            return true;
    return false;
}

const char *variation_label(Scope *scope, const Variations *v, int run, bool whole) {
    const char *label = "";
    for (const Varied *key = v->keys; key < v->keys + v->key_count; key++)
        if (whole || key != v->abscissa)
            label = text_format(scope, "%s%s%s = %.60s", label, *label ? ", " : "", key->name.text,
                                value_in(key, run).text);
    return label;
}

/* A value is text, and leads to no other folder. */
static const char *as_file_name(Scope *scope, const char *value) {
    const char *name = "";
    const bool is_dots = !value[strspn(value, ".")];
    for (; *value; value++)
        name = text_format(scope, "%s%c", name, *value == '/' || is_dots ? '_' : *value);
    return name;
}

const char *variation_path(Scope *scope, const Variations *v, int run, Source pattern) {
    const char *path = "", *rest = pattern.text;
    for (const char *open = strchr(rest, '{'); open && strchr(open, '}');
         open = strchr(rest, '{')) {
        const char *close = strchr(open, '}'),
                   *name = text_trimmed(scope, open + 1, (size_t)(close - open - 1));
        const Varied *key = v->keys;
        while (key < v->keys + v->key_count && strcmp(key->name.text, name) != 0)
            key++;
        if (key == v->keys + v->key_count) {
            refuse_at(scope, pattern, open, "'%.60s' is not varied", name);
            return NULL;
        }
        path = text_format(scope, "%s%.*s%s", path, (int)(open - rest), rest,
                           as_file_name(scope, value_in(key, run).text));
        rest = close + 1;
    }
    return failed(scope) ? NULL : text_format(scope, "%s%s", path, rest);
}
