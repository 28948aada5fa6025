#include "io/plot/canvas.h"

#include <math.h>
#include <string.h>

#include "base/numeric.h"

/* A curved cell is drawn as flat triangles of about so many pixels, and at most so many to a side.
 */
enum { FLAT_PIXELS = 5, MOST_PARTS = 12 };

/* A place in a cell: where it was, and where it is seen, in pixels and depth. */
typedef struct {
    Shares at;
    Point x, seen;
} Vertex;

static double dot3(const Point a, const Point b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

void project(const Canvas *c, const Point x, Point seen) {
    const bool is_polar = c->scene->is_polar;
    const Point own = {is_polar ? x[0] * cos(x[1]) : x[0], is_polar ? x[0] * sin(x[1]) : x[1],
                       x[2]};
    seen[0] = dot3(own, c->camera.right);
    seen[1] = dot3(own, c->camera.up);
    seen[2] = dot3(own, c->camera.towards) - dot3(c->scene->mesh->low, c->camera.towards);
}

void frame_nodes(Canvas *c) {
    const Nodes *nodes = &c->scene->nodes;
    c->box[0] = c->box[1] = empty_interval();
    for (int node = 0; node < nodes->count; node++)
        for (int is_moved = 0; is_moved <= (c->moved != nodes->point); is_moved++) {
            Point x, seen;
            for (int a = 0; a < 3; a++)
                x[a] = clamp(nodes->point[node][a], c->clip[a].low, c->clip[a].high) +
                       is_moved * (c->moved[node][a] - nodes->point[node][a]);
            project(c, x, seen);
            interval_include(&c->box[0], seen[0]);
            interval_include(&c->box[1], seen[1]);
        }
}

bool clear_canvas(Scope *scope, Canvas *c) {
    c->pixel = NEW(scope, Pixel, c->size[0] * c->size[1]);
    for (int i = 0; c->pixel && i < c->size[0] * c->size[1]; i++)
        c->pixel[i] = (Pixel){.cell = -1, .depth = -HUGE_VALF};
    return c->pixel;
}

static void interpolate(const Nodes *nodes, Point *point, int cell, const Shares at, Point x) {
    const int *node = nodes_of_cell(nodes, cell);
    for (int k = 0; k <= nodes->dim; k++)
        if (at[k] == 1) {
            memcpy(x, point[node[k]], sizeof(Point));
            return;
        }
    const Shapes shapes = shapes_at(nodes->element, nodes->dim, at, 0);
    for (int a = 0; a < 3; a++) {
        x[a] = point[node[0]][a];
        for (int i = 1; i < nodes->per_cell; i++)
            x[a] += shapes.value[i] * (point[node[i]][a] - point[node[0]][a]);
    }
}

void place_of_pixel(const Canvas *c, const Pixel *p, Point x) {
    const Nodes *nodes = &c->scene->nodes;
    interpolate(nodes, nodes->point, p->cell, (Shares){p->at[0], p->at[1], p->at[2], p->at[3]}, x);
}

/* The centre of pixel i is at i. */
static void find_vertex(const Canvas *c, int cell, bool is_moved, Vertex *v) {
    const Nodes *nodes = &c->scene->nodes;
    Point moved;
    interpolate(nodes, nodes->point, cell, v->at, v->x);
    is_moved &= c->moved != nodes->point;
    if (is_moved)
        interpolate(nodes, c->moved, cell, v->at, moved);
    project(c, is_moved ? moved : v->x, v->seen);
    for (int a = 0; a < 2; a++)
        v->seen[a] =
            (v->seen[a] - c->box[a].low) / (c->box[a].high - c->box[a].low) * c->size[a] - 0.5;
    v->seen[2] *= c->size[0] / (c->box[0].high - c->box[0].low);
}

static bool is_clipped(const Canvas *c, const Point x) {
    for (int a = 0; a < 3 && c->scene->nodes.dim == 3; a++) {
        const double slack = HAIR * (c->scene->mesh->high[a] - c->scene->mesh->low[a]);
        if (x[a] < c->clip[a].low - slack || x[a] > c->clip[a].high + slack)
            return true;
    }
    return false;
}

/* Lambert's law, for a lamp above the left shoulder. */
static float light_on(const Point u, const Point v) {
    static const Point lamp = {-0.35, 0.55, 0.758};
    const Point normal = {u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2],
                          u[0] * v[1] - u[1] * v[0]};
    return (float)fmax(dot3(normal, lamp) / copysign(sqrt(dot3(normal, normal)), normal[2]), 0);
}

