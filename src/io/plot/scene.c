#include "io/plot/scene.h"

#include <math.h>

#include "io/plot/quantity.h"
#include "io/plot/shot.h"

static const struct {
    double deformation; /* the largest displacement, as a share of the shape */
    double dull;        /* a surface that has less of the span says little of the inside */
    double tiny, zoom;  /* a feature below this share of the shape gets a close-up, so much wider */
    int resolved;       /* if it has so many nodes */
} usual = {.deformation = 0.12, .dull = 0.3, .tiny = 0.06, .zoom = 4, .resolved = 16};

static bool has_extent(Interval interval) {
    return interval.low < interval.high;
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
