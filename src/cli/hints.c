#include "cli/hints.h"

#include "cli/commands.h"
#include "io/gnuplot.h"
#include "io/save.h"
#include "problem/keyfile.h"

#include <string.h>
#include <strings.h>

static const char *as_question(Scope *scope, const char *meant) {
    return *meant ? text_format(scope, "; did you mean %s?", meant) : "";
}

/* Such as "--precond ilu or --smoother ilu". */
static const char *options_that_take(Scope *scope, const char *value, int except) {
    const char *all = "";
    for (int id = 0; id < OPTION_COUNT; id++)
        for (int i = 0; id != except && options[id].family && i < options[id].family->count; i++)
            if (text_equal_nocase(value, family_row(options[id].family, i)->name))
                all = text_format(scope, "%s%s--%s %s", all, *all ? " or " : "", options[id].name,
                                  family_row(options[id].family, i)->name);
    return all;
}

const char *hint_for_value(Scope *scope, OptionId id, const char *value) {
    return as_question(scope, options_that_take(scope, value, (int)id));
}

/* One name begins the other, as with --precon and --preconditioner. */
static const char *option_by_beginning(const char *name) {
    enum { SHORTEST = 3 };
    const char *best = NULL;
    for (int id = 0; id < OPTION_COUNT; id++) {
        const size_t own = strlen(options[id].name),
                     shared = own < strlen(name) ? own : strlen(name);
        if (shared >= SHORTEST && strncasecmp(name, options[id].name, shared) == 0 &&
            (!best || (shared == own && own > strlen(best))))
            best = options[id].name;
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
    for (int c = 0; c < command_family.count; c++)
        if (text_equal_nocase(name, commands[c].choice.name))
            return as_question(
                scope, text_format(scope, "the command, as in 'pdesolve %s'", commands[c].example));
    if (builtin_find(name))
        return as_question(scope, text_format(scope, "--problem %s", builtin_find(name)->name));
    const char *takers = options_that_take(scope, name, -1), *nearest = nearest_option(scope, name);
    if (*takers)
        return as_question(scope, takers);
    return nearest ? text_format(scope, "; did you mean '%s'?", nearest) : "";
}

const char *hint_for_path(Scope *scope, OptionId id, const char *path) {
    if (id == OPT_OUTPUT && extension_index(path, PLOT_EXTENSIONS) >= 0)
        return "; --plot-solution draws the solution";
    if (id >= OPT_PLOT && extension_index(path, FIELD_EXTENSIONS) >= 0)
        return "; --output saves the solution";
    return text_ends_with(path, ".json") ? as_question(scope, "--format json") : "";
}
