#include "io/plot/scene.h"

#include <math.h>
#include <string.h>

#include "io/plot/canvas.h"
#include "io/plot/quantity.h"

static const struct {
    double azimuth, elevation;
    double deformation; /* the largest displacement, as a share of the shape */
    double darkest;     /* shade */
    double dull;        /* a surface that has less of the span says little of the inside */
    double tiny, zoom;  /* a feature below this share of the shape gets a close-up, so much wider */
    int resolved;       /* if it has so many nodes */
    int contours;       /* at most */
    size_t most_strokes; /* of contours that nobody asked for */
} usual = {.azimuth = 30,
           .elevation = 25,
           .deformation = 0.12,
           .darkest = 0.35,
           .dull = 0.3,
           .tiny = 0.06,
           .zoom = 4,
           .resolved = 16,
           .contours = 16,
           .most_strokes = 30000};

/* What one map shows of the mesh. */
typedef struct {
    bool is_view;  /* of a solid, from an angle */
    bool has_skin; /* the cells of a plane mesh, or the surface of a solid */
    Plane slice[6];
    int slices;
    int along[2];           /* the axes of a map that is no view */
    const Interval *window; /* or NULL */
} Shot;

typedef struct {
    Scope *scope, *work;
    const Scene *scene;
    const Quantity *quantity;
    const Controls *controls;
    Company company;
    Canvas canvas;
    Panel blank; /* what all its panels have in common */
} Drawing;

static bool has_extent(Interval interval) {
    return interval.low < interval.high;
}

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
    p->axis[0] = "";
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

static Interval span_of_pixels(const Panel *p) {
    Interval span = empty_interval();
    for (size_t i = 0; i < nodal_size(&p->raster); i++)
        if (!isnan(p->raster.values[i]))
            interval_include(&span, clamp(p->raster.values[i], p->span.low, p->span.high));
    return span;
}

