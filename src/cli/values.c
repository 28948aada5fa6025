#include "cli/values.h"

#include "base/numeric.h"
#include "cli/hints.h"
#include "expr/parse.h"

#include <string.h>

int point_of(Scope *scope, Source source, double point[3]) {
    Source parts[3];
    const int count = source_split(scope, source, ',', parts, 3);
    for (int a = 0; a < 3; a++)
        point[a] = a < count ? number_of(scope, parts[a]) : 0;
    return count;
}

typedef struct {
    Scope *scope;
    Source whole, *items;
    int count;
} List;

static bool append(List *list, Source item) {
    if (list->count == MAX_LIST)
        return refuse_at(list->scope, list->whole, NULL, "the list is longer than the limit of %d",
                         MAX_LIST);
    list->items[list->count++] = item;
    return !failed(list->scope);
}

static bool append_number(List *list, Source place, double value) {
    place.text = text_format(list->scope, "%.14g", value);
    return append(list, place);
}

static bool append_doubling(List *list, Source item, const char *dots) {
    Scope *scope = list->scope;
    const double first =
        number_of(scope, source_part(scope, item, item.text, (size_t)(dots - item.text)));
    const double last = number_of(scope, source_part(scope, item, dots + 2, strlen(dots + 2)));
    if (!(first > 0 && last >= first))
        return refuse_at(
            scope, item, item.text,
            "A..B doubles from A up to B, so it needs 0 < A <= B; for even steps write A:STEP:B");
    for (int k = 0; ldexp(first, k) <= last * (1 + ROUNDING) && isfinite(ldexp(first, k)); k++)
        if (!append_number(list, item, ldexp(first, k)))
            return false;
    return true;
}

static bool append_steps(List *list, Source item, const Source *parts, int count) {
    Scope *scope = list->scope;
    const double first = number_of(scope, parts[0]), last = number_of(scope, parts[count - 1]);
    const double step = count == 3 ? number_of(scope, parts[1]) : 1, steps = (last - first) / step;
    if (!(steps >= 0) || isinf(steps))
        return refuse_at(scope, item, item.text,
                         "in START:STEP:END the step must lead from the start to the end");
    for (int k = 0; k <= steps + HAIR; k++)
        if (!append_number(list, item,
                           fabs(first + k * step) < ROUNDING * fabs(step) ? 0 : first + k * step))
            return false;
    return true;
}

static bool append_item(List *list, Source item) {
    Source parts[3];
    const char *dots = strstr(item.text, "..");
    const int count = source_split(list->scope, item, ':', parts, 3);
    if (!*item.text)
        return refuse_at(list->scope, list->whole, NULL, "the list has an empty item");
    if (dots && dots[2] != '/')
        return append_doubling(list, item, dots);
    return count == 2 || count == 3 ? append_steps(list, item, parts, count) : append(list, item);
}

Source *list_of(Scope *scope, Source source, int *count) {
    const int given = min_int(source_split(scope, source, ',', NULL, 0), MAX_LIST + 1);
    Source *parts = NEW(scope, Source, given);
    List list = {scope, source, NEW(scope, Source, MAX_LIST), 0};
    *count = 0;
    if (!parts || !list.items)
        return NULL;
    source_split(scope, source, ',', parts, given);
    for (int p = 0; p < given && !failed(scope); p++)
        append_item(&list, parts[p]);
    *count = list.count;
    return failed(scope) ? NULL : list.items;
}

double setting_number(Scope *scope, const Settings *settings, OptionId id, double fallback) {
    if (!is_given(settings, id) || failed(scope))
        return fallback;
    const double value = number_of(scope, settings->value[id]);
    if (failed(scope))
        advise(scope, text_format(scope, "\n--%s %s: %s", options[id].name, options[id].value,
                                  options[id].help));
    return value;
}

int setting_whole(Scope *scope, const Settings *settings, OptionId id, int least, int most,
                  int fallback) {
    const double value = setting_number(scope, settings, id, fallback);
    if (is_given(settings, id) && (value != floor(value) || value < least || value > most))
        refuse_at(scope, settings->value[id], NULL,
                  "expected a whole number from %d to %d, not %.15g", least, most, value);
    return failed(scope) ? fallback : (int)value;
}

int setting_choice(Scope *scope, const Settings *settings, OptionId id, int fallback) {
    if (!is_given(settings, id) || failed(scope))
        return fallback;
    const int index = family_find(scope, options[id].family, settings->value[id],
                                  hint_for_value(scope, id, settings->value[id].text));
    return index < 0 ? fallback : index;
}

bool setting_is(const Settings *settings, OptionId id, const char *word) {
    return is_given(settings, id) && text_equal_nocase(settings->value[id].text, word);
}

ColumnList setting_columns(Scope *scope, const Settings *settings, OptionId id) {
    const Source source = settings->value[id];
    const int count = source.text ? source_split(scope, source, ',', NULL, 0) : 0;
    Source *names = count ? NEW(scope, Source, count) : NULL;
    if (names)
        source_split(scope, source, ',', names, count);
    return failed(scope) ? (ColumnList){0} : (ColumnList){names, count};
}

/* Where a file is sent to "-", the report makes way for it. */
Report read_report(Scope *scope, const Settings *s) {
    FILE *out = stdout;
    for (OptionId id = OPT_OUTPUT; id <= OPT_PLOT_SOLUTION; id++)
        out = setting_is(s, id, "-") ? stderr : out;
    Report report = {.scope = scope,
                     .out = out,
                     .format = (Format)setting_choice(scope, s, OPT_FORMAT, FORMAT_TABLE),
                     .quiet = is_given(s, OPT_QUIET)};
    if (report.format == FORMAT_JSON)
        warn_ignored(scope, s, OPT_COLUMNS, "JSON has all the keys");
    else
        report.columns = setting_columns(scope, s, OPT_COLUMNS);
    return report;
}
