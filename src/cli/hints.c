#include "cli/hints.h"

#include "cli/commands.h"
#include "io/formats/formats.h"
#include "io/plot/gnuplot.h"

#include <string.h>
#include <strings.h>

static const char *as_question(Scope *scope, const char *meant) {
    return *meant ? text_format(scope, "; did you mean %s?", meant) : "";
}

/* Such as "--precond ilu or --smoother ilu". */
static const char *options_that_take(Scope *scope, const char *value, int except) {
    const char *all = "";
    for (int id = 0; id < OPTION_COUNT; id++)
        for (int i = 0; id != except && options[id].family && family_row(options[id].family, i);
             i++)
            if (text_equal_nocase(value, family_row(options[id].family, i)->name))
                all = text_format(scope, "%s%s--%s %s", all, *all ? " or " : "", options[id].name,
                                  family_row(options[id].family, i)->name);
    return all;
}

static const char *name_in(OptionId id, const char *word) {
    for (int i = 0; family_row(options[id].family, i); i++)
        if (text_equal_nocase(word, family_row(options[id].family, i)->name))
            return family_row(options[id].family, i)->name;
    return NULL;
}

/* Several options in one word, as in cg+mg, pcg or V(2,1). */
static const char *spelt_as_options(Scope *scope, OptionId id, const char *value) {
    const size_t length = strcspn(value, "+(");
    const char *first = name_in(id, text_trimmed(scope, value, length)),
               *rest = value + length + !!value[length];
    double pre, post;
    const char *comma = scan_number(rest, &pre);
    if (id == OPT_SOLVER && first && name_in(OPT_PRECOND, rest))
        return text_format(scope, "--solver %s --precond %s", first, name_in(OPT_PRECOND, rest));
    if (id == OPT_SOLVER && strchr("pP", value[0]) && name_in(id, value + 1))
        return text_format(scope, "--solver %s with a --precond", name_in(id, value + 1));
    if (id == OPT_CYCLE && first && comma && *comma && scan_number(comma + 1, &post))
        return text_format(scope, "--cycle %s --pre %g --post %g", first, pre, post);
    return "";
}

const char *hint_for_value(Scope *scope, OptionId id, const char *value) {
    const char *spelt = spelt_as_options(scope, id, value);
    return as_question(scope, *spelt ? spelt : options_that_take(scope, value, (int)id));
}

static const Command *command_named(const char *word) {
    for (int c = 0; c < command_family.count; c++)
        if (text_equal_nocase(word, commands[c].choice.name))
            return &commands[c];
    return NULL;
}

const char *hint_for_argument(Scope *scope, const char *word) {
    const size_t length = strcspn(word, "=");
    const int id = option_find(text_trimmed(scope, word, length));
    if (command_named(word))
        return "; the command comes first";
    if (id >= 0 && word[length])
        return as_question(scope,
                           text_format(scope, "--%s %.60s", options[id].name, word + length + 1));
    const char *takers = options_that_take(scope, word, -1);
    return *takers ? as_question(scope, takers) : "; a value with spaces needs quotes";
}

const char *hint_for_command(Scope *scope, OptionId id, const char *value) {
    const char *takers = options_that_take(scope, value, (int)id);
    for (int c = command_family.count - 1; c >= 0 && !*takers; c--)
        if (options[id].commands & commands[c].bit)
            return text_format(scope, ", but pdesolve %s does", commands[c].choice.name);
    return as_question(scope, takers);
}

/* How many letters two names share at their start, hyphens aside; 0 unless one of them ends there.
 */
static int shared_beginning(const char *a, const char *b) {
    int count = 0;
    for (; *(a += *a == '-') && *(b += *b == '-'); a++, b++, count++)
        if (strncasecmp(a, b, 1) != 0)
            return 0;
    return count;
}

/* As with --precon, --maxit and --preconditioner. */
static const char *option_by_beginning(const char *name) {
    const char *best = NULL;
    for (int id = 0, most = 2; id < OPTION_COUNT; id++)
        if (shared_beginning(name, options[id].name) > most) {
            best = options[id].name;
            most = shared_beginning(name, best);
        }
    return best;
}

/* --map-r is --map-x, in the coordinates that have an r. */
static const char *option_by_axis(Scope *scope, const char *name) {
    for (int c = 0; c < coordinates_family.count; c++)
        for (int a = 0; a < most_axes((Coordinates)c); a++)
            if (text_equal_nocase(name, text_format(scope, "map-%s", axis_name((Coordinates)c, a))))
                return options[OPT_MAP_X + a].name;
    return NULL;
}

static const char *nearest_option(Scope *scope, const char *name) {
    Suggestion suggestion = {.typed = name};
    for (int id = 0; id < OPTION_COUNT; id++)
        suggestion_offer(&suggestion, options[id].name);
    const char *by_axis = option_by_axis(scope, name), *by_beginning = option_by_beginning(name);
    if (by_axis)
        return by_axis;
    return suggestion.best && (suggestion.distance < 2 || !by_beginning) ? suggestion.best
                                                                         : by_beginning;
}

const char *hint_for_option(Scope *scope, const char *name, const char *value,
                            const Definition *lets, int let_count) {
    for (int i = 0; i < let_count; i++)
        if (text_equal_nocase(name, lets[i].name))
            return as_question(
                scope, text_format(scope, "--set %s=%.60s", lets[i].name, value ? value : "VALUE"));
    if (command_named(name))
        return as_question(scope, text_format(scope, "the command, as in 'pdesolve %s'",
                                              command_named(name)->example));
    if (builtin_find(name))
        return as_question(scope, text_format(scope, "--problem %s", builtin_find(name)->name));
    const char *takers = options_that_take(scope, name, -1), *nearest = nearest_option(scope, name);
    if (*takers && name[1])
        return as_question(scope, takers);
    return nearest ? text_format(scope, "; did you mean '%s'?", nearest) : "";
}

const char *hint_for_path(Scope *scope, OptionId id, const char *path) {
    if (id == OPT_OUTPUT && extension_index(path, PLOT_EXTENSIONS) >= 0)
        return "; --plot-solution draws the solution";
    if (id >= OPT_PLOT && extension_index(path, field_extensions(scope)) >= 0)
        return "; --output saves the solution";
    return text_ends_with(path, ".json") ? as_question(scope, "--format json") : "";
}
