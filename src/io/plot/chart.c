#include "io/plot/chart.h"

#include "io/plot/gnuplot.h"
#include "io/plot/plot_axis.h"
#include "io/quote.h"

#include <string.h>

/* More points than a picture can show are left out, and many get no markers. */
enum { MOST_CURVE_POINTS = 20000, MOST_MARKERS = 70 };

static bool is_drawable(double value, bool log_axis) {
    return isfinite(value) && (!log_axis || value > 0);
}

/* False for a point that cannot be drawn. */
static bool curve_point(const Chart *chart, const Curve *curve, size_t i, double point[2]) {
    point[0] = curve->x ? curve->x[i * curve->stride] : (double)i + 1;
    point[1] = curve->y[i * curve->stride];
    return is_drawable(point[0], chart->log_x) && is_drawable(point[1], chart->log_y);
}

static bool has_limits(const Chart *chart, int axis) {
    return chart->limits[axis].low < chart->limits[axis].high;
}

static void measure_curves(const Chart *chart, Interval span[2]) {
    double point[2];
    span[0] = span[1] = empty_interval();
    for (const Curve *curve = chart->curves; curve < chart->curves + chart->curve_count; curve++)
        for (size_t i = 0; i < curve->count; i++)
            if (curve_point(chart, curve, i, point) &&
                (!has_limits(chart, 0) ||
                 (point[0] >= chart->limits[0].low && point[0] <= chart->limits[0].high))) {
                interval_include(&span[0], point[0]);
                interval_include(&span[1], point[1]);
            }
    span[1] = chart->is_noisy ? without_noise(span[1]) : span[1];
    for (int axis = 0; axis < 2; axis++)
        span[axis] = has_limits(chart, axis) ? chart->limits[axis] : span[axis];
}

/* Returns the number of points that are drawn. */
static size_t write_curve(FILE *script, const Chart *chart, int index, const AxisScale scale[2]) {
    const Curve *curve = &chart->curves[index];
    const size_t step = curve->count / MOST_CURVE_POINTS + 1;
    size_t drawn = 0;
    fprintf(script, "$curve%d << END\n", index);
    for (size_t i = 0; i < curve->count; i++) {
        double point[2];
        if (i % step && i + 1 < curve->count)
            continue;
        if (curve_point(chart, curve, i, point)) {
            fprintf(script, "%.9g %.9g", scaled(&scale[0], point[0]), scaled(&scale[1], point[1]));
            drawn++;
        }
        fputc('\n', script);
    }
    fputs("END\n", script);
    return drawn;
}

static void set_complex_plane(FILE *script, const Chart *chart, const Interval span[2]) {
    const double reach = 1.1 * fmax(1, fmax(fmax(-span[0].low, span[0].high), span[1].high));
    set_text(script, "xlabel", chart->x_label);
    set_text(script, "ylabel", chart->y_label);
    fprintf(script,
            "set size ratio -1\nset xrange [-%g:%g]\nset yrange [-%g:%g]\nset samples 360\n", reach,
            reach, reach, reach);
}

static AxisScale set_axis_of_names(FILE *script, const char *axis, const char *label,
                                   AxisNames names) {
    enum { WIDEST_ROW = 70 }; /* characters */
    size_t longest = 0;
    for (int k = 0; k < names.count; k++)
        longest = strlen(names.name[k]) > longest ? strlen(names.name[k]) : longest;
    const bool is_crowded = axis[0] == 'x' && longest * (size_t)names.count > WIDEST_ROW;
    set_text(script, axis[0] == 'x' ? "xlabel" : "ylabel", label);
    fprintf(script, "set %srange [-0.6:%d.6]\nset %stics noenhanced%s (", axis, names.count - 1,
            axis, is_crowded ? " rotate by 30 right" : "");
    for (int k = 0; k < names.count; k++) {
        fputs(k ? ", " : "", script);
        write_gnuplot_tick(script, names.name[k]);
        fprintf(script, " %d", k);
    }
    fputs(")\n", script);
    return (AxisScale){.unit = 1};
}

/* Unless they would crowd, or leave a part of the axis bare. */
static void set_ticks_at_points(FILE *script, const Curve *curve, Interval span) {
    const double extent = log(span.high / span.low), least_gap = extent / 11;
    Interval own = empty_interval();
    for (size_t i = 0; i < curve->count; i++) {
        interval_include(&own, curve->x[i * curve->stride]);
        if (i && !(fabs(log(curve->x[i * curve->stride] / curve->x[(i - 1) * curve->stride])) >
                   least_gap))
            return;
    }
    if (curve->count < 2 || own.low != span.low || own.high != span.high)
        return;
    fprintf(script, "set xrange [%.9g:%.9g]\nset xtics (", span.low * exp(-0.04 * extent),
            span.high * exp(0.04 * extent));
    for (size_t i = 0; i < curve->count; i++) {
        const double x = curve->x[i * curve->stride];
        fprintf(script, "%s'%.*g' %.9g", i ? ", " : "", x == floor(x) ? 8 : 3, x, x);
    }
    fputs(")\n", script);
}

