#include "io/plot/plot.h"

#include <math.h>
#include <string.h>

#include "io/plot/chart.h"
#include "io/plot/gnuplot.h"
#include "io/quote.h"

/* In pixels: the room around a map, for its ticks, labels and colour bar. */
enum {
    LEFT = 95,
    RIGHT = 135,
    TOP = 48,
    BOTTOM = 70,
    HEADING = 36,
    BAR_LABEL = 112,
    BAR_GAP = 14,
    BAR_WIDTH = 16,
    SHORTEST_BAR = 90,
    NARROWEST_PAGE = 640
};

/* Equal cells, each with a map that fits within `most`. */
typedef struct {
    int columns, rows;
    double most[2];
    int heading, width, height;
} Page;

static void fit(const Panel *p, const double most[2], double size[2]) {
    const double scale = fmin(most[0] / p->raster.count[0], most[1] / p->raster.count[1]);
    for (int a = 0; a < 2; a++)
        size[a] = round(scale * p->raster.count[a]);
}

/* Slender maps are stacked, and keep their width. */
static Page lay_out(const Panel *panel, int count) {
    const bool is_slender = 5 * panel->raster.count[1] < 2 * panel->raster.count[0];
    const double alone[] = {600, 500}, stacked[] = {560, 300}, together[] = {340, 340};
    const double *room = count == 1 ? alone : together;
    Page page = {.columns = count == 4 ? 2 : min_int(count, 3),
                 .most = {0, SHORTEST_BAR},
                 .heading = count > 1 ? HEADING : 0};
    if (is_slender && count > 1) {
        page.columns = count > 4 ? 2 : 1;
        room = stacked;
    }
    for (int k = 0; k < count; k++) {
        double size[2];
        fit(&panel[k], room, size);
        for (int a = 0; a < 2; a++)
            page.most[a] = fmax(page.most[a], size[a]);
    }
    page.rows = (count + page.columns - 1) / page.columns;
    page.width = max_int(page.columns * (LEFT + (int)page.most[0] + RIGHT), NARROWEST_PAGE);
    page.height = page.heading + page.rows * (TOP + (int)page.most[1] + BOTTOM);
    return page;
}

/* gnuplot would put the label of the colour bar over its ticks, so this gives its place. */
static void place(FILE *script, const Page *page, int index, MapFrame *frame) {
    const double *size = frame->size;
    const int row = index / page->columns;
    const double left =
        (index % page->columns + 0.5) * page->width / page->columns - (size[0] + RIGHT - LEFT) / 2;
    const double middle = page->height - page->heading - row * (TOP + page->most[1] + BOTTOM) -
                          TOP - page->most[1] / 2;
    const double bar = fmax(size[1], SHORTEST_BAR);
    frame->label_at[0] = (left + size[0] + BAR_LABEL) / page->width;
    frame->label_at[1] = middle / page->height;
    fprintf(script,
            "set lmargin at screen %.4f\nset rmargin at screen %.4f\nset bmargin at screen "
            "%.4f\nset tmargin at screen %.4f\n",
            left / page->width, (left + size[0]) / page->width,
            (middle - size[1] / 2) / page->height, (middle + size[1] / 2) / page->height);
    fprintf(script, "set colorbox vertical user origin %.4f,%.4f size %.4f,%.4f\n",
            (left + size[0] + BAR_GAP) / page->width, (middle - bar / 2) / page->height,
            (double)BAR_WIDTH / page->width, bar / page->height);
}

/* gnuplot's nonuniform matrix: a row with the x of the columns, and then each y with its values. It
 * complains of NaN, so 1e99 stands for a blank. */
