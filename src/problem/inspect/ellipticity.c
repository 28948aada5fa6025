#include "base/roots.h"
#include "expr/expr.h"
#include "expr/interval.h"
#include "expr/ranges.h"
#include "problem/inspect/inspect.h"
#include "problem/model/equation.h"

#include <string.h>

enum { MOST_POINTS = 4096, SCANNED_POINTS = 8, MOST_DIVISORS = 30 };

/* Moves to a point and a value of u where the first output has a sign, and returns it; 0 if there
 * is none. The level of the boundary is tried first, and then values beside it. */
static double find_sound_state(PointSampler *s, int first_point) {
    static const double beside[] = {0, 0.5, -0.5, 1e-4, 1e4};
    const double level = s->problem->nonlinear ? typical_level(problem_levels(s->problem)) : 0;
    s->at[VAR_UX] = s->at[VAR_UY] = s->at[VAR_UZ] = GENTLE_SLOPE;
    for (int k = first_point; k < MOST_POINTS; k++) {
        if (!sampler_move(s, INTERIOR, k))
            continue;
        for (int b = 0; b < (s->problem->nonlinear ? COUNT_OF(beside) : 1); b++) {
            s->at[VAR_U] = level + beside[b];
            const double value = sampler_value(s);
            if (value != 0 && isfinite(value))
                return value;
        }
    }
    return 0;
}

double typical_diffusion(const Problem *problem) {
    const Expr coefficient = diffusion_coefficient(problem, 0, 0);
    WORK_SCOPE(work, problem->pool->scope);
    PointSampler s;
    return point_sampler(&work, problem, &coefficient, 1, &s) ? find_sound_state(&s, 0) : 0;
}

typedef struct {
    PointSampler sampler;
    double from[3], to[3];
} Chord;

static double along_chord(void *context, double t) {
    Chord *c = context;
    for (int a = 0; a < 3; a++)
        c->sampler.at[a] = c->from[a] + t * (c->to[a] - c->from[a]);
    return sampler_value(&c->sampler);
}

/* Finds a point of positive diffusion as the chord's start: along an axis from its end, if it can.
 */
static bool find_positive(Chord *c) {
    const int dim = c->sampler.problem->dim;
    for (int axis = 0; axis <= dim; axis++)
        for (int k = 0; k < MOST_POINTS; k++) {
            sampler_move(&c->sampler, INTERIOR, k);
            for (int a = 0; a < 3; a++)
                c->from[a] = a == axis || axis == dim ? c->sampler.at[a] : c->to[a];
            if (along_chord(c, 0) > 0)
                return true;
        }
    return false;
}

const char *explain_not_elliptic(Scope *scope, const Problem *problem, const double point[3]) {
    for (int a = 0; a < problem->dim; a++) {
        const Expr coefficient = diffusion_coefficient(problem, a, a);
        Chord c = {0};
        memcpy(c.to, point, sizeof c.to);
        if (!point_sampler(scope, problem, &coefficient, 1, &c.sampler))
            return "";
        const double here = along_chord(&c, 1);
        if (!(here <= 0))
            continue;
        if (!find_positive(&c))
            return text_format(scope, "the second derivatives along %s and %s have opposite signs",
                               axis_name(problem->coordinates, 0),
                               axis_name(problem->coordinates, a));
        along_chord(&c, last_positive(along_chord, &c, 0, 1));
        for (int b = 0; b < 3; b++)
            if (fabs(c.sampler.at[b]) < ROUNDING * (problem->high[b] - problem->low[b]))
                c.sampler.at[b] = 0;
        return text_format(scope, "its diffusion %s at %s", here < 0 ? "changes sign" : "vanishes",
                           problem_point(scope, problem, c.sampler.at));
    }
    bool mixed = false;
    for (int a = 1; a < problem->dim; a++)
        mixed |= diffusion_coefficient(problem, 0, a) != ZERO ||
                 (a == 2 && diffusion_coefficient(problem, 1, 2) != ZERO);
    return text_format(
        scope, "%s %s",
        mixed ? "its mixed derivatives are too large, or its diffusion changes sign, at"
              : "its diffusion vanishes or changes sign next to",
        problem_point(scope, problem, point));
}

