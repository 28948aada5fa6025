#include "geometry/mesh/solid.h"

#include "base/numeric.h"

enum { MOST_MOVES = 8 }; /* Newton's method needs one for each face that meets in a corner */

static const double least_steepness = 1e-12; /* below it, a squared slope is rounding */

static double box_depth(const Solid *s, const Point x, int first_axis) {
    double depth = HUGE_VAL;
    for (int a = first_axis; a < s->dim && a < 3; a++)
        depth = fmin(depth, fmin(x[a] - s->low[a], s->high[a] - x[a]));
    return depth;
}

/* A point is inside if a ray from it crosses an odd number of edges. */
static double polygon_depth(const Solid *s, const Point x) {
    double nearest = HUGE_VAL;
    bool is_inside = false;
    for (int k = 0; k < s->count; k += 2) {
        const double *a = s->number + k, *b = s->number + (k + 2) % s->count;
        const double dx = b[0] - a[0], dy = b[1] - a[1], px = x[0] - a[0], py = x[1] - a[1];
        const double along = fmin(fmax((px * dx + py * dy) / (dx * dx + dy * dy), 0), 1);
        nearest = fmin(nearest, square(px - along * dx) + square(py - along * dy));
        is_inside ^= (a[1] > x[1]) != (b[1] > x[1]) && px < py * dx / dy;
    }
    return is_inside ? sqrt(nearest) : -sqrt(nearest);
}

static double cylinder_depth(const double *n, const Point x) {
    const double length = hypot(hypot(n[3] - n[0], n[4] - n[1]), n[5] - n[2]);
    double along = 0, across = 0;
    for (int a = 0; a < 3; a++)
        along += (x[a] - n[a]) * (n[3 + a] - n[a]) / length;
    for (int a = 0; a < 3; a++)
        across += square(x[a] - n[a] - along * (n[3 + a] - n[a]) / length);
    return fmin(n[6] - sqrt(across), fmin(along, length - along));
}

double solid_depth(const Solid *s, const Point x) {
    const double *n = s->number;
    switch (s->kind) {
    case SOLID_DISC: return n[2] - hypot(x[0] - n[0], x[1] - n[1]);
    case SOLID_BALL: return n[3] - hypot(hypot(x[0] - n[0], x[1] - n[1]), x[2] - n[2]);
    case SOLID_ELLIPSE:
        return fmin(n[2], n[3]) * (1 - hypot((x[0] - n[0]) / n[2], (x[1] - n[1]) / n[3]));
    case SOLID_LINE: return -HUGE_VAL;
    case SOLID_POLYGON: return polygon_depth(s, x);
    case SOLID_CYLINDER: return cylinder_depth(n, x);
    case SOLID_EXTRUDE: return fmin(solid_depth(s->first, x), box_depth(s, x, 2));
    case SOLID_UNION: return fmax(solid_depth(s->first, x), solid_depth(s->second, x));
    case SOLID_DIFFERENCE: return fmin(solid_depth(s->first, x), -solid_depth(s->second, x));
    case SOLID_INTERSECTION: return fmin(solid_depth(s->first, x), solid_depth(s->second, x));
    default: return box_depth(s, x, 0);
    }
}

bool move_into_solid(const Solid *s, double depth, Point x) {
    for (int move = 0; move < MOST_MOVES; move++) {
        const double here = solid_depth(s, x);
        Point slope = {0};
        if (here > depth / 2)
            return true;
        for (int a = 0; a < s->dim && a < 3; a++) {
            Point beside = {x[0], x[1], x[2]};
            beside[a] += depth;
            slope[a] = (solid_depth(s, beside) - here) / depth;
        }
        const double steepness = square(slope[0]) + square(slope[1]) + square(slope[2]);
        /* Midway between two faces the slope is in doubt; an uneven nudge picks one of them. */
        for (int a = 0; a < s->dim && a < 3; a++)
            x[a] += steepness > least_steepness ? (depth - here) * slope[a] / steepness
                                                : -2 * (a + 1) * depth;
    }
    return false;
}

int list_slits(const Solid *s, const Solid **slits) {
    if (!s)
        return 0;
    if (s->kind == SOLID_LINE && slits)
        *slits = s;
    const int before = list_slits(s->first, slits);
    return (s->kind == SOLID_LINE) + before + list_slits(s->second, slits ? slits + before : NULL);
}