static void paint_flat(Canvas *c, int cell, const Vertex *p, const Vertex *q, const Vertex *r) {
    const double overlap = 1e-6; /* of a triangle, so that no pixel falls between two */
    int first[2], last[2];
    for (int a = 0; a < 2; a++) {
        first[a] = (int)clamp(ceil(fmin(fmin(p->seen[a], q->seen[a]), r->seen[a]) - overlap), 0,
                              c->size[a]);
        last[a] = (int)clamp(floor(fmax(fmax(p->seen[a], q->seen[a]), r->seen[a]) + overlap), -1,
                             c->size[a] - 1);
    }
    const Point u = {q->seen[0] - p->seen[0], q->seen[1] - p->seen[1], q->seen[2] - p->seen[2]};
    const Point v = {r->seen[0] - p->seen[0], r->seen[1] - p->seen[1], r->seen[2] - p->seen[2]};
    const double area = u[0] * v[1] - u[1] * v[0];
    for (int j = first[1]; j <= last[1] && fabs(area) > HAIR; j++)
        for (int i = first[0]; i <= last[0]; i++) {
            const double dx = i - p->seen[0], dy = j - p->seen[1];
            const double s = (dx * v[1] - dy * v[0]) / area, t = (u[0] * dy - u[1] * dx) / area;
            Pixel own = {cell, .depth = (float)(p->seen[2] + s * u[2] + t * v[2])};
            if (s < -overlap || t < -overlap || s + t > 1 + overlap ||
                own.depth <= c->pixel[i + c->size[0] * j].depth)
                continue;
            Point x;
            for (int a = 0; a < 3; a++)
                x[a] = p->x[a] + s * (q->x[a] - p->x[a]) + t * (r->x[a] - p->x[a]);
            for (int k = 0; k < MAX_CORNERS; k++)
                own.at[k] =
                    (float)(p->at[k] + s * (q->at[k] - p->at[k]) + t * (r->at[k] - p->at[k]));
            own.light = light_on(u, v);
            if (!is_clipped(c, x))
                c->pixel[i + c->size[0] * j] = own;
        }
}

static int count_parts(const Canvas *c, int cell, double pixels) {
    const Nodes *nodes = &c->scene->nodes;
    const bool is_curved = c->scene->is_polar || (nodes->curve && nodes->curve[cell] >= 0) ||
                           (c->moved != nodes->point && nodes->element->degree > 1);
    return is_curved ? (int)clamp(ceil(pixels / FLAT_PIXELS), 1, MOST_PARTS) : 1;
}

static double pixels_between(const Vertex *a, const Vertex *b) {
    return fabs(a->seen[0] - b->seen[0]) + fabs(a->seen[1] - b->seen[1]);
}

/* The corners have their shares. */
static void paint_triangle(Canvas *c, int cell, Vertex corner[3]) {
    for (int k = 0; k < 3; k++)
        find_vertex(c, cell, true, &corner[k]);
    const int n = count_parts(
        c, cell, pixels_between(corner, corner + 1) + pixels_between(corner, corner + 2));
    if (n == 1) {
        paint_flat(c, cell, corner, corner + 1, corner + 2);
        return;
    }
    Vertex lattice[2][MOST_PARTS + 1];
    for (int j = 0; j <= n; j++) {
        Vertex *row = lattice[j % 2];
        const Vertex *below = lattice[!(j % 2)];
        for (int i = 0; i + j <= n; i++) {
            for (int k = 0; k < MAX_CORNERS; k++)
                row[i].at[k] =
                    ((n - i - j) * corner[0].at[k] + i * corner[1].at[k] + j * corner[2].at[k]) / n;
            find_vertex(c, cell, true, &row[i]);
            if (j)
                paint_flat(c, cell, &below[i], &below[i + 1], &row[i]);
            if (j && i)
                paint_flat(c, cell, &row[i - 1], &below[i], &row[i]);
        }
    }
}

void paint_outside(Canvas *c) {
    const bool is_solid = c->scene->nodes.dim == 3;
    for (int k = 0; k < (is_solid ? c->boundary.count : c->scene->nodes.cell_count); k++) {
        Vertex corner[3] = {0};
        for (int i = 0; i < 3; i++)
            corner[i].at[is_solid && i >= c->boundary.facet[k].opposite ? i + 1 : i] = 1;
        paint_triangle(c, is_solid ? c->boundary.facet[k].cell : k, corner);
    }
}