/* Halves a box for as long as the bounds allow a value that is not positive. True if it has become
 * a point. */
static bool narrow_to_zero(Ranger *ranger, Ranges *box, int depth, int *looks) {
    const int finest = 30; /* halvings of each axis */
    const Enclosure e = enclose(ranger, box);
    const unsigned axes = e.varies & ((1U << SLOT_T) - 1);
    if (--*looks < 0 || e.values.low > 0)
        return false;
    if (!axes || depth >= finest * __builtin_popcount(axes))
        return isfinite(interval_width(e.values));
    int axis = -1;
    for (int turn = depth % __builtin_popcount(axes); turn >= 0; turn -= (int)(axes >> axis & 1))
        axis++;
    for (int side = 0; side < 2; side++) {
        Ranges half = *box;
        *(side ? &half.of[axis].low : &half.of[axis].high) = interval_middle(box->of[axis]);
        if (narrow_to_zero(ranger, &half, depth + 1, looks)) {
            *box = half;
            return true;
        }
    }
    return false;
}

bool find_vanishing_diffusion(const Problem *problem, double point[3]) {
    enum { LOOKS = 400 };
    /* Shares of the box, as a zero on a side may be an axis; and of the typical diffusion. */
    const double inset = 1e-3, next_to_nothing = 1e-3;
    const bool fills_box = !problem->mesh && problem->region == NO_EXPR;
    WORK_SCOPE(work, problem->pool->scope);
    for (int a = 0; a < problem->dim && fills_box && !problem_is_system(problem); a++) {
        const Expr k = diffusion_coefficient(problem, a, a);
        const bool is_new = a == 0 || k != diffusion_coefficient(problem, a - 1, a - 1);
        Ranger *ranger = is_new && expr_uses(problem->pool, k, VARS_SPACE) &&
                                 !expr_uses(problem->pool, k, ~VARS_KNOWN) &&
                                 !reads_data(problem->pool, k)
                             ? ranger_create(&work, problem->pool, k)
                             : NULL;
        Ranges box = whole_extent(problem->pool);
        for (int b = 0; b < problem->dim; b++) {
            const double margin = inset * interval_width(box.of[b]);
            box.of[b] = (Interval){box.of[b].low + margin, box.of[b].high - margin};
        }
        int looks = ranger ? affordable(ranger, LOOKS) : 0;
        if (!ranger || !narrow_to_zero(ranger, &box, 0, &looks) ||
            !(value_at_centre(ranger, &box) <= next_to_nothing * typical_value(problem, k)))
            continue;
        for (int b = 0; b < 3; b++)
            point[b] = interval_middle(box.of[b]);
        return true;
    }
    return false;
}

/* The outputs are the diffusion, the equation, and then its divisors that hold u. */
typedef struct {
    PointSampler sampler;
    int count;
    double sign[2 + MOST_DIVISORS];
    const char *fault;
} Scan;

static const char changes_sign[] = "the diffusion changes sign";

/* 1 if nothing has gone wrong at this u. An overflow is no barrier: it only needs a shorter step.
 */
static double is_sound(void *context, double u) {
    Scan *scan = context;
    scan->sampler.at[VAR_U] = u;
    const char *fault = sampler_value(&scan->sampler) < 0 ? changes_sign : NULL;
    if (isnan(sampler_output(&scan->sampler, 1)))
        fault = "the equation is not defined";
    for (int o = 2; o < scan->count; o++)
        if (scan->sign[o] * sampler_output(&scan->sampler, o) < 0)
            fault = "the equation has a pole";
    scan->fault = fault ? fault : scan->fault;
    return !fault;
}

static bool has_overflowed(const Scan *scan) {
    const double unsquarable = 1e150;
    for (int o = 0; o < scan->count; o++)
        if (fabs(sampler_output(&scan->sampler, o)) > unsquarable)
            return true;
    return false;
}

static double barrier_from(Scan *scan, double start, double direction) {
    double good = start;
    scan->fault = NULL;
    for (int power = -70; power < 70; power++) {
        const double u = start + ldexp(direction, power);
        if (is_sound(scan, u) == 0) {
            const double edge = last_positive(is_sound, scan, good, u);
            return fabs(edge) < LAST_BITS * fabs(start) ? 0 : edge;
        }
        if (has_overflowed(scan))
            break;
        good = u;
    }
    return direction * HUGE_VAL;
}