/* Returns how the values along the axis are to be scaled. */
static AxisScale set_axis(Scope *scope, FILE *script, const Chart *chart, int axis, Interval span) {
    const char *name = axis ? "y" : "x", *label = axis ? chart->y_label : chart->x_label;
    if (chart->names[axis].count)
        return set_axis_of_names(script, name, label, chart->names[axis]);
    if (axis ? chart->log_y : chart->log_x) {
        set_log_axis(script, name, label, span);
        if (!axis && chart->ticks_at_points)
            set_ticks_at_points(script, chart->curves, span);
        return (AxisScale){.unit = 1};
    }
    const AxisScale scale = axis_scale(span);
    const double margin = (axis || chart->points_only) && !has_limits(chart, axis)
                              ? 0.04 * (scale.shown.high - scale.shown.low)
                              : 0;
    const bool counts = !axis && chart->x_is_count && scale.unit == 1;
    set_linear_axis(scope, script, name, label, &scale,
                    counts ? (int)fmin(10, ceil(scale.shown.high - scale.shown.low)) : 10);
    fprintf(script, "set %srange [%.9g:%.9g]\n", name,
            scale.shown.low - (chart->names[0].count && span.low == 0 ? 0 : margin),
            scale.shown.high + margin);
    return scale;
}

/* Bars stand on 0, or on a logarithmic axis well below the least of them. */
static void make_room_for_bars(FILE *script, const Chart *chart, Interval *span) {
    if (!chart->log_y)
        interval_include(span, 0);
    else if (span->low <= span->high)
        fprintf(script, "set yrange [%.9g:%.9g]\n", pow(10, floor(log10(span->low / 2))),
                span->high * 2);
    fprintf(script,
            "set style fill solid 0.85 noborder\nset boxwidth %g\nunset grid\nset grid ytics "
            "linecolor rgb '#C0C0C0'\n",
            0.7 / chart->curve_count);
}

static void write_item(FILE *script, const Chart *chart, int index, size_t points, int colour) {
    const Curve *curve = &chart->curves[index];
    const char *joined = points > MOST_MARKERS ? "lines" : "linespoints";
    fprintf(script, ", \\\n  $curve%d ", index);
    if (chart->names[0].count)
        fprintf(script, "using ($1%+g):2 with boxes linetype %d",
                0.75 * (index - (chart->curve_count - 1) / 2.0) / chart->curve_count, colour);
    else if (curve->is_reference)
        fputs("with lines linecolor 'black' linewidth 1.5 dashtype 2", script);
    else
        fprintf(script, "with %s linetype %d dashtype %d", chart->points_only ? "points" : joined,
                colour, 1 + (colour - 1) / COLOUR_COUNT % 5);
    fputs(" title ", script);
    write_gnuplot_text(script, curve->label);
}

static void write_chart(Scope *scope, FILE *script, const Chart *chart, size_t *drawn) {
    AxisScale scale[2] = {{.unit = 1}, {.unit = 1}};
    Interval span[2];
    measure_curves(chart, span);
    set_text(script, "title", chart->title);
    fputs("set grid linecolor rgb '#C0C0C0'\nset key below height 1 Left reverse noenhanced\n",
          script);
    if (chart->names[0].count)
        make_room_for_bars(script, chart, &span[1]);
    if (chart->complex_plane)
        set_complex_plane(script, chart, span);
    for (int axis = 0; axis < 2 && !chart->complex_plane; axis++)
        scale[axis] = set_axis(scope, script, chart, axis, span[axis]);
    for (int k = 0; k < chart->rule_count; k++)
        fprintf(script, "set arrow from %.9g, graph 0 rto 0, graph 1 nohead dashtype 2\n",
                scaled(&scale[0], chart->rules[k]));
    for (int c = 0; c < chart->curve_count; c++)
        drawn[c] = write_curve(script, chart, c, scale);
    fputs("plot NaN notitle", script);
    for (int c = 0, colour = 0; c < chart->curve_count; c++) {
        colour += !chart->curves[c].is_reference;
        if (drawn[c])
            write_item(script, chart, c, drawn[c], colour);
    }
    if (chart->complex_plane)
        fputs(", \\\n  [t=0:2*pi] '+' using (cos(t)):(sin(t)) with lines linecolor 'black' "
              "dashtype 2 title 'unit circle'",
              script);
    fputc('\n', script);
}

bool plot_charts(Scope *scope, const char *path, const Chart *charts, int count) {
    enum { WIDTH = 800, HEIGHT = 600, ROW = 300, MOST_ROWS = 3 };
    const int columns = (count + MOST_ROWS - 1) / MOST_ROWS, rows = (count + columns - 1) / columns;
    Gnuplot g;
    if (!gnuplot_begin(scope, path, columns > 1 ? columns * HEIGHT : WIDTH,
                       max_int(HEIGHT, rows * ROW + 40 * (count > 1)), &g))
        return false;
    if (count > 1) {
        begin_multiplot(g.script, text_format(scope, "layout %d,%d", rows, columns), charts->title);
        fputs("set lmargin 12\n", g.script);
    }
    for (int k = 0; k < count; k++) {
        size_t *drawn = NEW(scope, size_t, charts[k].curve_count);
        Chart own = charts[k];
        own.title = count > 1 ? "" : own.title;
        if (drawn)
            write_chart(scope, g.script, &own, drawn);
    }
    fputs(count > 1 ? "unset multiplot\n" : "", g.script);
    return gnuplot_end(scope, &g);
}

bool plot_chart(Scope *scope, const char *path, const Chart *chart) {
    return plot_charts(scope, path, chart, 1);
}

void write_moving_curve(Scope *scope, FILE *script, const Chart *chart, Interval values) {
    Interval span[2];
    measure_curves(chart, span);
    const AxisScale scale[] = {set_axis(scope, script, chart, 0, span[0]),
                               set_axis(scope, script, chart, 1, values)};
    write_curve(script, chart, 0, scale);
    fputs("plot $curve0 with lines notitle\n", script);
}