static void write_matrix(FILE *script, const char *name, const Nodal *raster, const double *values,
                         const AxisScale scale[3]) {
    const int n = raster->count[0];
    fprintf(script, "$%s << END\n%d", name, n);
    for (int i = 0; i < n; i++)
        fprintf(script, " %.9g", scaled(&scale[0], raster->node[0][i]));
    for (int j = 0; j < raster->count[1]; j++) {
        fprintf(script, "\n%.9g", scaled(&scale[1], raster->node[1][j]));
        for (const double *value = values + (ptrdiff_t)j * n;
             value < values + (ptrdiff_t)(j + 1) * n; value++)
            fprintf(script, isfinite(*value) ? " %.6g" : " 1e99", scaled(&scale[2], *value));
    }
    fputs("\nEND\n", script);
}

/* Strokes that follow on are one line. Returns the items that draw them. */
static const char *write_overlay(Scope *scope, FILE *script, const Overlay *o,
                                 const AxisScale scale[2]) {
    static const char *const inks[INK_COUNT] = {"'#686868' linewidth 0.6", "'#909090' linewidth 1",
                                                "'black' linewidth 1", "'white' linewidth 0.9"};
    const char *items = "";
    for (int ink = 0; ink < INK_COUNT; ink++) {
        const Stroke *last = NULL;
        fprintf(script, "$ink%d << END\n", ink);
        for (const Stroke *s = o->strokes; s < o->strokes + o->count; s++) {
            if ((int)s->ink != ink)
                continue;
            if (!last || last->to[0] != s->from[0] || last->to[1] != s->from[1])
                fprintf(script, "\n%.7g %.7g 0\n", scaled(&scale[0], s->from[0]),
                        scaled(&scale[1], s->from[1]));
            fprintf(script, "%.7g %.7g 0\n", scaled(&scale[0], s->to[0]),
                    scaled(&scale[1], s->to[1]));
            last = s;
        }
        fputs("END\n", script);
        if (last)
            items = text_format(scope, "%s, $ink%d with lines linecolor rgb %s notitle", items, ink,
                                inks[ink]);
    }
    fputs("set style textbox opaque noborder\nset clip two\n", script);
    for (const Tag *tag = o->tags; tag < o->tags + o->tag_count; tag++) {
        fputs("set label ", script);
        write_gnuplot_text(script, tag->text);
        fprintf(script, " at %.7g, %.7g center front%s noenhanced font ',10'\n",
                scaled(&scale[0], tag->at[0]), scaled(&scale[1], tag->at[1]),
                tag->is_boxed ? " boxed" : "");
    }
    return items;
}

static void write_map(Scope *scope, FILE *script, const Page *page, int index, const Panel *p,
                      bool can_shade) {
    MapFrame frame = {.box = {p->box[0], p->box[1]},
                      .values =
                          p->is_derived && !p->has_fixed_span ? without_noise(p->span) : p->span,
                      .label = {p->axis[0], p->axis[1]},
                      .value_label = p->value,
                      .is_signed = p->is_signed,
                      .is_fixed = p->has_fixed_span};
    AxisScale scale[3];
    fit(p, page->most, frame.size);
    place(script, page, index, &frame);
    set_map_frame(scope, script, &frame, scale);
    write_matrix(script, "map", &p->raster, p->raster.values, scale);
    const bool shades = p->shade && can_shade;
    if (shades)
        write_matrix(script, "shade", &p->raster, p->shade,
                     (AxisScale[]){scale[0], scale[1], {.unit = 1}});
    const char *lines = write_overlay(scope, script, &p->overlay, scale);
    bool has_blanks = false;
    for (size_t i = 0; i < nodal_size(&p->raster); i++)
        has_blanks |= !isfinite(p->raster.values[i]);
    fprintf(script, "plot $map nonuniform matrix%s with image notitle%s%s\n",
            has_blanks ? " using 1:2:($3 < 1e99 ? $3 : NaN)" : "",
            shades
                ? ", $shade nonuniform matrix using 1:2:(0):(0):(0):(255*$3) with rgbalpha notitle"
                : "",
            lines);
}