static int list_scanned(Scope *work, const Problem *problem, Expr *outputs) {
    Pool *pool = problem->pool;
    Expr whole = without_fluxes(problem, problem->equation);
    for (int t = 0; t < problem->flux_count; t++)
        whole = expr_add(pool, whole, flux_quantity(problem, t));
    for (int side = 0; side < 2 * problem->dim; side++)
        if (!expr_uses(pool, problem->side[side].value, VARS_SPACE))
            whole = expr_add(pool, whole, problem->side[side].value);
    for (int p = 0; p < problem->part_count; p++)
        if (problem->parts[p].conditions.count &&
            !expr_uses(pool, problem->parts[p].conditions.e[0], VARS_SPACE))
            whole = expr_add(pool, whole, problem->parts[p].conditions.e[0]);
    outputs[0] = diffusion_coefficient(problem, 0, 0);
    outputs[1] = whole;
    const bool *used = expr_reachable(work, pool, &whole, 1, VAR_BIT(VAR_U));
    int count = 2;
    for (Expr e = 0; used && e <= whole && count < 2 + MOST_DIVISORS; e++) {
        const Expr divisor = pool->nodes[e].arg[1];
        if (used[e] && pool->nodes[e].op == OP_DIV && expr_uses(pool, divisor, VAR_BIT(VAR_U)))
            outputs[count++] = divisor;
    }
    return count;
}

/* A barrier may depend on the place. The furthest one holds everywhere. */
static void scan_points(Scan *scan, Admissible *found) {
    *found = (Admissible){.values = {HUGE_VAL, -HUGE_VAL}};
    for (int k = 0; k < SCANNED_POINTS && find_sound_state(&scan->sampler, 37 * k) != 0; k++) {
        double start = scan->sampler.at[VAR_U];
        /* A level of 0 may itself be a barrier, as for sqrt(u) or 1/u. */
        for (int o = 2; o < scan->count; o++)
            start += sampler_output(&scan->sampler, o) == 0 && start == 0 ? 0.5 : 0;
        is_sound(scan, start);
        for (int o = 2; o < scan->count; o++)
            scan->sign[o] = copysign(1, sampler_output(&scan->sampler, o));
        if (is_sound(scan, start) == 0)
            continue;
        const double low = barrier_from(scan, start, -1);
        if (low < found->values.low)
            *found = (Admissible){{low, found->values.high}, scan->fault, found->above};
        const double high = barrier_from(scan, start, 1);
        if (high > found->values.high)
            *found = (Admissible){{found->values.low, high}, found->below, scan->fault};
    }
    if (!(found->values.low <= found->values.high))
        *found = (Admissible){.values = {-HUGE_VAL, HUGE_VAL}};
}

bool admissible_values(Scope *scope, const Problem *problem, Admissible *admissible) {
    *admissible = (Admissible){.values = {-HUGE_VAL, HUGE_VAL}};
    if (problem_is_system(problem))
        return true;
    WORK_SCOPE(work, scope);
    Expr outputs[2 + MOST_DIVISORS];
    Scan scan = {.count = list_scanned(&work, problem, outputs)};
    const bool ready = point_sampler(&work, problem, outputs, scan.count, &scan.sampler);
    if (ready)
        scan_points(&scan, admissible);
    scope_free(&work);
    if (!ready)
        return false;
    const Interval fixed = problem_levels(problem).fixed, allowed = admissible->values;
    const double slack = HAIR * (fixed.high - fixed.low);
    const bool too_low = admissible->below == changes_sign && fixed.low < allowed.low - slack;
    const bool too_high = admissible->above == changes_sign && fixed.high > allowed.high + slack;
    if (too_low || too_high)
        return refuse_at(scope, problem->source, NULL,
                         "the equation is not elliptic: its diffusion changes sign at u = %.6g, "
                         "between the boundary values %g and %g",
                         too_low ? allowed.low : allowed.high, fixed.low, fixed.high);
    return !failed(scope);
}
