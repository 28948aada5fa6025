/* Each level is [A G; D C] [u; p] = [f; g], and the next is R times that times P. The smoother is
 * Uzawa's (Drzisga, John, Ruede, Wohlmuth and Zulehner, 2018):
 *
 *     a Gauss-Seidel sweep each way on A u = f - G p
 *     p += omega (g - D u - C p) / S, where S is the diagonal of C - D diag(A)^-1 G
 */
#include "multigrid/sparse/coupled_levels.h"

#include "base/numeric.h"
#include "linalg/products.h"
#include "linalg/vector.h"
#include "multigrid/sparse/relax.h"

#include <math.h>

/* docs/tuning.md has the measurements behind these. */
enum { COARSEST_SIZE = 2000 };
static const double omega = 0.3, least_diagonal = 0.7;

/* One level's matrix, and what is known of its unknowns. */
typedef struct {
    const Csr *a;
    int primal;
    const unsigned char *group;
} Stage;

typedef struct {
    size_t primal, multipliers;
    Relaxer relaxer;
    const Csr *gradient, *constraint; /* G, and [D C] */
    const Csr *p, *r;
    double *step; /* omega / S */
    double *residual, *force;
} CoupledLevel;

static void find_force(const CoupledLevel *s, const double *x, const double *f) {
    csr_multiply_add(s->gradient, s->force, NULL, x + s->primal);
    vector_mix(s->force, 1, f, -1, s->force, s->primal);
}

/* Sets the multipliers' part of the residual. */
static double *find_violation(const CoupledLevel *s, const double *x, const double *f) {
    double *violation = s->residual + s->primal;
    csr_multiply_add(s->constraint, violation, NULL, x);
    vector_mix(violation, 1, f + s->primal, -1, violation, s->multipliers);
    return violation;
}

static void relax_multipliers(const CoupledLevel *s, double *x, const double *f) {
    const double *violation = find_violation(s, x, f);
    for (size_t i = 0; i < s->multipliers; i++)
        x[s->primal + i] += s->step[i] * violation[i];
}

static void relax_primal(const CoupledLevel *s, double *x, const double *f) {
    find_force(s, x, f);
    relax_forward(&s->relaxer, s->residual, x, s->force);
    relax_backward(&s->relaxer, x, s->residual, s->force);
}

static double run_pass(Level *level, double *x, const double *f, Pass pass) {
    const CoupledLevel *s = level->state;
    if (pass.from_zero)
        vector_zero(x, level->a.size);
    if (pass.interpolate)
        csr_multiply_add(s->p, x, x, level->coarser->u);
    for (int k = 0; k < pass.sweeps; k++) {
        if (!pass.reversed)
            relax_primal(s, x, f);
        relax_multipliers(s, x, f);
        if (pass.reversed)
            relax_primal(s, x, f);
    }
    if (pass.restricts) {
        find_force(s, x, f);
        find_violation(s, x, f);
        relaxer_residual(&s->relaxer, s->residual, x, s->force);
        csr_multiply_add(s->r, level->coarser->f, NULL, s->residual);
    }
    return 0;
}

static void find_steps(const CoupledLevel *s, const Csr *a) {
    const int primal = (int)s->primal;
#pragma omp parallel for schedule(static)
    for (int i = primal; i < a->n; i++) {
        double schur = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
            const int j = a->column[e];
            schur += j < primal ? -a->value[e] * csr_at(s->gradient, j, i - primal) *
                                      s->relaxer.row[j].inverse * s->relaxer.scale
                     : j == i ? a->value[e]
                              : 0;
        }
        s->step[i - primal] = schur != 0 ? omega / schur : 0;
    }
}

static bool equip_level(Scope *scope, Level *level, Stage stage, const Csr *p) {
    const Csr *a = stage.a;
    const int primal = stage.primal;
    CoupledLevel *s = level->state = NEW(scope, CoupledLevel, 1);
    if (!s)
        return false;
    *s = (CoupledLevel){.primal = (size_t)primal,
                        .multipliers = (size_t)(a->n - primal),
                        .gradient = csr_block(scope, a, 0, primal, primal, a->n),
                        .constraint = csr_block(scope, a, primal, a->n, 0, a->n),
                        .p = p,
                        .r = csr_transpose(scope, p),
                        .step = NEW(scope, double, a->n - primal),
                        .residual = NEW(scope, double, a->n),
                        .force = NEW(scope, double, primal)};
    Scope work = scope_beside(scope);
    const Csr *leading = failed(scope) ? NULL : csr_block(&work, a, 0, primal, 0, primal);
    if (leading && relaxer_create(scope, leading, RELAX_BY_PIECES, 1, &s->relaxer)) {
        relaxer_steady(&s->relaxer, stage.group, least_diagonal);
        find_steps(s, a);
        level->pass = run_pass;
        level->smoother = "uzawa";
        level->sweep_operations = level->residual_operations + 2 * (double)csr_count(leading);
        level->transfer_operations = 4 * (double)csr_count(p);
    }
    scope_free(&work);
    return !failed(scope);
}

