#include "time/peaks.h"

#include "expr/calculus.h"
#include "expr/interval.h"
#include "expr/ranges.h"
#include "problem/model/equation.h"

enum { MOST_PARTS = 32, PIECES_IN_VALUE = 16 };

static const double narrowest = 1e-12; /* of a piece */
/* The second lattice is shifted by the golden section of a piece. */
static const double golden = 0.382;

static Interval values_at(Ranger *r, Ranges box, int slot, double at) {
    box.of[slot] = just(at);
    return enclose(r, &box).values;
}

/* The distance within which it keeps half of its height. */
static double width_of(Ranger *r, Ranges box, int slot, double piece, Interval seen) {
    const double at = interval_middle(box.of[slot]), top = value_at_centre(r, &box),
                 half = fabs(top - interval_middle(seen)) / 2;
    double width = piece;
    for (bool is_near = false; !is_near && width > narrowest * piece; width /= 2)
        for (int side = -1; side <= 1; side += 2) {
            box.of[slot] = just(at + side * width);
            is_near |= fabs(value_at_centre(r, &box) - top) < half;
        }
    return 2 * width;
}

static void add_peak(Peaks *peaks, Peak peak) {
    for (const Peak *old = peaks->peak; old < peaks->peak + peaks->count; old++)
        if (old->field == peak.field && fabs(old->at - peak.at) < 2 * old->width)
            return;
    if (peaks->count < MAX_PEAKS)
        peaks->peak[peaks->count++] = peak;
}

/* A peak may lie on a point of one lattice, but hardly on one of each of two. */
static void scan(Ranger *r, Ranges whole, int slot, int pieces, int field, Peaks *peaks) {
    const Interval range = whole.of[slot];
    const double piece = interval_width(range) / pieces;
    if (is_settled(enclose(r, &whole)))
        return;
    ignore_tails(r, &whole);
    for (int k = -2; k < 2 * pieces; k++) {
        const double from = range.low + piece * (floor(k / 2.0) + (k % 2 ? golden : 0));
        Ranges box = whole;
        Interval seen = {HUGE_VAL, -HUGE_VAL};
        for (int j = -1; j <= 2; j++)
            seen = hull(seen,
                        values_at(r, whole, slot, clamp(from + j * piece, range.low, range.high)));
        box.of[slot] = (Interval){fmax(from, range.low), fmin(from + piece, range.high)};
        if (box.of[slot].low < box.of[slot].high && find_unseen(r, &box, seen))
            add_peak(peaks, (Peak){interval_middle(box.of[slot]),
                                   width_of(r, box, slot, piece, seen), field});
    }
}

static int parts_of(Scope *work, const Problem *problem, VarSet wanted, Expr *parts) {
    int count = 0;
    const Expr *roots = problem_expressions(work, problem, &count);
    return roots
               ? largest_parts(problem->pool, roots, count,
                               VARS_KNOWN | VAR_BIT(VAR_LABEL) | wanted, wanted, parts, MOST_PARTS)
               : 0;
}

bool find_peaks_in_time(Scope *scope, const Problem *problem, Peaks *peaks) {
    WORK_SCOPE(work, scope);
    Expr parts[MOST_PARTS];
    Ranges whole = whole_extent(problem->pool);
    whole.of[SLOT_T] = (Interval){problem->evolution.start, problem->evolution.end};
    whole.of[SLOT_U] = just(0);
    for (int k = parts_of(&work, problem, VAR_BIT(VAR_T), parts) - 1; k >= 0; k--) {
        /* Steps land on the switches in t alone by other means. */
        const bool has_switches = !expr_uses(problem->pool, parts[k], VARS_SPACE) &&
                                  !expr_is_continuous(problem->pool, parts[k]);
        Ranger *r = ranger_create(&work, problem->pool, parts[k]);
        if (r && (!has_switches || enclose(r, &whole).sharp))
            scan(r, whole, SLOT_T, STEPS_WITH_DATA, 0, peaks);
    }
    return !failed(scope);
}

bool add_peaks_in_value(Scope *scope, const Problem *problem, int field, Interval range,
                        Peaks *peaks) {
    const Pool *pool = problem->pool;
    WORK_SCOPE(work, scope);
    Expr parts[MOST_PARTS];
    Ranges whole = whole_extent(pool);
    whole.of[SLOT_U] = range;
    for (int k = parts_of(&work, problem, VAR_BIT(VAR_U), parts) - 1; k >= 0; k--) {
        bool is_own = pool->nodes[parts[k]].degree == DEGREE_NONLINEAR;
        for (int other = 0; other < problem->unknown_count; other++)
            is_own &= other == field || !expr_uses_field(pool, parts[k], other, VAR_BIT(VAR_U));
        Ranger *r = is_own ? ranger_create(&work, pool, parts[k]) : NULL;
        if (r)
            scan(r, whole, SLOT_U, PIECES_IN_VALUE, field, peaks);
    }
    return !failed(scope);
}

/* Only the term in u counts: a conserved flux may gather what it carries, but makes none of it. */
double growth_bound(Scope *scope, const Problem *problem, double t, Interval values) {
    Pool *pool = problem->pool;
    const Evolution *e = &problem->evolution;
    if (problem_is_system(problem))
        return HUGE_VAL;
    const Expr reaction = expr_partial(pool, without_fluxes(problem, problem->equation), VAR_U);
    const Expr mass =
        expr_mul(pool, e->nodal_capacity[0] == ZERO ? ONE : e->nodal_capacity[0],
                 expr_partial(pool, e->order == 2 ? e->inertia[0] : e->capacity[0], VAR_U));
    const Expr rate =
        expr_neg(pool, expr_div(pool, expr_without(pool, reaction, VARS_SECOND_ORDER), mass));
    WORK_SCOPE(work, scope);
    Ranger *r = ranger_create(&work, pool, rate);
    Ranges box = whole_extent(pool);
    box.of[SLOT_T] = (Interval){t, e->end};
    box.of[SLOT_U] = values;
    const double highest = r ? enclose(r, &box).values.high : 0;
    scope_free(&work);
    return isnan(highest) ? HUGE_VAL : pow(fmax(highest, 0), 1.0 / e->order);
}
