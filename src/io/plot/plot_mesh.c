#include "base/text.h"
#include "io/plot/plot.h"

enum { COARSE_MESH = 1500 };

typedef struct {
    Scope *scope;
    const Mesh *mesh;
    const MeshOutput *output;
    Boundary boundary;
} Picture;

typedef struct {
    const VectorField *vector;
    double factor;
} Shift;

static void add_edge(const Picture *p, Overlay *o, int cell, int edge, Shift shift, Ink ink) {
    const MeshFields *f = &p->output->fields;
    const int *node = nodes_of_cell(&f->nodes, cell), last = f->nodes.element->degree;
    const int chain[] = {node[edge_corners[edge][0]],
                         node[last == 2 ? 3 + edge : edge_corners[edge][1]],
                         node[edge_corners[edge][1]]};
    double x[3][2];
    for (int k = 0; k < 3; k++)
        for (int a = 0; a < 2; a++)
            x[k][a] =
                f->nodes.point[chain[k]][a] +
                (shift.vector
                     ? shift.factor *
                           f->values[(size_t)shift.vector->component[a] * (size_t)f->nodes.count +
                                     (size_t)chain[k]]
                     : 0);
    for (int k = 0; k < last && k < 2; k++)
        add_stroke(o, x[k], x[k + 1], ink);
}

static void add_outline(const Picture *p, Overlay *o, Shift shift, Ink ink) {
    for (const Facet *f = p->boundary.facet; f < p->boundary.facet + p->boundary.count; f++)
        for (int edge = 0; edge < 3; edge++)
            if (edge_corners[edge][0] != f->opposite && edge_corners[edge][1] != f->opposite)
                add_edge(p, o, f->cell, edge, shift, ink);
}

static Overlay plain_overlay(const Picture *p) {
    const Mesh *mesh = p->mesh;
    Overlay o = {.scope = p->scope};
    for (int k = 0; mesh->cells.count <= COARSE_MESH && k < 3 * mesh->cells.count; k++)
        add_edge(p, &o, k / 3, k % 3, (Shift){0}, INK_FAINT);
    add_outline(p, &o, (Shift){0}, INK_BLACK);
    for (const Group *g = mesh->groups;
         g < mesh->groups + mesh->group_count && o.tag_count < MOST_TAGS; g++) {
        if (g->dim != 1 || !g->members.count)
            continue;
        const int *end = g->members.vertex + (size_t)(g->members.count / 2) * 2;
        o.tags[o.tag_count++] =
            (Tag){g->name && *g->name ? g->name : text_format(p->scope, "%d", g->number),
                  {(mesh->point[end[0]][0] + mesh->point[end[1]][0]) / 2,
                   (mesh->point[end[0]][1] + mesh->point[end[1]][1]) / 2}};
    }
    return o;
}

/* Returns the greatest. */
static double fill_lengths(const Nodal *raster, const VectorField *vector, double *length) {
    const size_t size = nodal_size(raster);
    double largest = 0;
    for (size_t i = 0; i < size; i++) {
        for (int a = 0; a < raster->dim; a++)
            length[i] = hypot(length[i], raster->values[(size_t)vector->component[a] * size + i]);
        largest = fmax(largest, length[i]);
    }
    return largest;
}

/* Returns what the panel's title is to say of it. */
static const char *overlay_vector(const Picture *p, const Nodal *raster, Shift shift,
                                  double largest, bool is_flow, Overlay *o) {
    Nodal part[2] = {*raster, *raster};
    for (int a = 0; a < 2; a++)
        part[a].values += (size_t)shift.vector->component[a] * nodal_size(raster);
    *o = (Overlay){.scope = p->scope};
    if (is_flow)
        add_streamlines(o, part);
    add_outline(p, o, (Shift){0}, INK_BLACK);
    add_arrows(o, part, largest);
    if (is_flow || !(largest > 0))
        return "";
    shift.factor = ldexp(1, ilogb(0.15 * mesh_extent(p->mesh) / largest));
    add_outline(p, o, shift, INK_RED);
    return text_format(p->scope, "; deformed %.3g times", shift.factor);
}

bool plot_mesh_fields(Scope *scope, const char *path, const Mesh *mesh, const MeshOutput *output,
                      bool is_flow, const Captions *captions) {
    const int fields = output->fields.count, panels = fields + output->vector_count;
    Picture p = {.scope = scope, .mesh = mesh, .output = output};
    Overlay *overlays = NEW(scope, Overlay, panels);
    const char **labels = NEW(scope, const char *, panels);
    Nodal raster;
    double *room;
    if (failed(scope) ||
        !rasterise(scope, mesh, &output->fields, output->vector_count, &raster, &room) ||
        (mesh->dim == 2 && !find_boundary(scope, mesh, &p.boundary)))
        return false;
    for (int k = 0; k < fields; k++) {
        labels[k] = captions->labels ? captions->labels[k] : NULL;
        if (mesh->dim == 2)
            overlays[k] = k ? overlays[0] : plain_overlay(&p);
    }
    for (int k = fields; k < panels; k++) {
        const VectorField *vector = &output->vectors[k - fields];
        const double largest =
            fill_lengths(&raster, vector, room + (size_t)k * nodal_size(&raster));
        labels[k] = text_format(scope, "|%s|%s", vector->name,
                                mesh->dim == 2 ? overlay_vector(&p, &raster, (Shift){vector, 0},
                                                                largest, is_flow, &overlays[k])
                                               : "");
    }
    Captions own = *captions;
    own.labels = captions->labels ? labels : NULL;
    own.overlays = mesh->dim == 2 ? overlays : NULL;
    return !failed(scope) && plot_fields(scope, path, &raster, panels, &own);
}
