#include "io/plot/shot.h"

#include "io/plot/quantity.h"

#include <math.h>
#include <string.h>

static const struct {
    double azimuth, elevation;
    double darkest;      /* shade; more would belie the colour bar */
    int contours;        /* at most */
    size_t most_strokes; /* of contours that nobody asked for */
} usual = {.azimuth = 30, .elevation = 25, .darkest = 0.22, .contours = 16, .most_strokes = 30000};

/* The azimuth turns about z, from the side of low y towards that of high x. */
static Camera camera_for(const Controls *controls, const Shot *shot) {
    const double turn = (controls->has_view ? controls->azimuth : usual.azimuth) * PI / 180;
    const double rise = (controls->has_view ? controls->elevation : usual.elevation) * PI / 180;
    Camera flat = {0};
    flat.right[shot->along[0]] = flat.up[shot->along[1]] = 1;
    if (!shot->is_view)
        return flat;
    return (Camera){{cos(turn), sin(turn), 0},
                    {-sin(rise) * sin(turn), sin(rise) * cos(turn), cos(rise)},
                    {cos(rise) * sin(turn), -cos(rise) * cos(turn), sin(rise)}};
}

/* In pixels: the length of the three axes in a corner of a view, and the room that they get. */
enum { TRIAD = 26, TRIAD_ROOM = 45, VIEW_MARGIN = 6 };

static void make_room_for_triad(Canvas *c, int longest) {
    const double pixel = fmax(c->box[0].high - c->box[0].low, c->box[1].high - c->box[1].low) /
                         (longest - 2 * TRIAD_ROOM);
    const double lack = fmax(2 * TRIAD_ROOM * pixel - (c->box[1].high - c->box[1].low), 0);
    c->box[0] =
        (Interval){c->box[0].low - 2 * TRIAD_ROOM * pixel, c->box[0].high + VIEW_MARGIN * pixel};
    c->box[1] = (Interval){c->box[1].low - lack / 2 - VIEW_MARGIN * pixel,
                           c->box[1].high + lack / 2 + VIEW_MARGIN * pixel};
}

/* A view has no ticks, so its footnote gives the extent. */
static void add_triad(const Drawing *d, Panel *p) {
    const Canvas *c = &d->canvas;
    const Mesh *mesh = d->scene->mesh;
    const double pixel = (c->box[0].high - c->box[0].low) / c->size[0];
    const double origin[] = {c->box[0].low + TRIAD_ROOM * pixel,
                             c->box[1].low + TRIAD_ROOM * pixel};
    p->axis[0] = d->controls->window_dim ? "cut open" : "";
    p->axis[1] = NULL;
    for (int a = 0; a < 3; a++) {
        const double way[] = {TRIAD * pixel * c->camera.right[a], TRIAD * pixel * c->camera.up[a]},
                     beyond = 1.45;
        add_stroke(&p->overlay, origin, (double[]){origin[0] + way[0], origin[1] + way[1]},
                   INK_BLACK);
        p->overlay.tags[p->overlay.tag_count++] = (Tag){
            d->scene->axis[a], {origin[0] + beyond * way[0], origin[1] + beyond * way[1]}, false};
        const double low = fmax(mesh->low[a], c->clip[a].low),
                     high = fmin(mesh->high[a], c->clip[a].high), noise = HAIR * (high - low);
        p->axis[0] =
            text_joined(d->scope, p->axis[0],
                        text_format(d->scope, "%s from %.3g to %.3g", d->scene->axis[a],
                                    fabs(low) < noise ? 0 : low, fabs(high) < noise ? 0 : high));
    }
}

