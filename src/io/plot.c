#include "io/plot.h"

#include "base/numeric.h"
#include "base/text.h"
#include "io/gnuplot.h"
#include "io/quote.h"
#include "io/save.h"

#include <string.h>

/* More points than a picture can show are left out. */
enum { MOST_CURVE_POINTS = 20000, MOST_MAP_POINTS = 257, MOST_PANELS = 12 };

static void set_text(FILE *script, const char *what, const char *text) {
    fprintf(script, "set %s ", what);
    write_gnuplot_text(script, text);
    /* A single letter on its side is hard to read. */
    fputs(strlen(text) == 1 && strstr(what, "label") ? " noenhanced norotate\n" : " noenhanced\n",
          script);
}

static bool is_drawable(double value, bool log_axis) {
    return isfinite(value) && (!log_axis || value > 0);
}

/* Returns the number of points that can be drawn, and widens `x_range` and `y_range` to them. */
static size_t write_curve(FILE *script, const Chart *chart, int index, double range[2][2]) {
    const Curve *curve = &chart->curves[index];
    const size_t step = curve->count / MOST_CURVE_POINTS + 1;
    size_t drawn = 0;
    fprintf(script, "$curve%d << END\n", index);
    for (size_t i = 0; i < curve->count; i++) {
        const double point[] = {curve->x ? curve->x[i * curve->stride] : (double)i + 1,
                                curve->y[i * curve->stride]};
        if (i % step && i + 1 < curve->count)
            continue;
        if (!is_drawable(point[0], chart->log_x) || !is_drawable(point[1], chart->log_y)) {
            fputc('\n', script);
            continue;
        }
        fprintf(script, "%.9g %.9g\n", point[0], point[1]);
        drawn++;
        for (int a = 0; a < 2; a++) {
            range[a][0] = fmin(range[a][0], point[a]);
            range[a][1] = fmax(range[a][1], point[a]);
        }
    }
    fputs("END\n", script);
    return drawn;
}

/* gnuplot refuses an axis with no points, and complains of one with no extent. */
static void set_axis(FILE *script, char axis, bool log_axis, const double range[2]) {
    const double middle = range[0] <= range[1] ? range[0] : 1,
                 half = middle != 0 ? fabs(middle) / 2 : 1;
    if (log_axis)
        fprintf(script, "set logscale %c\nset format %c '%s'\n", axis, axis,
                range[0] >= 1e-3 && range[1] < 1e5 ? "%.4g" : "10^{%L}");
    if (log_axis && range[1] < 100 * range[0] && range[0] >= 1e-3 && range[1] < 1e5)
        fprintf(script, "set logscale %c 2\n", axis);
    if (!(range[1] - range[0] > 1e-8 * fabs(middle)))
        fprintf(script, "set %crange [%.9g:%.9g]\n", axis, middle - half, middle + half);
}

static void write_chart(FILE *script, const Chart *chart, size_t *drawn) {
    double range[2][2] = {{HUGE_VAL, -HUGE_VAL}, {HUGE_VAL, -HUGE_VAL}};
    for (int c = 0; c < chart->curve_count; c++)
        drawn[c] = write_curve(script, chart, c, range);
    set_text(script, "title", chart->title);
    set_text(script, "xlabel", chart->x_label);
    set_text(script, "ylabel", chart->y_label);
    fputs("set grid linecolor rgb '#C0C0C0'\nset key below height 1 Left reverse noenhanced\n",
          script);
    if (chart->complex_plane) {
        const double reach = 1.1 * fmax(1, fmax(fmax(-range[0][0], range[0][1]), range[1][1]));
        fprintf(script,
                "set size ratio -1\nset xrange [-%g:%g]\nset yrange [-%g:%g]\nset samples 360\n",
                reach, reach, reach, reach);
    } else {
        set_axis(script, 'x', chart->log_x, range[0]);
        set_axis(script, 'y', chart->log_y, range[1]);
    }
    fputs("plot NaN notitle", script);
    for (int c = 0; c < chart->curve_count; c++) {
        if (!drawn[c])
            continue;
        fprintf(script, ", \\\n  $curve%d with %s linetype %d title ", c,
                chart->points_only ? "points"
                : drawn[c] > 70    ? "lines"
                                   : "linespoints",
                c + 1);
        write_gnuplot_text(script, chart->curves[c].label);
    }
    if (chart->complex_plane)
        fputs(", \\\n  [t=0:2*pi] '+' using (cos(t)):(sin(t)) with lines linecolor 'black' "
              "dashtype 2 title 'unit circle'",
              script);
    fputc('\n', script);
}