static Panel take_shot(Drawing *d, const Shot *shot, int longest) {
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

/* The box of the nodes where the quantity is far from its mean over the picture. False unless that
 * is tiny. */
static bool find_feature(const Drawing *d, const Panel *whole, Interval box[2]) {
    const Nodes *nodes = &d->scene->nodes;
    double sum = 0, count = 0;
    for (size_t i = 0; i < nodal_size(&whole->raster); i++) {
        sum += isfinite(whole->raster.values[i]) ? whole->raster.values[i] : 0;
        count += isfinite(whole->raster.values[i]);
    }
    const double mean = sum / count,
                 far = fmax(whole->span.high - mean, mean - whole->span.low) / 2;
    box[0] = box[1] = empty_interval();
    int far_nodes = 0;
    for (int node = 0; node < nodes->count; node++) {
        Point seen;
        if (!(fabs(quantity_at_node(d->scene, d->quantity, node) - mean) > far))
            continue;
        project(&d->canvas, d->canvas.moved[node], seen);
        interval_include(&box[0], seen[0]);
        interval_include(&box[1], seen[1]);
        far_nodes++;
    }
    const double size = fmax(box[0].high - box[0].low, box[1].high - box[1].low);
    for (int a = 0; a < 2; a++) {
        const double middle = (box[a].low + box[a].high) / 2, half = usual.zoom * size / 2;
        box[a] = (Interval){fmax(middle - half, whole->box[a].low),
                            fmin(middle + half, whole->box[a].high)};
    }
    return far_nodes >= usual.resolved &&
           size < usual.tiny * fmax(whole->box[0].high - whole->box[0].low,
                                    whole->box[1].high - whole->box[1].low);
}

static void draw_plane(Drawing *d, int longest, Panels *panels) {
    Shot shot = {.has_skin = true,
                 .along = {0, 1},
                 .window = d->controls->window_dim ? d->controls->window : NULL};
    Interval feature[2];
    Panel p = take_shot(d, &shot, longest);
    add_panel(panels, &p);
    if (d->company > AMONG_FEW || shot.window || failed(d->scope) || !find_feature(d, &p, feature))
        return;
    shot.window = feature;
    p = take_shot(d, &shot, SMALL_RASTER);
    p.label = text_joined(d->scope, *p.label ? p.label : p.value, "close up");
    add_panel(panels, &p);
}

static bool is_dull(const Panel *p) {
    const Interval seen = span_of_pixels(p);
    return seen.high - seen.low < usual.dull * (p->span.high - p->span.low);
}

/* If the middle planes show little too, they go through the node that differs most from the
 * surface. */
static void aim_slices(Drawing *d, double on_surface, Shot *shot) {
    const Panel middle = take_shot(d, shot, SMALL_RASTER);
    const Scene *s = d->scene;
    double farthest = 0;
    for (int node = is_dull(&middle) ? 0 : s->nodes.count; node < s->nodes.count; node++) {
        const double gap = fabs(quantity_at_node(s, d->quantity, node) - on_surface);
        for (int a = 0; a < 3 && gap > farthest; a++)
            shot->slice[a].at = s->nodes.point[node][a];
        farthest = fmax(farthest, gap);
    }
}

/* A solid is seen from outside, and a window cuts it open. If the surface hides what happens, the
 * three middle planes take its place. */
static void draw_solid(Drawing *d, int longest, Panels *panels) {
    const Mesh *mesh = d->scene->mesh;
    const Interval *window = d->controls->window_dim ? d->controls->window : NULL;
    Shot shot = {.is_view = true, .has_skin = true, .along = {0, 1}, .window = window};
    for (int side = 0; window && side < 6; side++) {
        const int a = side / 2;
        const double at = side % 2 ? window[a].high : window[a].low;
        if (at > mesh->low[a] && at < mesh->high[a])
            shot.slice[shot.slices++] = (Plane){a, at};
    }
    const bool must_be_alike = d->company == AS_FRAME && !d->controls->has_view && !window;
    Panel p = must_be_alike ? d->blank : take_shot(d, &shot, longest);
    const Interval seen = span_of_pixels(&p);
    if (!must_be_alike && (window || d->company == AS_FRAME ||
                           d->quantity->showing == SHOW_DISPLACEMENT || !is_dull(&p))) {
        add_panel(panels, &p);
        return;
    }
    shot = (Shot){.is_view = true, .slices = 3, .along = {0, 1}};
    for (int a = 0; a < 3; a++)
        shot.slice[a] = (Plane){a, (mesh->low[a] + mesh->high[a]) / 2};
    if (!must_be_alike)
        aim_slices(d, (seen.low + seen.high) / 2, &shot);
    if (d->controls->has_view || d->company == AMONG_MANY) {
        p = take_shot(d, &shot, longest);
        add_panel(panels, &p);
        return;
    }
    for (int a = 2; a >= (must_be_alike ? 2 : 0); a--) {
        p = take_shot(
            d, &(Shot){.slice = {shot.slice[a]}, .slices = 1, .along = {a == 0, a == 2 ? 1 : 2}},
            SMALL_RASTER);
        const double at = fabs(shot.slice[a].at) < HAIR * mesh_extent(mesh) ? 0 : shot.slice[a].at;
        p.label = text_joined(d->scope, p.label,
                              text_format(d->scope, "%s = %.4g", d->scene->axis[a], at));
        add_panel(panels, &p);
    }
}

/* By a round factor; one that is large already is drawn as it is. A mode has no size of its own. */
static void deform(Drawing *d, double largest) {
    const Nodes *nodes = &d->scene->nodes;
    const double wanted = usual.deformation * mesh_extent(d->scene->mesh) / largest;
    const bool is_true = wanted < 2 && wanted > usual.deformation && !d->quantity->is_signed;
    const double factor = is_true ? 1 : round_step(wanted / 2);
    Point *moved = NEW(d->work, Point, nodes->count);
    for (int node = 0; moved && node < nodes->count; node++)
        for (int a = 0; a < 3; a++)
            moved[node][a] = nodes->point[node][a] +
                             (a < nodes->dim ? (d->quantity->is_signed ? wanted : factor) *
                                                   d->scene->column[d->quantity->column[a]][node]
                                             : 0);
    d->canvas.moved = moved;
    if (!d->quantity->is_signed)
        d->blank.label = text_joined(d->scope, d->blank.label,
                                     is_true ? "deformed, to scale"
                                             : text_format(d->scope, "deformed %g times", factor));
}

bool draw_quantity(const Scene *scene, const Quantity *q, const Controls *controls, Company company,
                   const char *label, Panels *panels) {
    Scope *scope = panels->scope;
    WORK_SCOPE(work, scope);
    const Interval span = span_of_quantity(scene, q);
    const bool is_fixed = has_extent(controls->range) && q->showing != SHOW_PHASE;
    Drawing d = {scope,
                 &work,
                 scene,
                 q,
                 controls,
                 company,
                 {.scene = scene, .moved = scene->nodes.point},
                 {.value = text_format(scope, "%s", q->name),
                  .label = label,
                  .axis = {scene->axis[0]},
                  .box = {controls->window[0]},
                  .span = is_fixed ? controls->range : span,
                  .has_fixed_span = is_fixed,
                  .is_signed = q->is_signed && q->showing == SHOW_VALUE,
                  .is_derived = q->is_derived,
                  .is_reference = q->is_exact,
                  .overlay.scope = scope}};
    if (scene->nodes.dim == 1) {
        d.blank.raster = curve_of_quantity(scope, scene, q);
        add_panel(panels, &d.blank);
        return !failed(scope);
    }
    if (q->showing == SHOW_DISPLACEMENT && company != AS_FRAME && !scene->is_polar && span.high > 0)
        deform(&d, span.high);
    if (!failed(scope) && find_boundary(&work, scene->mesh, &d.canvas.boundary))
        (scene->nodes.dim == 2 ? draw_plane : draw_solid)(
            &d, company == ALONE ? LARGE_RASTER : SMALL_RASTER, panels);
    return !failed(scope);
}