/* Where a plane crosses the edges of a cell, apart from those to one corner. Of four such places,
 * the middle two are opposite each other. */
static int cross_edges(const Canvas *c, int cell, int left_out, Plane plane, Vertex crossing[4]) {
    const Nodes *nodes = &c->scene->nodes;
    double height[MAX_CORNERS];
    int count = 0;
    for (int k = 0; k < MAX_CORNERS; k++)
        height[k] = nodes->point[nodes_of_cell(nodes, cell)[k]][plane.axis] - plane.at;
    for (int below = 0; below < MAX_CORNERS; below++)
        for (int above = 0; above < MAX_CORNERS && height[below] < 0; above++) {
            if (height[above] < 0 || below == left_out || above == left_out)
                continue;
            crossing[count] = (Vertex){0};
            crossing[count].at[above] = height[below] / (height[below] - height[above]);
            crossing[count].at[below] = 1 - crossing[count].at[above];
            count++;
        }
    return count;
}

/* In a curved cell a slice bulges, so it is not clipped along its own axis. */
void paint_slice(Canvas *whole, Plane plane) {
    Canvas own = *whole, *c = &own;
    Vertex crossing[4];
    own.clip[plane.axis] = (Interval){-HUGE_VAL, HUGE_VAL};
    for (int cell = 0; cell < c->scene->nodes.cell_count; cell++)
        for (int k = cross_edges(c, cell, -1, plane, crossing) - 3; k >= 0; k--)
            paint_triangle(c, cell, crossing + k);
}

void mend_cracks(Canvas *c) {
    const float behind = 8; /* pixels */
    const int n = c->size[0];
    for (int j = 1; j + 1 < c->size[1]; j++)
        for (Pixel *p = c->pixel + (ptrdiff_t)j * n + 1; p < c->pixel + (ptrdiff_t)(j + 1) * n - 1;
             p++)
            for (int step = 1; step <= n; step += n - 1)
                if (p->depth + behind < fminf(p[-step].depth, p[step].depth))
                    *p = p[step];
}

/* A line lies on the surface, so it is hidden only behind all the pixels around it. */
static bool is_visible(const Canvas *c, const Vertex *v) {
    const double slack = 1.5; /* in pixels */
    if (c->scene->nodes.dim < 3)
        return true;
    bool is_seen = false;
    for (int k = 0; k < 4; k++) {
        const int up = k / 2;
        const int i = (int)clamp(floor(v->seen[0]) + k % 2, 0, c->size[0] - 1),
                  j = (int)clamp(floor(v->seen[1]) + up, 0, c->size[1] - 1);
        is_seen |= (double)c->pixel[i + c->size[0] * j].depth < v->seen[2] + slack;
    }
    return is_seen && !is_clipped(c, v->x);
}

typedef struct {
    const Canvas *canvas;
    Overlay *overlay;
    Ink ink;
    bool is_moved;
} Pen;

static void draw_line(Pen pen, int cell, Vertex from, Vertex to) {
    enum { TESTED_PIXELS = 3 };
    const Canvas *c = pen.canvas;
    find_vertex(c, cell, pen.is_moved, &from);
    find_vertex(c, cell, pen.is_moved, &to);
    const double pixels = pixels_between(&from, &to);
    const int n = c->scene->nodes.dim == 3
                      ? (int)clamp(ceil(pixels / TESTED_PIXELS), 1, LARGE_RASTER)
                      : count_parts(c, cell, pixels);
    double end[2][2];
    bool was_visible = false;
    for (int i = 0; i <= n; i++) {
        Vertex v;
        for (int k = 0; k < MAX_CORNERS; k++)
            v.at[k] = ((n - i) * from.at[k] + i * to.at[k]) / n;
        find_vertex(c, cell, pen.is_moved, &v);
        for (int a = 0; a < 2; a++)
            end[i % 2][a] =
                c->box[a].low + (v.seen[a] + 0.5) / c->size[a] * (c->box[a].high - c->box[a].low);
        const bool is_seen = is_visible(c, &v);
        if (is_seen && was_visible)
            add_stroke(pen.overlay, end[!(i % 2)], end[i % 2], pen.ink);
        was_visible = is_seen;
    }
}

static void draw_edge(Pen pen, int cell, int edge) {
    Vertex end[2] = {0};
    for (int k = 0; k < 2; k++)
        end[k].at[edge_corners[edge][k]] = 1;
    draw_line(pen, cell, end[0], end[1]);
}

