#include "cli/settings.h"

#include "cli/hints.h"
#include "expr/definitions.h"
#include "expr/lexer.h"
#include "problem/model/problem.h"

#include <ctype.h>
#include <getopt.h>
#include <string.h>

bool settings_put(Scope *scope, Settings *settings, OptionId id, Source value) {
    settings->value[id] = value;
    if (!options[id].repeats)
        return true;
    SourceList *item = NEW(scope, SourceList, 1);
    if (!item)
        return false;
    *item = (SourceList){value, settings->list[id]};
    settings->list[id] = item;
    return true;
}

/* Lowers the case of the long options, and takes out the first that is unknown, so that the rest
 * can show what it meant. An abbreviation is unknown, as a later release could make it ambiguous.
 * Returns how many words are left. */
static int sift_options(Scope *scope, int argc, char **argv, Settings *settings) {
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
        char *word = argv[i];
        const size_t length = strcspn(word, "=");
        if (strncmp(word, "--", 2) != 0) {
            i += strcmp(word, "-n") == 0;
            continue;
        }
        const char *name = text_trimmed(scope, word + 2, length - 2);
        const int id = option_find(name);
        if (id < 0 && settings->stray)
            return i;
        if (id >= 0) {
            for (size_t k = 2; k < length; k++)
                word[k] = (char)tolower((unsigned char)word[k]);
            i += options[id].value && !word[length];
            continue;
        }
        const bool takes_next = !word[length] && i + 1 < argc &&
                                strncmp(argv[i + 1], "--", 2) != 0 && !builtin_find(argv[i + 1]);
        settings->stray = name;
        settings->stray_value = takes_next ? argv[i + 1] : NULL;
        settings->stray_value = word[length] ? word + length + 1 : settings->stray_value;
        argc -= 1 + takes_next;
        memmove(&argv[i], &argv[i + 1 + takes_next], (size_t)(argc - i) * sizeof *argv);
        i--;
    }
    return argc;
}

bool refuse_stray(Scope *scope, const Settings *typed) {
    const char *problem =
        is_given(typed, OPT_PROBLEM) ? typed->value[OPT_PROBLEM].text : typed->argument;
    Settings all = *typed;
    int count = 0;
    clear_error(scope);
    all.value[OPT_PROBLEM].text = problem && strcmp(problem, "-") != 0 ? problem : NULL;
    const Definition *lets =
        settings_add_file(scope, &all) ? settings_definitions(scope, &all, &count) : NULL;
    clear_error(scope);
    return refuse(scope, "unknown option '--%.60s'%s", typed->stray,
                  hint_for_option(scope, typed->stray, typed->stray_value, lets, lets ? count : 0));
}

static bool take_argument(Scope *scope, Settings *settings, const char *word) {
    if (settings->argument)
        return refuse(scope, "unexpected argument '%.80s'%s", word, hint_for_argument(scope, word));
    settings->argument = word;
    return true;
}

static void warn_if_overridden(Scope *scope, Source earlier, Source later) {
    if (earlier.text && strcmp(earlier.text, later.text) != 0)
        warn(scope, "%s '%.60s' is dropped: only the last one, '%.60s', counts", earlier.file,
             earlier.text, later.text);
}

static bool take_option(Scope *scope, Settings *settings, int id, const char *value) {
    const Source source = {value ? value : "", text_format(scope, "--%s", options[id].name), 0, 1};
    const bool is_path = value && strcmp(options[id].value, "FILE") == 0;
    if (value && !value[strspn(value, " \t")])
        return refuse(scope, "%s needs a value", source.file);
    if (value && strncmp(value, "--", 2) == 0 && option_find(value + 2) >= 0)
        return refuse(scope, "%s needs a value, but %s follows it", source.file, value);
    if (value && strchr("NKX", options[id].value[0]) && !options[id].value[1] &&
        strstr(value, ".."))
        return refuse(scope, "%s takes one value; for a list, use pdesolve study --vary %s=%.60s",
                      source.file, options[id].name, value);
    if (id >= OPT_LEFT && id <= OPT_BOUNDARY)
        warn_if_overridden(scope, settings->value[id], source);
    return settings_put(scope, settings, (OptionId)id,
                        is_path || id == OPT_PROBLEM
                            ? source
                            : source_part(scope, source, source.text, strlen(source.text)));
}

enum { FIRST_CODE = 256 };

static int option_of_code(int code) {
    if (code == 'h')
        return OPT_HELP;
    return code == 'n' ? OPT_N : code - FIRST_CODE;
}

