#include "io/plot/plot.h"

#include "base/text.h"
#include "io/plot/chart.h"
#include "io/plot/gnuplot.h"
#include "io/plot/plot_axis.h"
#include "io/quote.h"

/* More points than a picture can show are left out. */
enum {

    MOST_MAP_POINTS = 257,
    MOST_RASTER_POINTS = 401
};

/* A plane of a field: the middle one across an axis. */
typedef struct {
    const Nodal *nodal;
    const double *values;
    int across;
    const Overlay *overlay; /* or NULL */
    const Interval *span;   /* of the colours; NULL for that of the values */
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
    MapFrame frame = {.values = empty_interval(),
                      .is_signed = captions->is_signed,
                      .is_small = is_small,
                      .value_label = captions->value};
    for (int a = 0; a < 2; a++) {
        size[a] =
            min_int(nodal->count[along[a]], slice.overlay ? MOST_RASTER_POINTS : MOST_MAP_POINTS);
        frame.box[a] =
            (Interval){nodal->node[along[a]][0], nodal->node[along[a]][nodal->count[along[a]] - 1]};
        for (size_t k = 0; slice.overlay && k < slice.overlay->count; k++)
            if (slice.overlay->strokes[k].ink == INK_RED)
                interval_include(&frame.box[a], slice.overlay->strokes[k].to[a]);
        frame.label[a] = captions->axis[along[a]];
    }
    for (size_t i = 0; i < nodal_size(nodal); i++)
        interval_include(&frame.values, slice.values[i]);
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
                    nodal->values + (size_t)f * nodal_size(nodal), nodal_size(nodal), .stride = 1};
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

bool plot_panels(Scope *scope, const char *path, const Panel *given, int count,
                 const Captions *captions) {
    const int slices = given->nodal.dim == 3 && !captions->has_one_slice ? 3 : 1,
              panels = min_int(count * slices, MOST_PANELS),
              widest = captions->is_complex && slices == 1 ? 4 : 3,
              columns = panels == 4 ? 2 : min_int(panels, widest),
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
        const Panel *panel = &given[p / slices];
        const Nodal *nodal = &panel->nodal;
        const int across = 2 - p % slices;
        const char *title = panels > 1 ? "" : captions->title;
        title = panel->label ? panel->label : title;
        if (nodal->dim == 3)
            title =
                text_format(scope, "%s%s%s = %.4g", title, *title ? ", " : "",
                            captions->axis[across], nodal->node[across][nodal->count[across] / 2]);
        set_text(g.script, "title", title);
        write_map(scope, g.script,
                  (Slice){nodal, nodal->values, across, panel->overlay, panel->span}, captions,
                  panels > 1);
    }
    fputs(panels > 1 ? "unset multiplot\n" : "", g.script);
    return gnuplot_end(scope, &g);
}

bool plot_fields(Scope *scope, const char *path, const Nodal *given, int fields,
                 const Captions *captions) {
    static const Interval phases = {-PI, PI};
    Nodal nodal = *given;
    Panel panels[MOST_PANELS] = {0};
    if (captions->is_complex && !to_modulus_and_phase(scope, &nodal, fields))
        return false;
    fields = min_int(fields, MOST_PANELS);
    if (nodal.dim == 1)
        return plot_curves(scope, path, &nodal, fields, captions);
    for (int f = 0; f < fields; f++) {
        panels[f] = (Panel){.nodal = nodal,
                            .label = captions->labels ? captions->labels[f] : NULL,
                            .overlay = captions->overlays ? &captions->overlays[f] : NULL,
                            .span = captions->is_complex && f % 2 ? &phases : NULL};
        panels[f].nodal.values += (size_t)f * nodal_size(&nodal);
    }
    return plot_panels(scope, path, panels, fields, captions);
}

bool plot_movie(Scope *scope, const char *path, const Nodal *frames, const double *times, int count,
                const Captions *captions) {
    Interval span = empty_interval();
    Gnuplot g;
    for (int k = 0; k < count; k++)
        for (size_t i = 0; i < nodal_size(&frames[k]); i++)
            interval_include(&span, frames[k].values[i]);
    if (!gnuplot_begin(scope, path, 1, 1, &g))
        return false;
    for (int k = 0; k < count; k++) {
        const Nodal *frame = &frames[k];

        set_text(g.script, "title",
                 text_format(scope, "%.50s, t = %.4g", captions->title, times[k]));
        if (frame->dim > 1) {
            fputs("set view map\n", g.script);
            write_map(scope, g.script,
                      (Slice){.nodal = frame, .values = frame->values, .across = 2, .span = &span},
                      captions, false);
            continue;
        }
        const Curve curve = {
            .x = frame->node[0], .y = frame->values, .count = nodal_size(frame), .stride = 1};
        write_moving_curve(scope, g.script,
                           &(Chart){.x_label = captions->axis[0],
                                    .y_label = captions->value,
                                    .curves = &curve,
                                    .curve_count = 1},
                           span);
    }
    return gnuplot_end(scope, &g);
}
