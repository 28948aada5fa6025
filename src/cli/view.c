#include "cli/view.h"

#include "cli/values.h"
#include "io/plot/chart.h"
#include "io/plot/plot_axis.h"

#include <string.h>

typedef enum {
    SCALE_TO_SUIT, /* logarithmic if the values are positive and span a wide range */
    SCALE_LINEAR,
    SCALE_COUNT,
    SCALE_LOG,
    SCALE_RESOLUTION, /* logarithmic, and the legend gives the slope against it */
} Scale;

typedef struct {
    const char *key, *label;
    Scale scale;
} Quantity;

static const Quantity quantities[] = {
    {"iteration", "iteration", SCALE_COUNT},
    {"total_iteration", "linear iterations so far", SCALE_COUNT},
    {"step", "step", SCALE_COUNT},
    {"t", "t", SCALE_LINEAR},
    {"residual", "residual", SCALE_LOG},
    {"relative_residual", "relative residual", SCALE_LOG},
    {"error_l2", "error, L2 norm", SCALE_LOG},
    {"error_max", "error, maximum norm", SCALE_LOG},
    {"error_h1", "error, H1 norm", SCALE_LOG},
    {"change_l2", "change from the last grid", SCALE_LOG},
    {"work_units", "work units (products with the matrix)", SCALE_TO_SUIT},
    {"g_eff", "g_eff (operations per unknown and halving)", SCALE_TO_SUIT},
    {"linear_iterations", "linear iterations", SCALE_TO_SUIT},
    {"rate", "mean rate", SCALE_LINEAR},
    {"asymptotic_rate", "asymptotic rate", SCALE_LINEAR},
    {"linear_rate", "rate of the linear solves", SCALE_LINEAR},
    {"n", "n", SCALE_RESOLUTION},
    {"h", "h", SCALE_RESOLUTION},
    {"size", "size", SCALE_RESOLUTION},
    {"unknowns", "unknowns", SCALE_RESOLUTION},
    {"steps", "steps", SCALE_RESOLUTION},
    {"dt", "dt", SCALE_RESOLUTION},
};

static Quantity quantity_of(const char *key) {
    for (int q = 0; q < COUNT_OF(quantities); q++)
        if (strcmp(key, quantities[q].key) == 0)
            return quantities[q];
    return (Quantity){key, key, SCALE_TO_SUIT};
}

View view_of_fields(Scope *scope, const char *title, const char *x, const Record *record) {
    const char **keys = NEW(scope, const char *, record->count);
    View view = {title, x, keys, 0};
    for (int f = 0; keys && f < record->count; f++)
        keys[view.y_count++] = record->fields[f].key;
    return view;
}

bool check_view(Scope *scope, const Settings *settings, const Record *row) {
    for (OptionId id = OPT_PLOT_X; id <= OPT_PLOT_Y && is_given(settings, OPT_PLOT); id++) {
        const ColumnList named = setting_columns(scope, settings, id);
        if (!check_columns(scope, named, row, NULL))
            return false;
        for (int c = 0; c < named.count; c++)
            if (record_find(row, named.name[c].text)->kind == FIELD_LIST)
                return refuse_at(scope, named.name[c], NULL,
                                 "'%s' is a list; name one column, such as probe_1",
                                 named.name[c].text);
        if (id == OPT_PLOT_X && named.count > 1)
            return refuse_at(scope, named.name[1], NULL, "only one column goes along x");
    }
    return true;
}

/* Of the curves along one axis. */
static Interval span_of(const Chart *chart, int axis) {
    Interval span = empty_interval();
    for (const Curve *c = chart->curves; c < chart->curves + chart->curve_count; c++)
        for (size_t i = 0; i < c->count; i++)
            interval_include(&span, (axis ? c->y : c->x)[i]);
    return span;
}

static bool is_logarithmic(Scale scale, Interval span, double least_ratio) {
    if (scale == SCALE_TO_SUIT)
        return span.low > 0 && span.high > least_ratio * span.low;
    return scale >= SCALE_LOG && span.high > 0;
}

/* Of the last two points of a curve, on logarithmic axes. */
static const char *with_slope(Scope *scope, const Curve *c) {
    size_t last = c->count;
    while (last > 1 && !(c->y[last - 1] > 0 && c->y[last - 2] > 0))
        last--;
    const double slope =
        last > 1 ? log(c->y[last - 1] / c->y[last - 2]) / log(c->x[last - 1] / c->x[last - 2])
                 : MISSING;
    return isfinite(slope) ? text_joined(scope, c->label, text_format(scope, "slope %.2f", slope))
                           : c->label;
}