static void add_names_of_groups(const Drawing *d, Overlay *o) {
    const Mesh *mesh = d->scene->mesh;
    const Interval *box = d->canvas.box;
    for (const Group *g = mesh->groups;
         g < mesh->groups + mesh->group_count && o->tag_count < MOST_TAGS; g++) {
        if (g->dim != 1 || !g->members.count)
            continue;
        const int *end = g->members.vertex + (size_t)(g->members.count / 2) * 2;
        const double *a = mesh->point[end[0]], *b = mesh->point[end[1]];
        Point seen;
        project(&d->canvas, (Point){(a[0] + b[0]) / 2, (a[1] + b[1]) / 2}, seen);
        if (seen[0] >= box[0].low && seen[0] <= box[0].high && seen[1] >= box[1].low &&
            seen[1] <= box[1].high)
            o->tags[o->tag_count++] =
                (Tag){g->name && *g->name ? text_format(d->scope, "%s", g->name)
                                          : text_format(d->scope, "%d", g->number),
                      {seen[0], seen[1]},
                      true};
    }
}

/* Sets the box and the size, and finds what each pixel shows. Returns room for the values. */
static double *expose(Drawing *d, const Shot *shot, int longest, Panel *p) {
    Canvas *c = &d->canvas;
    c->camera = camera_for(d->controls, shot);
    for (int a = 0; a < 3; a++)
        c->clip[a] = shot->window && d->scene->nodes.dim == 3 ? shot->window[a]
                                                              : (Interval){-HUGE_VAL, HUGE_VAL};
    frame_nodes(c);
    for (int a = 0; a < 2 && shot->window && d->scene->nodes.dim == 2; a++)
        c->box[a] = shot->window[a];
    if (shot->is_view)
        make_room_for_triad(c, longest);
    memcpy(p->box, c->box, sizeof p->box);
    const bool is_slender = 5 * shown_ratio(p->box) < 2;
    double *values =
        lay_raster(d->scope, p, shown_ratio(p->box), is_slender ? LARGE_RASTER : longest);
    memcpy(c->size, p->raster.count, sizeof c->size);
    if (!values || !clear_canvas(d->work, c))
        return NULL;
    if (shot->has_skin)
        paint_outside(c);
    for (int k = 0; k < shot->slices; k++)
        paint_slice(c, shot->slice[k]);
    mend_cracks(c);
    return values;
}

static void read_pixel(const Drawing *d, const Pixel *pixel, double part[3]) {
    const Scene *s = d->scene;
    const Shares at = {pixel->at[0], pixel->at[1], pixel->at[2], pixel->at[3]};
    const Shapes shapes = shapes_at(s->nodes.element, s->nodes.dim, at, 0);
    const int *node = nodes_of_cell(&s->nodes, pixel->cell);
    Point x = {0};
    if (d->quantity->is_exact)
        place_of_pixel(&d->canvas, pixel, x);
    for (int k = 0; k < count_columns(s, d->quantity); k++) {
        const double *column = s->column[d->quantity->column[k]];
        part[k] = column[node[0]]; /* differences keep the digits that an offset would take */
        for (int i = 1; i < s->nodes.per_cell; i++)
            part[k] += shapes.value[i] * (column[node[i]] - column[node[0]]);
        if (d->quantity->is_exact && !isnan(part[k]))
            part[k] = s->exact.at(s->exact.context, d->quantity->column[k], x);
    }
}

/* Fills the values; for a flow, its parts along the axes of the map; and the materials. */
static void develop(const Drawing *d, const Shot *shot, double *values, double *const extra[3]) {
    const Scene *s = d->scene;
    for (int i = 0; i < d->canvas.size[0] * d->canvas.size[1]; i++) {
        const Pixel *pixel = &d->canvas.pixel[i];
        double part[3] = {0};
        Point x = {0};
        values[i] = extra[0][i] = extra[1][i] = extra[2][i] = MISSING;
        if (pixel->cell < 0)
            continue;
        read_pixel(d, pixel, part);
        values[i] = quantity_from(s, d->quantity, part);
        if (s->is_polar || s->material.at)
            place_of_pixel(&d->canvas, pixel, x);
        const double turn = s->is_polar ? x[1] : 0, a = part[shot->along[0]],
                     b = part[shot->along[1]];
        extra[0][i] = turn != 0 ? a * cos(turn) - b * sin(turn) : a;
        extra[1][i] = turn != 0 ? a * sin(turn) + b * cos(turn) : b;
        extra[2][i] = s->material.at
                          ? s->material.at(s->material.context, 0, x) * (s->mesh->label_count + 1)
                          : 0;
        extra[2][i] += s->nodes.dim == 3 ? cell_label(s->mesh, pixel->cell) : 0;
    }
}

