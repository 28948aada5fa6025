#include "expr/calculus.h"
#include "problem/inspect/inspect.h"
#include "problem/model/terms.h"

#include <float.h>

/* Each axis with a second derivative counts for much. The size of the coefficient decides between
 * pairings that are alike in that; as a sum of logarithms, no scaling changes which is best. */
static double diffusion_score(const EquationTerms *terms, int field) {
    const double presence = 1e4; /* outweighs the logarithm of any coefficient */
    double score = 0;
    for (int a = 0; a < terms->problem->dim; a++) {
        const Expr coefficient = second_order_coefficient(terms, field, a, a);
        if (coefficient != ZERO)
            score +=
                presence + log(fmax(fabs(typical_value(terms->problem, coefficient)), DBL_MIN));
    }
    return score;
}

typedef struct {
    int count;
    double score[MAX_UNKNOWNS][MAX_UNKNOWNS]; /* by equation and unknown */
} Scores;

/* best[set] is the highest total of the first equations over a set of unknowns, one for each. */
static bool best_pairing(Scope *scope, const Scores *s, int *equation_of) {
    const unsigned all = (1U << s->count) - 1;
    double *best = NEW(scope, double, all + 1);
    int *last = NEW(scope, int, all + 1);
    if (!best || !last)
        return false;
    for (unsigned set = 1; set <= all; set++) {
        const int equation = __builtin_popcount(set) - 1;
        best[set] = -HUGE_VAL;
        for (int field = s->count - 1; field >= 0; field--)
            if (set >> field & 1 &&
                best[set ^ 1U << field] + s->score[equation][field] > best[set] + HAIR) {
                best[set] = best[set ^ 1U << field] + s->score[equation][field];
                last[set] = field;
            }
    }
    for (unsigned set = all; set; set ^= 1U << last[set])
        equation_of[last[set]] = __builtin_popcount(set) - 1;
    return true;
}

static bool check_pair(Problem *problem, const EquationTerms *terms, int field, Source source) {
    Scope *scope = problem->pool->scope;
    FormRow *row = &problem->form.row[field];
    const char *name = problem->unknown[field];
    for (int a = 0; a < problem->dim; a++) {
        const bool has_term = second_order_coefficient(terms, field, a, a) != ZERO;
        if (row->diffuses && !has_term)
            return refuse_at(scope, source, NULL,
                             "this is the equation for %s, and it is not elliptic in %d "
                             "dimension%s: it has no %s_%s%s term",
                             name, problem->dim, problem->dim > 1 ? "s" : "", name,
                             axis_name(problem->coordinates, a),
                             axis_name(problem->coordinates, a));
        for (int other = 0; !row->diffuses && other < problem->unknown_count; other++)
            row->is_multiplier &= second_order_coefficient(terms, other, a, a) == ZERO;
    }
    if (!row->diffuses && has_first_derivative(terms, field))
        return refuse_at(
            scope, source, NULL,
            "this equation carries %s along with no diffusion; add a small laplace(%s)", name,
            name);
    problem->form.has_multiplier |= row->is_multiplier;
    return true;
}

bool match_equations(Problem *problem, const Equations *equations, int equation_of[MAX_UNKNOWNS]) {
    const Pool *pool = problem->pool;
    const int count = problem->unknown_count;
    EquationTerms terms[MAX_UNKNOWNS];
    Scores s = {.count = count};
    bool any_diffuses = false;
    for (int field = 0; field < count; field++) {
        FormRow *row = &problem->form.row[field];
        bool appears = false;
        for (int e = 0; e < count && (field || list_terms(problem, equations->e[e],
                                                          equations->source[e], &terms[e]));
             e++) {
            s.score[e][field] = diffusion_score(&terms[e], field);
            row->diffuses |= s.score[e][field] > 0;
            row->is_multiplier |= has_first_derivative(&terms[e], field);
            appears |= expr_uses_field(pool, equations->e[e], field, VARS_UNKNOWN);
        }
        row->is_multiplier &= !row->diffuses;
        any_diffuses |= row->diffuses;
        for (int e = 0; e < count && !row->diffuses; e++)
            s.score[e][field] = expr_uses_field(pool, equations->e[e], field, VAR_BIT(VAR_U)) +
                                2 * expr_uses_field(pool, equations->e[e], field, VARS_RATE);
        if (!appears)
            return refuse_at(pool->scope, equations->source[0], NULL, "no equation has %s in it",
                             problem->unknown[field]);
    }
    if (!any_diffuses)
        return refuse_at(pool->scope, equations->source[0], NULL,
                         "the system is not elliptic: it has no second derivative");
    bool ok = best_pairing(pool->scope, &s, equation_of);
    for (int field = 0; ok && field < count; field++)
        ok = check_pair(problem, &terms[equation_of[field]], field,
                        equations->source[equation_of[field]]);
    return ok;
}
