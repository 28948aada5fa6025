#include "linalg/structure.h"

#include "base/numeric.h"
#include "linalg/products.h"
#include "linalg/vector.h"

RowFacts csr_row_facts(const Csr *a) {
    const double slack = 1e-13; /* for the rounding of a sum that should equal the diagonal */
    RowFacts facts = {DOMINANCE_STRICT, false, 0, {HUGE_VAL, -HUGE_VAL}, true, true};
    for (int i = 0; i < a->n; i++) {
        const double diagonal = csr_at(a, i, i), size = fabs(diagonal);
        double others = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
            others += a->column[e] != i ? fabs(a->value[e]) : 0;
            facts.nonpositive_elsewhere &= a->column[e] == i || a->value[e] <= slack * size;
        }
        Dominance own = DOMINANCE_NONE;
        if (others < (1 - slack) * size)
            own = DOMINANCE_STRICT;
        else if (others <= (1 + slack) * size && size > 0)
            own = DOMINANCE_WEAK;
        facts.dominance = own < facts.dominance ? own : facts.dominance;
        facts.some_row_strict |= own == DOMINANCE_STRICT;
        facts.jacobi_norm = fmax(facts.jacobi_norm, size > 0 ? others / size : HUGE_VAL);
        facts.gershgorin[0] = fmin(facts.gershgorin[0],
                                   own == DOMINANCE_WEAK && diagonal > 0 ? 0 : diagonal - others);
        facts.gershgorin[1] = fmax(facts.gershgorin[1], diagonal + others);
        facts.positive_diagonal &= diagonal > 0;
    }
    return facts;
}

/* How much a potential must rise from i to j; NaN if no rise will do. */
typedef double Rise(const Csr *a, int i, int j, double value);

/* Searches the graph for a potential with these rises. Returns the number of searches that it
 * took to reach every node, or 0 if there is no such potential. */
static int find_potential(Scope *scope, const Csr *a, Rise *rise, double *potential) {
    const double path_rounding = 1e-11; /* adds up along a path through the graph */
    WORK_SCOPE(work, scope);
    int *queue = NEW(&work, int, a->n), count = 0, searches = 0;
    bool *seen = NEW(&work, bool, a->n), fits = queue && seen;
    for (int root = 0, head = 0; fits && root < a->n; root++) {
        if (!seen[root]) {
            seen[queue[count++] = root] = true;
            searches++;
        }
        for (; fits && head < count; head++)
            for (size_t e = a->start[queue[head]]; e < a->start[queue[head] + 1]; e++) {
                const int i = queue[head], j = a->column[e];
                if (i == j || a->value[e] == 0)
                    continue;
                const double wanted = potential ? potential[i] + rise(a, i, j, a->value[e]) : 0;
                if (!seen[j] && potential)
                    potential[j] = wanted;
                if (!seen[j])
                    seen[queue[count++] = j] = true;
                fits &=
                    !potential || fabs(potential[j] - wanted) <= path_rounding * (1 + fabs(wanted));
            }
    }
    return fits ? searches : 0;
}

bool csr_is_irreducible(Scope *scope, const Csr *a) {
    WORK_SCOPE(work, scope);
    const Csr *reversed = csr_transpose(&work, a);
    return reversed && find_potential(scope, a, NULL, NULL) == 1 &&
           find_potential(scope, reversed, NULL, NULL) == 1;
}

static double level_rise(const Csr *a, int i, int j, double value) {
    (void)a, (void)value;
    return j > i ? 1 : -1;
}

bool csr_is_consistently_ordered(Scope *scope, const Csr *a) {
    WORK_SCOPE(work, scope);
    double *level = NEW(&work, double, a->n);
    return level && find_potential(scope, a, level_rise, level);
}

static double scale_rise(const Csr *a, int i, int j, double value) {
    const double ratio = csr_at(a, j, i) / value;
    return ratio > 0 ? log(ratio) / 2 : MISSING;
}

Csr *csr_balance(Scope *scope, const Csr *a, double **log_scale) {
    *log_scale = NEW(scope, double, a->n);
    Csr *s =
        *log_scale && find_potential(scope, a, scale_rise, *log_scale) ? csr_copy(scope, a) : NULL;
    for (int i = 0; s && i < a->n; i++)
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            if (a->column[e] != i)
                s->value[e] = copysign(
                    sqrt(fabs(a->value[e])) * sqrt(fabs(csr_at(a, a->column[e], i))), a->value[e]);
    return s;
}

double jacobi_radius(Scope *scope, const Csr *a) {
    enum { POWER_STEPS = 8 };
    const double margin = 1.08;
    const size_t n = (size_t)a->n;
    WORK_SCOPE(work, scope);
    double **v = vectors_create(&work, 3, n), radius = 1;
    for (size_t i = 0; v && i < n; i++) {
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
            v[2][i] = (size_t)a->column[e] == i ? a->value[e] : v[2][i];
        v[0][i] = random_at(1, i) / sqrt(fabs(v[2][i]));
    }
    for (int step = 0; v && step < POWER_STEPS; step++) {
        double *x = v[0], *product = v[1], *diagonal = v[2], before = 0, after = 0;
        csr_multiply_add(a, product, NULL, x);
        for (size_t i = 0; i < n; i++) {
            before += x[i] * x[i] * fabs(diagonal[i]);
            x[i] = product[i] / diagonal[i];
            after += fabs(x[i] * product[i]);
        }
        radius = sqrt(after / before);
    }
    return margin * radius;
}
