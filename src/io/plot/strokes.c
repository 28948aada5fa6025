#include "io/plot/strokes.h"

#include <math.h>

#include "base/numeric.h"

void add_stroke(Overlay *o, const double from[2], const double to[2], Ink ink) {
    Stroke *strokes = scope_grow(o->scope, o->strokes, o->count, &o->capacity, sizeof *strokes);
    if (!strokes)
        return;
    o->strokes = strokes;
    strokes[o->count++] = (Stroke){{from[0], from[1]}, {to[0], to[1]}, ink};
}

static double pixel_side(const Nodal *raster, int axis) {
    return raster->node[axis][1] - raster->node[axis][0];
}

/* Its ends are counted in pixels. */
static void add_between(Overlay *o, const Nodal *raster, const double from[2], const double to[2],
                        Ink ink) {
    double end[2][2];
    for (int a = 0; a < 2; a++) {
        end[0][a] = raster->node[a][0] + from[a] * pixel_side(raster, a);
        end[1][a] = raster->node[a][0] + to[a] * pixel_side(raster, a);
    }
    add_stroke(o, end[0], end[1], ink);
}

/* Four pixels, counter-clockwise from (i, j). */
typedef struct {
    int i, j, side;
    double value[4];
} Square;

static const int corner_x[] = {0, 1, 1, 0, 0}, corner_y[] = {0, 0, 1, 1, 0};

/* False if a corner has no value. */
static bool read_square(const Nodal *raster, Square *s) {
    for (int k = 0; k < 4; k++)
        s->value[k] = raster->values[s->i + s->side * corner_x[k] +
                                     raster->count[0] * (s->j + s->side * corner_y[k])];
    return isfinite(s->value[0] + s->value[1] + s->value[2] + s->value[3]);
}

/* Marching squares: joins in pairs the places where the sides cross a level. If that is NaN, they
 * are the middles of the sides whose ends differ. */
static void march(Overlay *o, const Nodal *raster, const Square *s, double level, Ink ink) {
    double crossing[4][2];
    int count = 0;
    for (int k = 0; k < 4; k++) {
        const double a = s->value[k], b = s->value[(k + 1) % 4];
        const double share = isnan(level) ? 0.5 : (level - a) / (b - a);
        if (isnan(level) ? a == b : (a < level) == (b < level))
            continue;
        crossing[count][0] =
            s->i + s->side * (corner_x[k] + share * (corner_x[k + 1] - corner_x[k]));
        crossing[count++][1] =
            s->j + s->side * (corner_y[k] + share * (corner_y[k + 1] - corner_y[k]));
    }
    for (int k = 0; k < count && count > 1; k += 2)
        add_between(o, raster, crossing[k], crossing[(k + 1) % count], ink);
}

void add_contours(Overlay *o, const Nodal *raster, double first, double step, int count) {
    Square s = {.side = 2};
    for (s.j = 0; s.j + s.side < raster->count[1] && step > 0; s.j += s.side)
        for (s.i = 0; s.i + s.side < raster->count[0]; s.i += s.side) {
            if (!read_square(raster, &s))
                continue;
            const double low = fmin(fmin(s.value[0], s.value[1]), fmin(s.value[2], s.value[3]));
            const double high = fmax(fmax(s.value[0], s.value[1]), fmax(s.value[2], s.value[3]));
            for (int k = (int)clamp(ceil((low - first) / step), 0, count);
                 k < count && first + k * step <= high; k++)
                march(o, raster, &s, first + k * step, INK_FAINT);
        }
}

void add_borders(Overlay *o, const Nodal *raster) {
    Square s = {.side = 1};
    for (s.j = 0; s.j + 1 < raster->count[1]; s.j++)
        for (s.i = 0; s.i + 1 < raster->count[0]; s.i++)
            if (read_square(raster, &s))
                march(o, raster, &s, MISSING, INK_BLACK);
}

/* In pixels. A patch has room for one line, which spaces the lines evenly. */
enum { PATCH = 12, STEP = 2, SHORTEST_LINE = 5 * PATCH, LONGEST_LINE = 6000, ARROWHEAD = 7 };

typedef struct {
    Overlay *overlay;
    const Nodal *part;
    int patches[2];
    int *line_of_patch; /* from 1 */
    int *step_of_patch; /* at which its line came */
} Tracer;

