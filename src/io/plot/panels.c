/* Makes panels; plot.c draws them. */
#include "io/plot/plot.h"

#include <math.h>
#include <string.h>

void add_panel(Panels *all, const Panel *panel) {
    Panel *grown = scope_grow(all->scope, all->panel, all->count, &all->capacity, sizeof *grown);
    if (!grown || failed(all->scope))
        return;
    all->panel = grown;
    grown[all->count++] = *panel;
}

double shown_ratio(const Interval box[2]) {
    const double flattest = 1.0 / 16, tallest = 8, stretched = 4;
    const double ratio = (box[1].high - box[1].low) / (box[0].high - box[0].low);
    if (ratio < flattest)
        return 1 / stretched;
    return ratio <= tallest ? ratio : stretched;
}

double *lay_raster(Scope *scope, Panel *panel, double ratio, int longest) {
    panel->raster =
        (Nodal){.dim = 2,
                .count = {(int)(longest * fmin(1, 1 / ratio)), (int)(longest * fmin(1, ratio)), 1}};
    for (int a = 0; a < 2; a++) {
        const int count = panel->raster.count[a];
        double *centre = NEW(scope, double, count);
        for (int i = 0; centre && i < count; i++)
            centre[i] =
                panel->box[a].low + (panel->box[a].high - panel->box[a].low) * (i + 0.5) / count;
        panel->raster.node[a] = centre;
    }
    double *values = NEW(scope, double, nodal_size(&panel->raster));
    panel->raster.values = values;
    return failed(scope) ? NULL : values;
}

Panel panel_of_nodal(Scope *scope, const Nodal *nodal, int across, int longest,
                     const Captions *captions) {
    const int along[] = {across == 0, across == 2 ? 1 : 2};
    Panel p = {.raster = *nodal,
               .value = captions->value,
               .label = "",
               .axis = {captions->axis[along[0]], captions->axis[along[1]]},
               .box = {empty_interval()},
               .span = empty_interval(),
               .overlay = captions->overlay ? *captions->overlay : (Overlay){.scope = scope}};
    for (size_t i = 0; i < nodal_size(nodal); i++)
        interval_include(&p.span, nodal->values[i]);
    if (nodal->dim == 1)
        return p;
    for (int a = 0; a < 2; a++)
        p.box[a] =
            (Interval){nodal->node[along[a]][0], nodal->node[along[a]][nodal->count[along[a]] - 1]};
    p.box[0] = captions->window.low < captions->window.high ? captions->window : p.box[0];
    double x[3] = {0},
           *values =
               lay_raster(scope, &p, captions->is_square ? 0.75 : shown_ratio(p.box), longest);
    if (nodal->dim == 3) {
        x[across] = nodal->node[across][nodal->count[across] / 2];
        p.label = text_format(scope, "%s = %.4g", captions->axis[across], x[across]);
    }
    for (int i = 0; values && i < (int)nodal_size(&p.raster); i++) {
        x[along[0]] = p.raster.node[0][i % p.raster.count[0]];
        x[along[1]] = p.raster.node[1][i / p.raster.count[0]];
        values[i] = nodal_at(nodal, x);
    }
    return p;
}

bool plot_fields(Scope *scope, const char *path, const Nodal *nodal, int fields,
                 const Captions *captions) {
    const int slices = nodal->dim == 3 ? 3 : 1, count = fields * slices;
    Panels all = {.scope = scope};
    for (int k = 0; k < count; k++) {
        Nodal own = *nodal;
        own.values += (size_t)(k / slices) * nodal_size(nodal);
        Panel p = panel_of_nodal(scope, &own, 2 - k % slices,
                                 count > 1 ? SMALL_RASTER : LARGE_RASTER, captions);
        p.label = text_joined(scope, captions->labels ? captions->labels[k / slices] : "", p.label);
        add_panel(&all, &p);
    }
    return plot_panels(&all, path, captions->title);
}