bool plot_chart(Scope *scope, const char *path, const Chart *chart) {
    size_t *drawn = NEW(scope, size_t, chart->curve_count);
    Gnuplot g;
    if (!drawn || !gnuplot_begin(scope, path, 1, 1, &g))
        return false;
    write_chart(g.script, chart, drawn);
    return gnuplot_end(scope, &g);
}

/* A plane of a field: the middle one across an axis. */
typedef struct {
    const Nodal *nodal;
    const double *values;
    int across;
} Slice;

static void write_map(FILE *script, Slice slice, const Captions *captions, const char *title) {
    const Nodal *nodal = slice.nodal;
    const int h = slice.across == 0, v = slice.across == 2 ? 1 : 2, *n = nodal->count;
    const int columns = min_int(n[h], MOST_MAP_POINTS), rows = min_int(n[v], MOST_MAP_POINTS);
    double low = HUGE_VAL, high = -HUGE_VAL;
    size_t at[3];
    at[slice.across] = (size_t)n[slice.across] / 2;
    fputs("$map << END\n", script);
    for (long j = 0; j < rows; j++)
        for (long i = 0; i < columns; i++) {
            at[h] = (size_t)(i * (n[h] - 1) / (columns - 1));
            at[v] = (size_t)(j * (n[v] - 1) / (rows - 1));
            const double value =
                slice.values[at[0] + (size_t)n[0] * (at[1] + (size_t)n[1] * at[2])];
            fprintf(script, isfinite(value) ? "%.7g %.7g %.7g\n" : "%.7g %.7g NaN\n",
                    nodal->node[h][at[h]], nodal->node[v][at[v]], value);
            fputs(i + 1 == columns ? "\n" : "", script);
            low = fmin(low, value);
            high = fmax(high, value);
        }
    const double margin = high - low > 1e-6 * fabs(high) ? 0
                          : low <= high && high != 0     ? fabs(high) / 2
                                                         : 1;
    const double width = nodal->node[h][n[h] - 1] - nodal->node[h][0],
                 height = nodal->node[v][n[v] - 1] - nodal->node[v][0];
    fprintf(script, "END\nset cbrange [%.9g:%.9g]\nset zrange [-1e300:1e300]\nset size ratio %g\n",
            (low <= high ? low : 0) - margin, (low <= high ? high : 0) + margin,
            fmin(fmax(height / width, 0.25), 2));
    set_text(script, "title", title);
    set_text(script, "xlabel", captions->axis[h]);
    set_text(script, "ylabel", captions->axis[v]);
    set_text(script, "cblabel", captions->value);
    fputs("splot $map with pm3d notitle\n", script);
}

static bool plot_curves(Scope *scope, const char *path, const Nodal *nodal, int fields,
                        const Captions *captions) {
    Curve curves[MOST_PANELS];
    for (int f = 0; f < fields; f++)
        curves[f] =
            (Curve){captions->labels ? captions->labels[f] : captions->value, nodal->node[0],
                    nodal->values + (size_t)f * nodal_size(nodal), nodal_size(nodal), 1};
    return plot_chart(scope, path,
                      &(Chart){captions->title, captions->axis[0], captions->value,
                               .curves = curves, .curve_count = fields});
}

bool plot_fields(Scope *scope, const char *path, const Nodal *nodal, int fields,
                 const Captions *captions) {
    const int slices = nodal->dim == 3 ? 3 : 1;
    fields = min_int(fields, MOST_PANELS / slices);
    if (nodal->dim == 1)
        return plot_curves(scope, path, nodal, fields, captions);
    const int panels = fields * slices, columns = panels == 4 ? 2 : min_int(panels, 3),
              rows = (panels + columns - 1) / columns;
    Gnuplot g;
    if (!gnuplot_begin(scope, path, columns, rows, &g))
        return false;
    fputs("set view map\nset autoscale fix\n", g.script);
    if (panels > 1) {
        fprintf(g.script,
                "set view map scale 0.9\nset tics font ',9'\nset multiplot layout %d,%d title ",
                rows, columns);
        write_gnuplot_text(g.script, captions->title);
        fputs(" noenhanced\n", g.script);
    }
    for (int p = 0; p < panels; p++) {
        const int field = p / slices, across = 2 - p % slices;
        const char *title = captions->labels ? captions->labels[field]
                            : panels > 1     ? ""
                                             : captions->title;
        if (slices > 1)
            title =
                text_format(scope, "%s%s%s = %.4g", title, *title ? ", " : "",
                            captions->axis[across], nodal->node[across][nodal->count[across] / 2]);
        write_map(g.script,
                  (Slice){nodal, nodal->values + (size_t)field * nodal_size(nodal), across},
                  captions, title);
    }
    fputs(panels > 1 ? "unset multiplot\n" : "", g.script);
    return gnuplot_end(scope, &g);
}