bool settings_from_arguments(Scope *scope, int argc, char **argv, Settings *settings) {
    struct option table[OPTION_COUNT + 1] = {{0}};
    for (int id = 0; id < OPTION_COUNT; id++)
        table[id] =
            (struct option){options[id].name, options[id].value ? required_argument : no_argument,
                            NULL, FIRST_CODE + id};
    *settings = (Settings){0};
    argc = sift_options(scope, argc, argv, settings);
    opterr = optind = 0;
    for (int next = 1; next < argc; next = optind) {
        const int code = getopt_long(argc, argv, "-:hn:", table, NULL);
        if (code == -1)
            break;
        if (code == ':')
            return refuse(scope, "%s needs a value", argv[next]);
        if (code == '?')
            return refuse(scope,
                          optopt >= FIRST_CODE
                              ? "%.80s: this option takes no value"
                              : "unknown option '%.80s'; long options start with --",
                          argv[next]);
        const int id = option_of_code(code);
        if (code == 1) {
            if (!take_argument(scope, settings, optarg))
                return false;
            continue;
        }
        if (!take_option(scope, settings, id, options[id].value ? optarg : NULL))
            return false;
    }
    const SourceList *last = settings->list[OPT_EQUATION];
    if (last && last->earlier && !is_given(settings, OPT_UNKNOWNS) &&
        !is_given(settings, OPT_PROBLEM) && !settings->argument)
        warn_if_overridden(scope, last->earlier->source, last->source);
    for (int rest = optind ? optind : argc; rest < argc && !failed(scope); rest++)
        take_argument(scope, settings, argv[rest]);
    return !failed(scope);
}

static bool read_flag(Scope *scope, Source *value) {
    static const Choice answers[] = {{"no", ""},   {"yes", ""}, {"false", ""},
                                     {"true", ""}, {"0", ""},   {"1", ""}};
    const int answer = family_find(scope, &(Family)FAMILY_OF(answers), *value, "");
    value->text = answer % 2 == 1 ? "" : NULL;
    return answer >= 0;
}

static bool take_line(Scope *scope, KeyLine line, bool names_unknowns, int *seen_at,
                      Settings *from_file) {
    const int id = option_find(line.key.text);
    if (id < 0) {
        const char *suggestion = hint_for_option(scope, line.key.text, NULL, NULL, 0);
        return refuse_at(scope, line.key, line.key.text, "unknown key '%.60s'%s", line.key.text,
                         *suggestion ? suggestion : "; to define a name, write let: NAME = EXPR");
    }
    if (options[id].command_line_only)
        return refuse_at(scope, line.key, line.key.text,
                         "a problem file cannot set '%s'; give --%s on the command line",
                         options[id].name, options[id].name);
    if (seen_at[id] && (!options[id].repeats || (id == OPT_EQUATION && !names_unknowns)))
        return refuse_at(scope, line.key, line.key.text,
                         "the key '%s' is repeated; it is set on line %d already", options[id].name,
                         seen_at[id]);
    if (!*line.value.text)
        return refuse_at(scope, line.key, line.key.text, "'%s' has no value", options[id].name);
    seen_at[id] = line.key.line;
    return (options[id].value || read_flag(scope, &line.value)) &&
           settings_put(scope, from_file, (OptionId)id, line.value);
}

