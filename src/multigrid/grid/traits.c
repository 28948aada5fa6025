#include "multigrid/grid/traits.h"

enum { SAMPLES = 1500 };

typedef struct {
    double diagonal, side[3][2]; /* minus the sum of the weights on each side */
    double skew[3];              /* points along the wind */
    double reaction, couplings, positive, peclet;
} Couplings;

static Couplings look_at(const Stencil *a, const int at[3]) {
    Couplings p = {.diagonal = stencil_at(a, CENTRE, at[0], at[1], at[2])};

    p.reaction = p.diagonal;
    for (int c = 1; c < a->count; c++) {
        const int code = a->code[c], i = layout_wrap(&a->layout, 0, at[0] + code_offset(code, 0));
        const double w = stencil_at(a, code, at[0], at[1], at[2]);
        const double back = i < 0 || a->halved
                                ? w
                                : stencil_at(a, code_mirror(code), i, at[1] + code_offset(code, 1),
                                             at[2] + code_offset(code, 2));
        p.reaction += w;
        p.couplings += fabs(w);
        p.positive += larger(w, 0);
        for (int axis = 0; axis < 3; axis++)
            if (code_offset(code, axis)) {
                p.side[axis][code_offset(code, axis) > 0] -= (w + back) / 2;
                p.skew[axis] += code_offset(code, axis) * (w - back) / 2;
            }
    }
    for (int axis = 0; axis < 3; axis++)
        if (p.side[axis][0] + p.side[axis][1] > 0)
            p.peclet = larger(p.peclet, fabs(p.skew[axis]) / (p.side[axis][0] + p.side[axis][1]));
    return p;
}

/* Points keep off the sides where they can, as rows there lack couplings. */
static Couplings sample(const Stencil *a, int index) {
    int at[3];
    for (int axis = 0; axis < 3; axis++) {
        const int n = a->layout.n[axis], margin = n > 2;
        at[axis] =
            margin + (int)((n - 2 * margin) * (1 + random_at((uint64_t)axis, (uint64_t)index)) / 2);
    }
    return look_at(a, at);
}

static double strong_side(const Couplings *p, int axis) {
    return larger(p->side[axis][0], p->side[axis][1]);
}

/* At a jump one side is strong, but that is no anisotropy: compare weak sides with strong ones. */
static double local_ratio(const Couplings *p, const double scale[3], const Layout *layout) {
    double ratio = 1;
    for (int a = 0; a < 3; a++)
        for (int b = 0; b < 3; b++)
            if (a != b && layout->n[a] > 2 && layout->n[b] > 2 && p->side[b][0] > 0 &&
                p->side[b][1] > 0)
                ratio = larger(ratio, smaller(p->side[a][0], p->side[a][1]) / scale[a] /
                                          (strong_side(p, b) / scale[b]));
    return ratio;
}

static void typical_strengths(const Couplings *points, int count, double strength[3]) {
    double logs[3] = {0}, strongest = 0;
    int used = 0;
    for (const Couplings *p = points; p < points + count; p++) {
        used += p->couplings > 0;
        for (int a = 0; a < 3 && p->couplings > 0; a++)
            logs[a] += log(larger(strong_side(p, a) / p->couplings, ROUNDING));
    }
    for (int a = 0; a < 3; a++)
        strongest = larger(strongest, strength[a] = exp(logs[a] / max_int(used, 1)));
    for (int a = 0; a < 3; a++)
        strength[a] /= strongest;
}

static double turning_of(const Couplings *points, int count) {
    double mean[3] = {0};
    int windy = 0;
    for (const Couplings *p = points; p < points + count; p++) {
        const double speed = p->peclet > 0 ? hypot(hypot(p->skew[0], p->skew[1]), p->skew[2]) : 0;
        windy += speed > 0;
        for (int a = 0; a < 3 && speed > 0; a++)
            mean[a] += p->skew[a] / speed;
    }
    return windy ? 1 - hypot(hypot(mean[0], mean[1]), mean[2]) / windy : 0;
}

static double contrast_of(const Couplings *p) {
    double contrast = 1;
    for (int axis = 0; axis < 3; axis++)
        if (p->side[axis][0] > 0 && p->side[axis][1] > 0)
            contrast = larger(contrast,
                              strong_side(p, axis) / smaller(p->side[axis][0], p->side[axis][1]));
    return contrast;
}