/* Unasked, they lie at round values, and are dropped if they would bury a rough field. */
static void add_level_lines(const Drawing *d, Panel *p) {
    const int asked = d->controls->contours;
    const double extent = p->span.high - p->span.low;
    if (asked != USUAL) {
        add_contours(&p->overlay, &p->raster, p->span.low + extent / (asked + 1),
                     extent / (asked + 1), asked);
        return;
    }
    if (!d->quantity->has_contours || d->controls->has_edges ||
        !(extent > HAIR * fabs(p->span.high)))
        return;
    const double step = round_step(extent / usual.contours), margin = step / 20;
    const double first = step * ceil((p->span.low + margin) / step);
    const size_t before = p->overlay.count;
    add_contours(&p->overlay, &p->raster, first, step,
                 (int)floor((p->span.high - margin - first) / step) + 1);
    p->overlay.count = p->overlay.count - before > usual.most_strokes ? before : p->overlay.count;
}

static void add_lines(const Drawing *d, const Shot *shot, double *const extra[3], Panel *p) {
    const Canvas *c = &d->canvas;
    Nodal raster[] = {p->raster, p->raster, p->raster};
    for (int k = 0; k < 3; k++)
        raster[k].values = extra[k];
    add_level_lines(d, p);
    add_borders(&p->overlay, &raster[2]);
    if (d->quantity->showing == SHOW_FLOW && !shot->is_view)
        add_streamlines(&p->overlay, raster);
    if (d->controls->has_edges && shot->has_skin)
        draw_edges(c, &p->overlay);
    for (int k = 0; k < shot->slices; k++)
        draw_rim_of_slice(c, shot->slice[k], &p->overlay);
    if (shot->has_skin || shot->is_view)
        draw_outline(c, true, INK_BLACK, &p->overlay);
    if (c->moved != d->scene->nodes.point)
        draw_outline(c, false, INK_GREY, &p->overlay);
    else if (d->scene->nodes.dim == 2 && d->company <= AMONG_FEW)
        add_names_of_groups(d, &p->overlay);
    if (shot->is_view)
        add_triad(d, p);
}

Interval span_of_pixels(const Panel *p) {
    Interval span = empty_interval();
    for (size_t i = 0; i < nodal_size(&p->raster); i++)
        if (!isnan(p->raster.values[i]))
            interval_include(&span, clamp(p->raster.values[i], p->span.low, p->span.high));
    return span;
}

Panel take_shot(Drawing *d, const Shot *shot, int longest) {
    Panel p = d->blank;
    double *values = expose(d, shot, longest, &p);
    double *extra[3];
    for (int k = 0; k < 3; k++)
        extra[k] = NEW(d->work, double, nodal_size(&p.raster));
    double *shade = shot->is_view ? NEW(d->scope, double, nodal_size(&p.raster)) : NULL;
    if (!values || failed(d->scope))
        return d->blank;
    for (int a = 0; a < 2; a++)
        p.axis[a] = d->scene->is_polar ? (const char *[]){"r cos theta", "r sin theta"}[a]
                                       : d->scene->axis[shot->along[a]];
    develop(d, shot, values, extra);
    for (size_t i = 0; shade && i < nodal_size(&p.raster); i++)
        shade[i] = isnan(values[i])
                       ? 0
                       : round(100 * usual.darkest * (1 - (double)d->canvas.pixel[i].light)) / 100;
    p.shade = shade;
    if (d->controls->window_dim && !p.has_fixed_span && d->quantity->showing != SHOW_PHASE)
        p.span = span_of_pixels(&p);
    add_lines(d, shot, extra, &p);
    return p;
}