static Curve curve_of(const Panel *p) {
    return (Curve){p->label, p->raster.node[0], p->raster.values, nodal_size(&p->raster),
                   1,        p->is_reference};
}

static Chart chart_of(const Panel *p, const char *title, const Curve *curves) {
    return (Chart){title,
                   p->axis[0],
                   p->value,
                   .curves = curves,
                   .is_noisy = p->is_derived,
                   .limits = {p->box[0], p->has_fixed_span ? p->span : empty_interval()}};
}

/* Quantities have units of their own, so each gets a chart. */
static bool plot_curves(const Panels *all, const char *path, const char *title) {
    Curve *curves = NEW(all->scope, Curve, all->count);
    Chart *charts = NEW(all->scope, Chart, all->count);
    int count = 0;
    for (const Panel *p = all->panel; curves && charts && p < all->panel + all->count; p++) {
        const Panel *first = all->panel;
        while (strcmp(first->value, p->value) != 0)
            first++;
        if (first != p)
            continue;
        charts[count] = chart_of(p, title, curves);
        for (const Panel *same = p; same < all->panel + all->count; same++)
            if (strcmp(same->value, p->value) == 0) {
                *curves++ = curve_of(same);
                charts[count].curve_count++;
            }
        count++;
    }
    if (count > MOST_PANELS)
        warn(all->scope,
             "the picture has room for the first %d of its %d charts; choose with --draw",
             MOST_PANELS, count);
    return count && plot_charts(all->scope, path, charts, min_int(count, MOST_PANELS));
}

bool plot_panels(const Panels *all, const char *path, const char *title) {
    Scope *scope = all->scope;
    if (failed(scope) || !all->count || all->panel->raster.dim == 1)
        return !failed(scope) && plot_curves(all, path, title);
    const int count = min_int((int)all->count, MOST_PANELS);
    const Page page = lay_out(all->panel, count);
    Gnuplot g;
    if (count < (int)all->count)
        warn(scope, "the picture has room for just its first %d panels", count);
    if (!gnuplot_begin(scope, path, page.width, page.height, &g))
        return false;
    if (count > 1)
        begin_multiplot(g.script, "", title);
    for (int k = 0; k < count; k++) {
        const Panel *p = &all->panel[k];
        const char *own = *p->label ? p->label : p->value;
        set_text(g.script, "title", count > 1 ? own : text_joined(scope, title, p->label));
        write_map(scope, g.script, &page, k, p, true);
    }
    fputs(count > 1 ? "unset multiplot\n" : "", g.script);
    return gnuplot_end(scope, &g);
}

void share_span(Panels *all) {
    for (Panel *p = all->panel; p < all->panel + all->count; p++)
        for (const Panel *other = all->panel; other < all->panel + all->count; other++)
            if (strcmp(other->value, p->value) == 0)
                p->span = (Interval){fmin(p->span.low, other->span.low),
                                     fmax(p->span.high, other->span.high)};
}

/* A GIF has no partly clear colours, so it gets no shading. */
bool plot_movie(Panels *all, const char *path, const char *title) {
    Scope *scope = all->scope;
    if (failed(scope) || !all->count)
        return !failed(scope);
    const bool has_curves = all->panel->raster.dim == 1;
    const Page page = has_curves ? (Page){.width = 640, .height = 480} : lay_out(all->panel, 1);
    Gnuplot g;
    share_span(all);
    if (!gnuplot_begin(scope, path, page.width, page.height, &g))
        return false;
    for (const Panel *p = all->panel; p < all->panel + all->count; p++) {
        const Curve curve = curve_of(p);
        Chart chart = chart_of(p, "", &curve);
        chart.curve_count = 1;
        set_text(g.script, "title", text_joined(scope, title, p->label));
        if (has_curves)
            write_moving_curve(scope, g.script, &chart, p->span);
        else
            write_map(scope, g.script, &page, 0, p, false);
    }
    return gnuplot_end(scope, &g);
}