/* The direction at a place, both in pixels. False outside, and at rest. */
static bool heading(const Tracer *t, const double at[2], double way[2]) {
    const Nodal *part = t->part;
    const double x[3] = {part->node[0][0] + at[0] * pixel_side(part, 0),
                         part->node[1][0] + at[1] * pixel_side(part, 1)};
    for (int a = 0; a < 2; a++)
        way[a] = nodal_at(&part[a], x) / pixel_side(part, a);
    const double length = hypot(way[0], way[1]);
    for (int a = 0; a < 2; a++)
        way[a] /= length;
    return length > 0;
}

/* By the midpoint rule, until it meets another line or its own last turn, turns back at a source,
 * or has gone round. Returns true for the last. */
static bool trace(const Tracer *t, int line, const double start[2], double step) {
    double x[] = {start[0], start[1]}, way[2], mid[2];
    for (int k = 0; k < LONGEST_LINE / STEP; k++) {
        if (!heading(t, x, way) ||
            !heading(t, (double[]){x[0] + step / 2 * way[0], x[1] + step / 2 * way[1]}, mid) ||
            way[0] * mid[0] + way[1] * mid[1] < 0)
            return false;
        const double next[] = {x[0] + step * mid[0], x[1] + step * mid[1]};
        int index[2];
        for (int a = 0; a < 2; a++)
            index[a] = (int)clamp(next[a] / PATCH, 0, t->patches[a] - 1);
        const int patch = index[0] + t->patches[0] * index[1];
        int *owner = &t->line_of_patch[patch], *first = &t->step_of_patch[patch];
        if (*owner && (*owner != line || (*first > PATCH && k - *first > 2 * PATCH)))
            return false;
        *first = *owner ? *first : k;
        *owner = line;
        add_between(t->overlay, t->part, x, next, INK_WHITE);
        if (k > PATCH && hypot(next[0] - start[0], next[1] - start[1]) < 3 * STEP) {
            add_between(t->overlay, t->part, next, start, INK_WHITE);
            return true;
        }
        x[0] = next[0];
        x[1] = next[1];
    }
    return false;
}

static void add_arrowhead(const Tracer *t, const Stroke *on) {
    double tip[2], way[2];
    for (int a = 0; a < 2; a++)
        tip[a] = (on->from[a] - t->part->node[a][0]) / pixel_side(t->part, a);
    for (int side = -1; side <= 1 && heading(t, tip, way); side += 2)
        add_between(t->overlay, t->part, tip,
                    (double[]){tip[0] - ARROWHEAD * (way[0] + side * way[1] / 2),
                               tip[1] - ARROWHEAD * (way[1] - side * way[0] / 2)},
                    INK_WHITE);
}

/* The seeds come in a scattered order, so that the first, long lines spread over the picture. */
void add_streamlines(Overlay *o, const Nodal part[2]) {
    enum { SCATTER = 7919 }; /* a prime above any count of patches */
    WORK_SCOPE(work, o->scope);
    Tracer t = {o,
                part,
                {max_int(part->count[0] / PATCH, 1), max_int(part->count[1] / PATCH, 1)},
                NULL,
                NULL};
    const int count = t.patches[0] * t.patches[1];
    t.line_of_patch = NEW(&work, int, count);
    t.step_of_patch = NEW(&work, int, count);
    for (int line = 1; line <= count && !failed(&work); line++) {
        const int seed = (line * SCATTER + count / 2) % count, row = seed / t.patches[0];
        const double start[] = {PATCH * (seed % t.patches[0] + 0.5), PATCH * (row + 0.5)};
        const size_t before = o->count;
        if (t.line_of_patch[seed])
            continue;
        const bool is_closed = trace(&t, line, start, STEP);
        const size_t forwards = o->count - before;
        if (!is_closed)
            trace(&t, line, start, -STEP);
        const size_t length = o->count - before;
        if (length * STEP >= SHORTEST_LINE) {
            const Stroke middle =
                o->strokes[before + (2 * forwards > length ? forwards - length / 2 : length / 2)];
            add_arrowhead(&t, &middle);
            continue;
        }
        o->count = before;
        for (int k = 0; k < count; k++)
            t.line_of_patch[k] = t.line_of_patch[k] == line ? 0 : t.line_of_patch[k];
    }
}
