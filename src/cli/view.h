/* Draws some columns of a sheet against another: those that --plot-x and --plot-y name, or else the
 * command's own choice. */
#pragma once

#include "cli/settings.h"
#include "io/report/sheet.h"

/* A series whose label ends so gets no slope. */
#define AT_NOISE "ends at the level of rounding or of the solver"

typedef struct {
    const char *title, *x;
    const char *const *y;
    int y_count;
} View;

/* The keys of the fields, as the columns along y. */
View view_of_fields(Scope *scope, const char *title, const char *x, const Record *record);
/* Refuses a named column that a row does not offer. */
bool check_view(Scope *scope, const Settings *settings, const Record *row);
bool plot_view(Scope *scope, const Settings *settings, const Sheet *sheet, View usual);

static inline bool names_a_view(const Settings *settings) {
    return is_given(settings, OPT_PLOT_X) || is_given(settings, OPT_PLOT_Y);
}