/* A closed domain leaves the pressure a free constant, which holding the last unknown removes. */
static bool set_coarsest(Scope *scope, Level *level, const Csr *a, bool is_singular) {
    const Csr *with_diagonal = csr_add(scope, 1, a, 0, NULL);
    int *pin = NEW(scope, int, 1);
    if (failed(scope))
        return false;
    *pin = a->n - 1;
    level->a = csr_operator(with_diagonal, false);
    level->a.singular = is_singular;
    level->a.pins = pin;
    level->a.pin_count = 1;
    return true;
}

/* The skew part of a row over its diagonal, which is about the cell Peclet number. */
static double wind_of_row(Stage s, int i) {
    double skew = 0;
    for (size_t e = s.a->start[i]; e < s.a->start[i + 1]; e++) {
        const int j = s.a->column[e];
        if (j < s.primal && s.group[j] == s.group[i])
            skew += fabs(s.a->value[e] - csr_at(s.a, j, i)) / 2;
    }
    return skew / fabs(csr_at(s.a, i, i));
}

/* Convection is not stabilised, so a level that is too coarse for it would correct wrongly.
 * In 3D factors cost so much that more iterations are the lesser evil. */
static bool may_coarsen(Stage s, int dim) {
    enum { SAMPLES = 1000, MOST_WINDY = 80 };
    int windy = 0;
    for (size_t k = 0; k < SAMPLES && s.primal; k++)
        windy +=
            wind_of_row(s, (int)((random_at(1, k) + 1) / 2 * (s.primal - 1))) > (dim == 3 ? 6 : 2);
    return windy <= MOST_WINDY;
}

static Stage finest_stage(const LinearSystem *system) {
    return (Stage){operator_csr(&system->a), system->constraint.primal, system->a.group};
}

bool suits_coupled_cycle(const LinearSystem *system) {
    return !coupled_obstacle(system) && may_coarsen(finest_stage(system), system->nesting.dim);
}

/* Its matrix is NULL after an error. */
static Stage coarsen(Scope *scope, Scope *work, const LinearSystem *system, Level *level, int depth,
                     Stage fine) {
    Stage coarse = {0};
    const Csr *p =
        system->constraint.prolongation(scope, system->nesting.origin, depth, &coarse.primal);
    if (!p || !equip_level(scope, level, fine, p))
        return coarse;
    const Csr *r = ((CoupledLevel *)level->state)->r;
    unsigned char *group = NEW(work, unsigned char, r->n);
    Csr *a = group ? csr_triple_product(work, r, fine.a, p) : NULL;
    if (!a)
        return coarse;
    csr_sort_rows(a);
    for (int i = 0; i < r->n; i++)
        group[i] = fine.group[r->column[r->start[i]]];
    return (Stage){a, coarse.primal, group};
}

const char *coupled_obstacle(const LinearSystem *system) {
    const Operator *a = &system->a;
    if (!system->constraint.schur || !a->group || a->is_complex || system->nesting.mixes_rows)
        return "a real system with a constraint, such as div(w) = 0";
    if (system->nesting.count < 2)
        return "a box with an even n, or a mesh that --refine has made";
    if (a->singular && (a->pin_count != 1 || a->pins[0] < system->constraint.primal))
        return "conditions that leave nothing free but the level of the pressure";
    return NULL;
}

Multigrid *coupled_multigrid(Scope *scope, const LinearSystem *system, CycleShape shape) {
    Multigrid *mg = NEW(scope, Multigrid, 1);
    if (!mg)
        return NULL;
    mg->shape = shape;
    Scope work = scope_beside(scope);
    Level **link = &mg->finest;
    Stage s = finest_stage(system);
    for (int depth = 0; s.a && (*link = NEW(scope, Level, 1)); depth++, link = &(*link)->coarser) {
        **link = (Level){.a = {.size = (size_t)s.a->n, .unknowns = (size_t)s.a->n},
                         .residual_operations = 2 * (double)csr_count(s.a)};
        if (depth + 1 >= system->nesting.count ||
            (depth && (s.a->n <= COARSEST_SIZE || !may_coarsen(s, system->nesting.dim)))) {
            set_coarsest(scope, *link, s.a, system->a.singular);
            break;
        }
        s = coarsen(scope, &work, system, *link, depth, s);
    }
    scope_free(&work);
    return !failed(scope) && multigrid_finish(scope, mg) ? mg : NULL;
}
