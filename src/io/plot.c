#include "io/plot.h"

#include "base/numeric.h"
#include "base/text.h"
#include "io/gnuplot.h"
#include "io/plot_axis.h"
#include "io/quote.h"
#include "io/save.h"

/* More points than a picture can show are left out. */
enum {
    MOST_CURVE_POINTS = 20000,
    MOST_MAP_POINTS = 257,
    MOST_RASTER_POINTS = 401,
    MOST_PANELS = 12
};

static bool is_drawable(double value, bool log_axis) {
    return isfinite(value) && (!log_axis || value > 0);
}

/* False for a point that cannot be drawn. */
static bool curve_point(const Chart *chart, const Curve *curve, size_t i, double point[2]) {
    point[0] = curve->x ? curve->x[i * curve->stride] : (double)i + 1;
    point[1] = curve->y[i * curve->stride];
    return is_drawable(point[0], chart->log_x) && is_drawable(point[1], chart->log_y);
}

static void measure_curves(const Chart *chart, Span span[2]) {
    double point[2];
    span[0] = span[1] = empty_span();
    for (const Curve *curve = chart->curves; curve < chart->curves + chart->curve_count; curve++)
        for (size_t i = 0; i < curve->count; i++)
            if (curve_point(chart, curve, i, point)) {
                span_include(&span[0], point[0]);
                span_include(&span[1], point[1]);
            }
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

static void set_complex_plane(FILE *script, const Chart *chart, const Span span[2]) {
    const double reach = 1.1 * fmax(1, fmax(fmax(-span[0].low, span[0].high), span[1].high));
    set_text(script, "xlabel", chart->x_label);
    set_text(script, "ylabel", chart->y_label);
    fprintf(script,
            "set size ratio -1\nset xrange [-%g:%g]\nset yrange [-%g:%g]\nset samples 360\n", reach,
            reach, reach, reach);
}

/* Returns how the values along the axis are to be scaled. */
static AxisScale set_axis(Scope *scope, FILE *script, const Chart *chart, int axis, Span span) {
    const char *name = axis ? "y" : "x", *label = axis ? chart->y_label : chart->x_label;
    if (axis ? chart->log_y : chart->log_x) {
        set_log_axis(script, name, label, span);
        return (AxisScale){.unit = 1};
    }
    const AxisScale scale = axis_scale(span);
    const double margin =
        axis || chart->points_only ? 0.04 * (scale.shown.high - scale.shown.low) : 0;
    set_linear_axis(scope, script, name, label, &scale, 10);
    fprintf(script, "set %srange [%.9g:%.9g]\n", name, scale.shown.low - margin,
            scale.shown.high + margin);
    return scale;
}

static void write_chart(Scope *scope, FILE *script, const Chart *chart, size_t *drawn) {
    AxisScale scale[2] = {{.unit = 1}, {.unit = 1}};
    Span span[2];
    measure_curves(chart, span);
    set_text(script, "title", chart->title);
    fputs("set grid linecolor rgb '#C0C0C0'\nset key below height 1 Left reverse noenhanced\n",
          script);
    if (chart->complex_plane)
        set_complex_plane(script, chart, span);
    for (int axis = 0; axis < 2 && !chart->complex_plane; axis++)
        scale[axis] = set_axis(scope, script, chart, axis, span[axis]);
    for (int c = 0; c < chart->curve_count; c++)
        drawn[c] = write_curve(script, chart, c, scale);
    fputs("plot NaN notitle", script);
    for (int c = 0; c < chart->curve_count; c++) {
        if (!drawn[c])
            continue;
        const char *joined = drawn[c] > 70 ? "lines" : "linespoints";
        fprintf(script, ", \\\n  $curve%d with %s linetype %d title ", c,
                chart->points_only ? "points" : joined, c + 1);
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
    write_chart(scope, g.script, chart, drawn);
    return gnuplot_end(scope, &g);
}

/* A plane of a field: the middle one across an axis. */
typedef struct {
    const Nodal *nodal;
    const double *values;
    int across;
    const Overlay *overlay; /* or NULL */
    const Span *span;       /* of the colours; NULL for that of the values */
} Slice;

/* The node of point (i, j) of the map, and its value. */
static double map_point(Slice slice, const int along[2], const int size[2], const long place[2],
                        size_t at[3]) {
    const int *n = slice.nodal->count;
    at[slice.across] = (size_t)n[slice.across] / 2;
    for (int a = 0; a < 2; a++)
        at[along[a]] = (size_t)(place[a] * (n[along[a]] - 1) / (size[a] - 1));
    return slice.values[at[0] + (size_t)n[0] * (at[1] + (size_t)n[1] * at[2])];
}

/* Returns the items that draw it. */
static const char *write_overlay(Scope *scope, FILE *script, const Overlay *o,
                                 const AxisScale scale[2]) {
    static const char *const inks[INK_COUNT] = {"'#A0000000' linewidth 0.5", "'black' linewidth 1",
                                                "'#50FFFFFF' linewidth 1", "'#D55E00' linewidth 2"};
    const char *items = "";
    for (int ink = 0; ink < INK_COUNT; ink++) {
        bool is_used = false;
        fprintf(script, "$ink%d << END\n", ink);
        for (const Stroke *s = o->strokes; s < o->strokes + o->count; s++)
            if ((int)s->ink == ink) {
                fprintf(script, "%.7g %.7g 0\n%.7g %.7g 0\n\n\n", scaled(&scale[0], s->from[0]),
                        scaled(&scale[1], s->from[1]), scaled(&scale[0], s->to[0]),
                        scaled(&scale[1], s->to[1]));
                is_used = true;
            }
        fputs("END\n", script);
        if (is_used)
            items = text_format(scope, "%s, $ink%d with lines linecolor rgb %s notitle", items, ink,
                                inks[ink]);
    }
    fputs("unset label\nset style textbox opaque noborder\n", script);
    for (const Tag *tag = o->tags; tag < o->tags + o->tag_count; tag++) {
        fputs("set label ", script);
        write_gnuplot_text(script, tag->text);
        fprintf(script, " at %.7g, %.7g, 0 center front boxed noenhanced font ',9'\n",
                scaled(&scale[0], tag->at[0]), scaled(&scale[1], tag->at[1]));
    }
    return items;
}

static void write_map(Scope *scope, FILE *script, Slice slice, const Captions *captions,
                      bool is_small) {
    const Nodal *nodal = slice.nodal;
    const int along[] = {slice.across == 0, slice.across == 2 ? 1 : 2};
    int size[2];
    MapFrame frame = {.values = empty_span(),
                      .is_signed = captions->is_signed,
                      .is_small = is_small,
                      .value_label = captions->value};
    for (int a = 0; a < 2; a++) {
        size[a] =
            min_int(nodal->count[along[a]], slice.overlay ? MOST_RASTER_POINTS : MOST_MAP_POINTS);
        frame.box[a] =
            (Span){nodal->node[along[a]][0], nodal->node[along[a]][nodal->count[along[a]] - 1]};
        for (size_t k = 0; slice.overlay && k < slice.overlay->count; k++)
            if (slice.overlay->strokes[k].ink == INK_RED)
                span_include(&frame.box[a], slice.overlay->strokes[k].to[a]);
        frame.label[a] = captions->axis[along[a]];
    }
    for (size_t i = 0; i < nodal_size(nodal); i++)
        span_include(&frame.values, slice.values[i]);
    AxisScale scale[3];
    frame.values = slice.span ? *slice.span : frame.values;
    set_map_frame(scope, script, &frame, scale);
    fputs(captions->is_square ? "set size ratio 0.8\n" : "", script);
    fputs("$map << END\n", script);
    for (long j = 0; j < size[1]; j++)
        for (long i = 0; i < size[0]; i++) {
            size_t at[3];
            const double value =
                scaled(&scale[2], map_point(slice, along, size, (long[]){i, j}, at));
            for (int a = 0; a < 2; a++)
                fprintf(script, "%.7g ", scaled(&scale[a], nodal->node[along[a]][at[along[a]]]));
            fprintf(script, isfinite(value) ? "%.7g\n" : "NaN\n", value);
            fputs(i + 1 == size[0] ? "\n" : "", script);
        }
    fputs("END\n", script);
    const char *lines = slice.overlay ? write_overlay(scope, script, slice.overlay, scale) : "";
    fprintf(script, "splot $map with pm3d notitle%s\n", lines);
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

bool to_modulus_and_phase(Scope *scope, Nodal *nodal, int fields) {
    const size_t size = nodal_size(nodal);
    double *polar = NEW(scope, double, size *(size_t)fields);
    for (size_t first = 0; polar && first < size * (size_t)fields; first += 2 * size) {
        const double *re = nodal->values + first, *im = re + size;
        double largest = 0;
        for (size_t i = 0; i < size; i++)
            largest = fmax(largest, polar[first + i] = hypot(re[i], im[i]));
        for (size_t i = 0; i < size; i++)
            polar[first + size + i] =
                polar[first + i] >= 1e-5 * largest ? atan2(im[i], re[i]) : MISSING;
    }
    nodal->values = polar;
    return polar;
}

bool plot_fields(Scope *scope, const char *path, const Nodal *given, int fields,
                 const Captions *captions) {
    Nodal own = *given;
    const Nodal *nodal = &own;
    if (captions->is_complex && !to_modulus_and_phase(scope, &own, fields))
        return false;
    const int slices = nodal->dim == 3 ? 3 : 1;
    fields = min_int(fields, MOST_PANELS / slices);
    if (nodal->dim == 1)
        return plot_curves(scope, path, nodal, fields, captions);
    const int panels = fields * slices,
              columns =
                  panels == 4 ? 2 : min_int(panels, captions->is_complex && slices == 1 ? 4 : 3),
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
        set_text(g.script, "title", title);
        write_map(scope, g.script,
                  (Slice){.nodal = nodal,
                          .values = nodal->values + (size_t)field * nodal_size(nodal),
                          .across = across,
                          .overlay = captions->overlays ? &captions->overlays[field] : NULL,
                          .span = captions->is_complex && field % 2 ? &(Span){-PI, PI} : NULL},
                  captions, panels > 1);
    }
    fputs(panels > 1 ? "unset multiplot\n" : "", g.script);
    return gnuplot_end(scope, &g);
}

bool plot_movie(Scope *scope, const char *path, const Nodal *frames, const double *times, int count,
                const Captions *captions) {
    Span span = empty_span();
    Gnuplot g;
    for (int k = 0; k < count; k++)
        for (size_t i = 0; i < nodal_size(&frames[k]); i++)
            span_include(&span, frames[k].values[i]);
    if (!gnuplot_begin(scope, path, 1, 1, &g))
        return false;
    for (int k = 0; k < count; k++) {
        const Nodal *frame = &frames[k];
        const Curve curve = {captions->value, frame->node[0], frame->values, nodal_size(frame), 1};
        const Chart chart = {
            .x_label = "x", .y_label = captions->value, .curves = &curve, .curve_count = 1};
        set_text(g.script, "title",
                 text_format(scope, "%.50s, t = %.4g", captions->title, times[k]));
        if (frame->dim > 1) {
            fputs("set view map\n", g.script);
            write_map(scope, g.script,
                      (Slice){.nodal = frame, .values = frame->values, .across = 2, .span = &span},
                      captions, false);
            continue;
        }
        const AxisScale scale[] = {
            set_axis(scope, g.script, &chart, 0,
                     (Span){frame->node[0][0], frame->node[0][frame->count[0] - 1]}),
            set_axis(scope, g.script, &chart, 1, span)};
        write_curve(g.script, &chart, 0, scale);
        fputs("plot $curve0 with lines notitle\n", g.script);
    }
    return gnuplot_end(scope, &g);
}