static bool is_edge_of(const Facet *f, int edge) {
    return edge_corners[edge][0] != f->opposite && edge_corners[edge][1] != f->opposite;
}

/* Each is found from the earlier of its two facets. */
static bool is_sharp(const Fans *fans, const Facet *f, int edge) {
    const int *corner = cell_corners(fans->mesh, f->cell), other = corner[edge_corners[edge][1]];
    for (int k = fans->head[corner[edge_corners[edge][0]]]; k; k = fans->next[k - 1]) {
        const Facet *g = &fans->boundary->facet[(k - 1) / 3];
        if (g > f && (g->vertex[0] == other || g->vertex[1] == other || g->vertex[2] == other) &&
            !meet_smoothly(fans->mesh, f, g))
            return true;
    }
    return false;
}

/* Where a full turn of theta closes. */
static bool is_seam(const Scene *s, const Facet *f) {
    return s->is_polar && s->mesh->high[1] - s->mesh->low[1] > 2 * PI * (1 - HAIR) &&
           s->mesh->point[f->vertex[0]][1] == s->mesh->point[f->vertex[1]][1];
}

static void draw_borders_of_labels(Scope *scope, Pen pen) {
    const Mesh *mesh = pen.canvas->scene->mesh;
    Edges edges;
    int *seen = find_edges(scope, mesh, &edges) ? NEW(scope, int, edges.count) : NULL;
    for (int k = 0; seen && k < 3 * mesh->cells.count; k++) {
        const int *corner = cell_corners(mesh, k / 3), *end = edge_corners[k % 3];
        int *label = &seen[edge_between(&edges, corner[end[0]], corner[end[1]])];
        if (*label && *label != 1 + cell_label(mesh, k / 3))
            draw_edge(pen, k / 3, k % 3);
        *label = 1 + cell_label(mesh, k / 3);
    }
}

void draw_outline(const Canvas *c, bool is_moved, Ink ink, Overlay *overlay) {
    const Mesh *mesh = c->scene->mesh;
    const Pen pen = {c, overlay, ink, is_moved};
    WORK_SCOPE(work, overlay->scope);
    Fans fans = {0};
    if (mesh->dim == 3 && !find_fans(&work, mesh, &c->boundary, &fans))
        return;
    for (const Facet *f = c->boundary.facet; f < c->boundary.facet + c->boundary.count; f++)
        for (int edge = 0; edge < edges_of_simplex(mesh->dim); edge++)
            if (is_edge_of(f, edge) &&
                (fans.head ? is_sharp(&fans, f, edge) : !is_seam(c->scene, f)))
                draw_edge(pen, f->cell, edge);
    if (mesh->dim == 2 && mesh->label && is_moved)
        draw_borders_of_labels(&work, pen);
}

void draw_rim_of_slice(const Canvas *whole, Plane plane, Overlay *overlay) {
    Canvas own = *whole;
    const Canvas *c = &own;
    Vertex crossing[4];
    own.clip[plane.axis] = (Interval){-HUGE_VAL, HUGE_VAL};
    for (const Facet *f = c->boundary.facet; f < c->boundary.facet + c->boundary.count; f++)
        if (cross_edges(c, f->cell, f->opposite, plane, crossing) == 2)
            draw_line((Pen){c, overlay, INK_BLACK, true}, f->cell, crossing[0], crossing[1]);
}

static bool is_diagonal(const Mesh *mesh, int cell, int edge) {
    const int *corner = cell_corners(mesh, cell);
    int axes = 0;
    for (int a = 0; a < 3; a++)
        axes += mesh->point[corner[edge_corners[edge][0]]][a] !=
                mesh->point[corner[edge_corners[edge][1]]][a];
    return axes > 1;
}

void draw_edges(const Canvas *c, Overlay *overlay) {
    const Mesh *mesh = c->scene->mesh;
    const bool is_solid = mesh->dim == 3;
    for (int k = 0; k < (is_solid ? c->boundary.count : mesh->cells.count); k++)
        for (int edge = 0; edge < edges_of_simplex(mesh->dim); edge++) {
            const int cell = is_solid ? c->boundary.facet[k].cell : k;
            if ((!is_solid || is_edge_of(&c->boundary.facet[k], edge)) &&
                !(c->scene->is_grid && is_diagonal(mesh, cell, edge)))
                draw_edge((Pen){c, overlay, INK_FAINT, true}, cell, edge);
        }
}
