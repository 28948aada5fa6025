/* Numbers, names and lists from the text of the settings. After an error, the results are the
 * fallbacks, so a caller may read several and then check failed() once. */
#pragma once

#include "cli/settings.h"
#include "io/report/report.h"

enum { MAX_LIST = 10000 };

/* Returns how many coordinates there are; the rest are 0. */
int point_of(Scope *scope, Source source, double point[3]);
/* a,b,c or 16..1024 or 0.5:0.1:1.9, and any mix of them. NULL after an error. */
Source *list_of(Scope *scope, Source source, int *count);

double setting_number(Scope *scope, const Settings *settings, OptionId id, double fallback);
int setting_whole(Scope *scope, const Settings *settings, OptionId id, int least, int most,
                  int fallback);
int setting_choice(Scope *scope, const Settings *settings, OptionId id, int fallback);
bool setting_is(const Settings *settings, OptionId id, const char *word);

/* The names in a list with commas. */
ColumnList setting_columns(Scope *scope, const Settings *settings, OptionId id);

Report read_report(Scope *scope, const Settings *settings);