static void choose_scales(Scope *scope, const View *view, Curve *curves, Chart *chart) {
    /* A linear axis shows a range of 30 well; but a power law asks for less. */
    const double wide = 30, wide_for_a_power = 3;
    const Quantity x = quantity_of(view->x), y = quantity_of(view->y[0]);
    const bool is_change = strstr(y.key, "eigenvalue_") && text_ends_with(y.key, "_change");
    chart->x_label = x.label;
    chart->x_is_count = x.scale == SCALE_COUNT;
    chart->y_label = view->y_count == 1 ? y.label : "";
    if (is_change)
        chart->y_label = quantity_of("change_l2").label;
    chart->log_x = !chart->names[0].count && is_logarithmic(x.scale, span_of(chart, 0), wide);
    const bool against_resolution = x.scale == SCALE_RESOLUTION && chart->log_x;
    chart->log_y =
        !chart->names[1].count && is_logarithmic(is_change ? SCALE_LOG : y.scale, span_of(chart, 1),
                                                 against_resolution ? wide_for_a_power : wide);
    for (int c = 0; c < chart->curve_count && against_resolution && chart->log_y; c++)
        if (!text_ends_with(curves[c].label, AT_NOISE))
            curves[c].label = with_slope(scope, &curves[c]);
    chart->ticks_at_points = against_resolution;
    /* Histories of very different lengths can be told apart only on a logarithmic axis. */
    Interval ends = empty_interval();
    for (int c = 0; c < chart->curve_count && span_of(chart, 0).low == 0 && chart->log_y; c++)
        interval_include(&ends, curves[c].x[curves[c].count - 1]);
    chart->log_x |= x.scale != SCALE_LINEAR && is_logarithmic(SCALE_TO_SUIT, ends, wide);
}

static AxisNames names_of(const SheetColumn *column) {
    return (AxisNames){column->names, (int)column->name_count};
}

static View chosen_view(Scope *scope, const Settings *settings, View view) {
    const ColumnList y = setting_columns(scope, settings, OPT_PLOT_Y);
    const char **keys = NEW(scope, const char *, y.count);
    for (int c = 0; keys && c < y.count; c++)
        keys[c] = y.name[c].text;
    if (is_given(settings, OPT_PLOT_X))
        view.x = settings->value[OPT_PLOT_X].text;
    return y.count && keys ? (View){view.title, view.x, keys, y.count} : view;
}

/* A measure whose name another column has too is the one that is meant, unless the user chose. */
static const SheetColumn *column_to_draw(Scope *scope, const Settings *settings, const Sheet *sheet,
                                         const char *key) {
    const SheetColumn *measure = is_given(settings, OPT_PLOT_Y)
                                     ? NULL
                                     : sheet_column(sheet, text_format(scope, "measures.%s", key));
    return measure ? measure : sheet_column(sheet, key);
}

bool plot_view(Scope *scope, const Settings *settings, const Sheet *sheet, View usual) {
    const View view = chosen_view(scope, settings, usual);
    const SheetColumn *x = sheet_column(sheet, view.x);
    Curve *curves = NEW(scope, Curve, sheet->series_count * (size_t)view.y_count);
    Chart chart = {.title = view.title, .curves = curves};
    for (const Series *s = sheet->series; x && curves && s < sheet->series + sheet->series_count;
         s++)
        for (int k = 0; k < view.y_count && s->count; k++) {
            const SheetColumn *y = column_to_draw(scope, settings, sheet, view.y[k]);
            if (!y)
                continue;
            curves[chart.curve_count++] =
                (Curve){text_joined(scope, s->label, view.y_count > 1 ? view.y[k] : ""),
                        x->values + s->first, y->values + s->first, s->count, .stride = 1};
            chart.names[0] = names_of(x);
            chart.names[1] = names_of(y);
        }
    if (failed(scope))
        return false;
    choose_scales(scope, &view, curves, &chart);
    chart.points_only = chart.names[1].count;
    const Interval span = span_of(&chart, 1);
    if (!(span.low <= span.high))
        warn(scope,
             "the picture is empty, as no run has a value of %s; choose another with --plot-y",
             view.y[0]);
    return plot_chart(scope, settings->value[OPT_PLOT].text, &chart);
}