bool settings_add_file(Scope *scope, Settings *settings) {
    const char *name = settings->value[OPT_PROBLEM].text;
    if (!name)
        return true;
    if (settings->file_name != name) {
        settings->file = (KeyFile){0};
        settings->file_name = name;
        if (!keyfile_load(scope, name, &settings->file))
            return false;
    }
    Settings merged = {.argument = settings->argument,
                       .file_name = name,
                       .file = settings->file,
                       .matrix = settings->matrix,
                       .meshes = settings->meshes};
    int seen_at[OPTION_COUNT] = {0};
    bool names_unknowns = is_given(settings, OPT_UNKNOWNS);
    for (size_t l = 0; l < settings->file.count; l++)
        names_unknowns |= option_find(settings->file.lines[l].key.text) == OPT_UNKNOWNS;
    for (size_t l = 0; l < settings->file.count; l++)
        if (!take_line(scope, settings->file.lines[l], names_unknowns, seen_at, &merged))
            return false;
    /* Equations, probes and cuts on the command line replace those of the file. So does either
     * count of iterations, and a mesh or a geometry. */
    if (is_given(settings, OPT_STEPS) || is_given(settings, OPT_DT))
        merged.value[OPT_STEPS].text = merged.value[OPT_DT].text = NULL;
    if (is_given(settings, OPT_SWEEPS))
        merged.value[OPT_PRE].text = merged.value[OPT_POST].text = NULL;
    if (is_given(settings, OPT_EQUATION))
        merged.list[OPT_EQUATION] = NULL;
    if (is_given(settings, OPT_MESH) || is_given(settings, OPT_GEOMETRY))
        merged.value[OPT_MESH].text = merged.value[OPT_GEOMETRY].text =
            merged.value[OPT_DOMAIN].text = NULL;
    if (is_given(settings, OPT_MESH)) {
        merged.list[OPT_PART] = NULL;
        merged.value[OPT_PART].text = NULL;
    }
    if (is_given(settings, OPT_PROBE))
        merged.list[OPT_PROBE] = NULL;
    if (is_given(settings, OPT_CUT))
        merged.list[OPT_CUT] = NULL;
    if (is_given(settings, OPT_ITERATIONS) || is_given(settings, OPT_MAX_ITERATIONS))
        merged.value[OPT_ITERATIONS].text = merged.value[OPT_MAX_ITERATIONS].text = NULL;
    for (int id = 0; id < OPTION_COUNT; id++) {
        int count = is_given(settings, (OptionId)id);
        const Source *values = count && options[id].repeats
                                   ? settings_list(scope, settings, (OptionId)id, &count)
                                   : &settings->value[id];
        for (int v = 0; values && v < count; v++)
            settings_put(scope, &merged, (OptionId)id, values[v]);
    }
    *settings = merged;
    return !failed(scope);
}

Source *settings_list(Scope *scope, const Settings *settings, OptionId id, int *count) {
    *count = 0;
    for (const SourceList *item = settings->list[id]; item; item = item->earlier)
        ++*count;
    Source *values = NEW(scope, Source, *count);
    int index = *count = values ? *count : 0;
    for (const SourceList *item = settings->list[id]; index; item = item->earlier)
        values[--index] = item->source;
    return values;
}

bool split_assignment(Scope *scope, Source source, Source *name, Source *value) {
    const char *sign = strchr(source.text, '=');
    if (!sign || sign == source.text || !sign[1])
        return refuse_at(scope, source, source.text, "expected NAME = VALUE");
    *name = source_part(scope, source, source.text, (size_t)(sign - source.text));
    *value = source_part(scope, source, sign + 1, strlen(sign + 1));
    return !failed(scope);
}

int find_definition(Scope *scope, const Definition *all, int count, Source name) {
    Suggestion suggestion = {.typed = name.text};
    for (int index = 0; index < count; index++) {
        if (strcmp(all[index].name, name.text) == 0)
            return index;
        suggestion_offer(&suggestion, all[index].name);
    }
    refuse_at(scope, name, name.text, "there is no definition of '%.60s' to replace%s", name.text,
              suggestion_text(scope, &suggestion));
    return -1;
}

static bool define(Scope *scope, Source source, bool replaces, Definition *all, int *count) {
    Source name, value;
    Definition head;
    if (!split_assignment(scope, source, &name, &value) ||
        !read_definition_head(scope, name, &head))
        return false;
    name.text = head.name;
    int index = replaces ? find_definition(scope, all, *count, name) : 0;
    if (index < 0)
        return false;
    while (index < *count && strcmp(all[index].name, name.text) != 0)
        index++;
    if (!is_name(name.text) || is_reserved_name(&(Names){.unknowns = &name.text}, name.text))
        return refuse_at(scope, name, name.text, "'%.60s' cannot be the name of a definition",
                         name.text);
    if (index < *count && !replaces && !all[index].source.line == !source.line)
        return refuse_at(scope, name, name.text, "'%s' is defined twice", name.text);
    all[index] = head;
    all[index].source = value;
    *count += index == *count;
    return true;
}

Definition *settings_definitions(Scope *scope, const Settings *settings, int *count) {
    int lets, sets;
    const Source *let = settings_list(scope, settings, OPT_LET, &lets),
                 *set = settings_list(scope, settings, OPT_SET, &sets);
    Definition *all = NEW(scope, Definition, lets);
    *count = 0;
    if (lets + sets > MAX_DEFINITIONS)
        refuse(scope, "there are more than the limit of %d definitions", MAX_DEFINITIONS);
    for (int i = 0; i < lets + sets && !failed(scope); i++)
        define(scope, i < lets ? let[i] : set[i - lets], i >= lets, all, count);
    return failed(scope) ? NULL : all;
}

void warn_ignored(Scope *scope, const Settings *settings, OptionId id, const char *reason) {
    const Source source = settings->value[id];
    if (source.text && !(source.line && builtin_find(source.file)))
        warn(scope, "--%s is ignored: %s", options[id].name, reason);
}
