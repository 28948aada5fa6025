#include "io/plot/strokes.h"

#include "base/numeric.h"

enum { ARROWS = 16, PATCHES = 36, STEPS_PER_PATCH = 6 };

void add_stroke(Overlay *o, const double from[2], const double to[2], Ink ink) {
    Stroke *strokes = scope_grow(o->scope, o->strokes, o->count, &o->capacity, sizeof *strokes);
    if (!strokes)
        return;
    o->strokes = strokes;
    strokes[o->count++] = (Stroke){{from[0], from[1]}, {to[0], to[1]}, ink};
}

static double side_of(const Nodal *raster, int axis) {
    return raster->node[axis][raster->count[axis] - 1] - raster->node[axis][0];
}

/* Returns its length, which is NaN outside. */
static double vector_at(const Nodal part[2], const double x[2], double v[2]) {
    for (int a = 0; a < 2; a++)
        v[a] = nodal_at(&part[a], (double[]){x[0], x[1], 0});
    return hypot(v[0], v[1]);
}

void add_arrows(Overlay *o, const Nodal part[2], double largest) {
    const double gap = sqrt(side_of(part, 0) * side_of(part, 1)) / ARROWS;
    const int across = (int)fmin(ceil(side_of(part, 0) / gap), 4 * ARROWS),
              up = (int)fmin(ceil(side_of(part, 1) / gap), 4 * ARROWS);
    for (int k = 0; k < across * up; k++) {
        const int row = k / across;
        const double x[] = {part->node[0][0] + side_of(part, 0) * (k % across + 0.5) / across,
                            part->node[1][0] + side_of(part, 1) * (row + 0.5) / up};
        double v[2];
        if (!(vector_at(part, x, v) > 0.05 * largest))
            continue;
        const double dx = 0.9 * gap * v[0] / largest, dy = 0.9 * gap * v[1] / largest;
        const double tip[] = {x[0] + dx / 2, x[1] + dy / 2};
        add_stroke(o, (double[]){x[0] - dx / 2, x[1] - dy / 2}, tip, INK_BLACK);
        for (int side = -1; side <= 1; side += 2)
            add_stroke(o, tip,
                       (double[]){tip[0] - 0.35 * dx - 0.2 * side * dy,
                                  tip[1] - 0.35 * dy + 0.2 * side * dx},
                       INK_BLACK);
    }
}

/* By the midpoint rule, until it meets a patch that another line has, or has gone round. */
static void trace(Overlay *o, const Nodal part[2], int seed, double direction, int *line_of_patch) {
    const int row = seed / PATCHES;
    const double patch[] = {side_of(part, 0) / PATCHES, side_of(part, 1) / PATCHES},
                 step = direction * fmin(patch[0], patch[1]) / STEPS_PER_PATCH;
    const double start[] = {part->node[0][0] + patch[0] * (seed % PATCHES + 0.5),
                            part->node[1][0] + patch[1] * (row + 0.5)};
    double x[] = {start[0], start[1]}, v[2];
    for (int k = 0; k < 40 * PATCHES * STEPS_PER_PATCH; k++) {
        double speed = vector_at(part, x, v);
        if (!(speed > 0) ||
            !((speed = vector_at(
                   part, (double[]){x[0] + step / 2 * v[0] / speed, x[1] + step / 2 * v[1] / speed},
                   v)) > 0))
            return;
        const double next[] = {x[0] + step * v[0] / speed, x[1] + step * v[1] / speed};
        int index[2];
        for (int a = 0; a < 2; a++)
            index[a] =
                max_int(0, min_int((int)((next[a] - part->node[a][0]) / patch[a]), PATCHES - 1));
        int *line = &line_of_patch[index[0] + PATCHES * index[1]];
        if ((*line && *line != seed + 1) ||
            (k > 4 && hypot(next[0] - start[0], next[1] - start[1]) < fabs(step)))
            return;
        *line = seed + 1;
        add_stroke(o, x, next, INK_WHITE);
        x[0] = next[0];
        x[1] = next[1];
    }
}

void add_streamlines(Overlay *o, const Nodal part[2]) {
    int line_of_patch[PATCHES * PATCHES] = {0};
    for (int seed = 0; seed < PATCHES * PATCHES; seed++)
        if (!line_of_patch[seed]) {
            trace(o, part, seed, 1, line_of_patch);
            trace(o, part, seed, -1, line_of_patch);
        }
}