static int jumps_on_line(const Stencil *a, int axis, int line) {
    int at[3], jumps = 0;
    double last = 0;
    for (int b = 0; b < 3; b++)
        at[b] = (int)(a->layout.n[b] * (1 + random_at((uint64_t)b, (uint64_t)line)) / 2);
    for (at[axis] = 0; at[axis] + 1 < a->layout.n[axis]; at[axis]++) {
        const double coupling =
            fabs(stencil_at(a, CENTRE + code_stride(axis), at[0], at[1], at[2]));
        jumps += last > 0 && coupling > 0 && larger(last, coupling) > 100 * smaller(last, coupling);
        last = coupling;
    }
    return jumps;
}

int count_jumps(const Stencil *a) {
    enum { LINES = 8 };
    int most[3] = {0};
    for (int axis = 0; axis < a->layout.dim; axis++)
        for (int line = 0; line < LINES; line++)
            most[axis] = max_int(most[axis], jumps_on_line(a, axis, line));
    return max_int(min_int(most[0], most[1]), min_int(max_int(most[0], most[1]), most[2]));
}

Traits stencil_traits(const Stencil *a) {
    const int count =
        a->constant ? 1 : (int)smaller(SAMPLES, 2 * (double)layout_points(&a->layout));
    Couplings points[SAMPLES];
    Traits t = {.anisotropy = 1, .spread = 1, .contrast = 1};
    double least = HUGE_VAL, greatest = 0;
    for (int s = 0; s < count; s++)
        points[s] = sample(a, s);
    typical_strengths(points, count, t.strength);
    for (const Couplings *p = points; p < points + count; p++) {
        if (p->couplings == 0)
            continue;
        least = smaller(least, fabs(p->diagonal));
        greatest = larger(greatest, fabs(p->diagonal));
        t.anisotropy = larger(t.anisotropy, local_ratio(p, (double[]){1, 1, 1}, &a->layout));
        t.spread = larger(t.spread, local_ratio(p, t.strength, &a->layout));
        t.peclet = larger(t.peclet, p->peclet);
        t.wave = larger(t.wave, -p->reaction / p->couplings);
        t.positive = larger(t.positive, p->positive / p->couplings);
        t.contrast = larger(t.contrast, contrast_of(p));
        t.roughness += (contrast_of(p) > 2) / (double)count;
    }
    t.turning = turning_of(points, count);
    t.range = greatest > 0 ? greatest / least : 1;
    return t;
}

bool is_resolved(const LinearSystem *system, const Stencil *a, const Traits *traits) {
    const double gentle_contrast = 1.2; /* between neighbours */
    const bool smooth = (a->constant && !system->a.active) ||
                        (system->coarsener.continuous && traits->contrast < gentle_contrast);
    return smooth && !(a->shape & ~SHAPE_STAR) && stencil_is_symmetric(a);
}

/* At such a side a column sums to less than its row, by the inflow. */
static double inflow_at(const Stencil *a, const int at[3]) {
    const double diagonal = stencil_at(a, CENTRE, at[0], at[1], at[2]);
    double row = diagonal, column = diagonal;
    for (int c = 1; c < a->count; c++) {
        row += stencil_at(a, a->code[c], at[0], at[1], at[2]);
        column += stencil_returned(a, a->code[c], at[0], at[1], at[2]);
    }
    return (smaller(row, 0) - column) / diagonal;
}

bool has_natural_inflow(const Stencil *a, const Grid *grid, double peclet) {
    enum { POINTS = 32 };
    /* Less than this share of the wind may be one along the side, and the error of its scheme. */
    const double least_share = 0.05;
    for (int side = 0; side < 2 * grid->dim; side++) {
        const Axis *axis = &grid->axis[side / 2];
        const bool has_unknowns = side % 2 ? axis->last == axis->cells : axis->first == 0;
        for (int p = 0; p < POINTS && has_unknowns && !axis->periodic; p++) {
            int at[3];
            for (int b = 0; b < 3; b++)
                at[b] = (int)(a->layout.n[b] * (1 + random_at((uint64_t)b, (uint64_t)p)) / 2);
            at[side / 2] = side % 2 ? a->layout.n[side / 2] - 1 : 0;
            if (peclet > 0 && inflow_at(a, at) > least_share * peclet)
                return true;
        }
    }
    return false;
}
