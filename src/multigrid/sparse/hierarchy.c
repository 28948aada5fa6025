#include "multigrid/sparse/hierarchy.h"

#include "linalg/complex.h"
#include "linalg/products.h"
#include "linalg/sliced.h"
#include "linalg/vector.h"
#include "multigrid/grid/smoother.h"
#include "multigrid/sparse/on_grid.h"

enum { MOST_LEVELS = 40 };

/* A row sum below this share of its terms is rounding. */
static const double sum_rounding = 1e-14;
/* A singular coarsest matrix is shifted by a share of its diagonal that exceeds the rounding in its
 * null vectors. Single precision keeps a constant exactly, but not the rotations that a mesh has.
 */
static const double constant_shift = 1e-9, rotation_shift = 1e-6, least_shift = 1e-30;

/* See `adds_sweeps`, and docs/tuning.md. The share is of the entries of the finest level. */
static const double omega_on_grid = 1.4, small_share = 0.06;

typedef struct {
    const SparseSmoother *smoother;
    const void *state;
    Sliced p, r;
    double *spare;
    int repeats; /* of each sweep that the cycle asks for */
} SparseLevel;

static double run_pass(Level *level, double *u, const double *f, Pass pass) {
    const SparseLevel *s = level->state;
    const Sweeps sweeps = {u,
                           s->spare,
                           f,
                           pass.sweeps * s->repeats,
                           .from_zero = pass.from_zero && !pass.interpolate,
                           .reversed = pass.reversed};
    if (pass.interpolate)
        sliced_multiply_add(&s->p, u, pass.from_zero ? NULL : u, 1, level->coarser->u);
    if (pass.sweeps)
        s->smoother->smooth(s->state, sweeps);
    if (!pass.restricts)
        return 0;
    const bool is_zero = sweeps.from_zero && !pass.sweeps;
    if (!is_zero && s->smoother->residual)
        s->smoother->residual(s->state, sweeps);
    sliced_multiply_add(&s->r, level->coarser->f, NULL, 1, is_zero ? f : s->spare);
    return 0;
}

static Level *create_level(Scope *scope, LevelMatrix m) {
    const size_t parts = m.imaginary ? 2 : 1, size = parts * (size_t)m.a->n;
    Level *level = NEW(scope, Level, 1);
    if (level)
        *level = (Level){.a = {.size = size, .unknowns = size},
                         .residual_operations = 2 * (double)(parts * parts * csr_count(m.a))};
    return level;
}

/* A complex level has the same transfer for the real and the imaginary parts. */
static bool keep_transfer(Scope *scope, const Csr *p, bool is_complex, Sliced *kept) {
    WORK_SCOPE(work, scope);
    Csr *both = is_complex ? real_form(&work, p, NULL) : NULL;
    return !failed(scope) && sliced_create(scope, both ? both : p, NULL, kept);
}

/* An algebraic level has no lattice, and knows its nodes only if aggregation has made them. */
static bool find_places(Scope *scope, const Descent *descent, LevelMatrix m, const int *node,
                        Places *places) {
    const LinearSystem *system = descent->system;
    if (!descent->depth && !system->nesting.origin)
        return system_places(scope, system, places);
    if (descent->depth <= descent->nested && system->nesting.origin)
        return system->nesting.places(scope, system->nesting.origin, descent->depth, places);
    *places = (Places){m.imaginary ? pair_nodes(scope, 2 * (size_t)m.a->n) : node,
                       .dim = system->pde.dim};
    return !failed(scope);
}

static int repeats_on(const Descent *descent, LevelMatrix m) {
    if (m.stencil)
        return SWEEPS_ON_GRID;
    return (double)csr_count(m.a) < small_share * descent->finest_entries ? SWEEPS_IF_SMALL : 1;
}

static bool add_smoother(Scope *scope, const SparseOptions *o, const Descent *descent,
                         const int *node, Level *level, LevelMatrix m) {
    SparseLevel *s = level->state;
    SweepOptions sweeps = o->sweeps;
    WORK_SCOPE(work, scope);
    Places places = {0};
    double operations = 0;
    if (o->takes_places && !find_places(&work, descent, m, node, &places))
        return false;
    if (descent->depth && !places.index &&
        (sweeps.smoother->reach == BY_LINES || sweeps.smoother->reach == BY_PLANES)) {
        sweeps.smoother = &smoothers[SMOOTH_GS];
        sweeps.settings.ordering = ORDER_LEX;
    }
    sweeps.places = &places;
    sweeps.is_revisited =
        descent->depth && o->shape.kind != CYCLE_V && descent->system->nesting.near_null;
    s->repeats = o->adds_sweeps ? repeats_on(descent, m) : 1;
    if (m.stencil && o->adds_sweeps)
        sweeps.settings.omega = omega_on_grid;
    s->smoother = m.stencil ? &grid_smoother : o->smoother;
    s->state = s->smoother->create(scope, m, sweeps, &operations);
    if (m.stencil)
        level->a.size = m.stencil->layout.size;
    s->spare = NEW(scope, double, level->a.size);
    level->pass = run_pass;
    level->smoother = s->smoother->name ? s->smoother->name : sweeps.smoother->choice.name;
    level->sweep_operations = s->repeats * (level->residual_operations + operations);
    if (o->shape.kind != CYCLE_K || !descent->depth)
        return !failed(scope);
    const Csr *kept =
        m.imaginary ? real_form(scope, m.a, m.imaginary->value) : csr_copy(scope, m.a);
    if (kept)
        level->a =
            csr_operator(kept, descent->system->a.symmetric && !m.imaginary && !m.multipliers);
    return !failed(scope);
}

static int heaviest_column(const Csr *r, int i) {
    size_t best = r->start[i];
    for (size_t e = best; e < r->start[i + 1]; e++)
        best = fabs(r->value[e]) > fabs(r->value[best]) ? e : best;
    return r->column[best];
}

/* R A P. Its `a` is NULL after an error. */
static LevelMatrix galerkin_matrix(Scope *scope, LevelMatrix fine, const Csr *p, const Csr *r,
                                   bool sorts, bool upwinds) {
    Csr *a = csr_triple_product(scope, r, fine.a, p);
    Csr *imaginary = fine.imaginary ? csr_triple_product(scope, r, fine.imaginary, p) : NULL;
    unsigned char *group = fine.group ? NEW(scope, unsigned char, r->n) : NULL;
    int *node = fine.node ? NEW(scope, int, r->n) : NULL;
    ComplexCsr *joined = imaginary ? NEW(scope, ComplexCsr, 1) : NULL;
    if (failed(scope))
        return (LevelMatrix){0};
    if (sorts || upwinds)
        csr_sort_rows(a);
    for (int i = 0; group && i < r->n; i++) {
        const int parent = heaviest_column(r, i);
        group[i] = fine.group[parent];
        if (node)
            node[i] = fine.node[parent];
    }
    if (upwinds && !upwind_matrix(scope, a, group))
        return (LevelMatrix){0};
    if (!joined)
        return (LevelMatrix){a, .group = group, .node = node};
    csr_sort_rows(imaginary);
    return join_parts(scope, a, imaginary, joined)
               ? (LevelMatrix){.a = &joined->re, .imaginary = &joined->im}
               : (LevelMatrix){0};
}

static bool rows_sum_to_zero(const Csr *a) {
    for (int i = 0; i < a->n; i++) {
        double sum = 0, size = 0;
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++) {
            sum += a->value[e];
            size += fabs(a->value[e]);
        }
        if (fabs(sum) > sum_rounding * size)
            return false;
    }
    return true;
}

/* A shift serves for a null space of any dimension. */
static void shift_diagonal(Csr *a, double shift) {
    const double largest = vector_max(a->value, csr_count(a));
    for (int i = 0; i < a->n; i++) {
        double *diagonal = &a->value[csr_find(a, i, i)];
        *diagonal += shift * *diagonal + least_shift * largest;
    }
}

/* Holds one unknown of each connected part at 0: that with the largest diagonal. Unlike a shift,
 * this does not blow up what rounding leaves of the constant in a residual. */
static void pin_each_part(Scope *scope, const Csr *a, Operator *coarsest) {
    int *pins = NEW(scope, int, a->n), *queue = NEW(scope, int, a->n), count = 0;
    bool *is_seen = NEW(scope, bool, a->n);
    coarsest->singular = true;
    coarsest->pins = pins;
    for (int root = 0, next = 0; root < a->n && !failed(scope); root++) {
        if (is_seen[root])
            continue;
        int *pin = &pins[coarsest->pin_count++];
        *pin = queue[count++] = root;
        is_seen[root] = true;
        for (; next < count; next++) {
            const int i = queue[next];
            *pin = fabs(csr_at(a, i, i)) > fabs(csr_at(a, *pin, *pin)) ? i : *pin;
            for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
                if (a->value[e] != 0 && !is_seen[a->column[e]])
                    is_seen[queue[count++] = a->column[e]] = true;
        }
    }
}

/* Multipliers have no diagonal to shift, and a single unknown is all null space. So then the last
 * unknown is held at 0. With no unknowns left, the coarsest level is the number 1. */
static bool set_coarsest(Scope *scope, const LinearSystem *system, Level *level, LevelMatrix m,
                         bool sums_vanish) {
    const bool is_singular = sums_vanish || system->a.singular;
    Csr *a = m.imaginary ? real_form(scope, m.a, m.imaginary->value) : csr_copy(scope, m.a);
    int *last = NEW(scope, int, 1);
    if (failed(scope))
        return false;
    csr_sort_rows(a);
    a = a->n ? csr_add(scope, 1, a, 0, NULL) : csr_from_entries(scope, 1, &(Entry){0, 0, 1}, 1);
    if (!a)
        return false;
    level->a = csr_operator(a, system->a.symmetric && !m.imaginary && !m.multipliers);
    if (is_singular && (m.multipliers || a->n == 1)) {
        *last = a->n - 1;
        level->a.singular = true;
        level->a.pins = last;
        level->a.pin_count = 1;
    } else if (sums_vanish && level->a.symmetric && !system->nesting.near_null) {
        pin_each_part(scope, a, &level->a);
    } else if (is_singular) {
        shift_diagonal(a, system->nesting.origin && !m.imaginary ? rotation_shift : constant_shift);
    }
    return !failed(scope);
}

/* NULL if this level is the coarsest. */
static SparseCoarsening *next_coarsening(const SparseOptions *o, int depth, int rows) {
    const bool is_nested = depth < o->nested_levels;
    const bool is_small = (size_t)rows <= o->coarsest_size;
    const bool must_coarsen =
        o->levels || (!depth && o->coarsens_finest) || (is_nested && o->takes_all_nested);
    if (!rows || depth + 1 >= (o->levels ? o->levels : MOST_LEVELS) || (is_small && !must_coarsen))
        return NULL;
    return is_nested ? o->nested : o->algebraic;
}

static LevelMatrix finest_matrix(Scope *scope, const LinearSystem *system, const Csr *a) {
    if (system->constraint.schur)
        return (LevelMatrix){a, .multipliers = a->n - system->constraint.primal,
                             .group = system->a.group};
    ComplexCsr *parts = system->a.is_complex ? NEW(scope, ComplexCsr, 1) : NULL;
    if (parts && split_real_form(scope, a, parts))
        return (LevelMatrix){.a = &parts->re, .imaginary = &parts->im};
    return (LevelMatrix){.a = a, .group = system->a.group};
}

/* Gives a level its transfers, and makes the next matrix in a scope of its own. That has no `a` if
 * the level is the coarsest. Each transfer is freed as soon as it is stored for the cycle. */
static LevelMatrix descend(Scope *scope, Scope *matrix_scope, const SparseOptions *o,
                           Descent *descent, Level *level, LevelMatrix fine) {
    WORK_SCOPE(of_p, scope);
    WORK_SCOPE(of_r, scope);
    SparseCoarsening *coarsening = next_coarsening(o, descent->depth, fine.a->n);
    const Csr *p = coarsening ? coarsening(&of_p, descent, fine) : NULL;
    Csr *r = p && p->columns < fine.a->n ? csr_transpose(&of_r, p) : NULL;
    SparseLevel *s = level->state = r ? NEW(scope, SparseLevel, 1) : NULL;
    if (!s)
        return (LevelMatrix){0};
    const bool is_nested = descent->depth < o->nested_levels;
    LevelMatrix coarse =
        galerkin_matrix(matrix_scope, fine, p, r,
                        !o->smoother->takes_unsorted_rows || o->algebraic == pairwise_coarsening,
                        is_nested && o->upwinds);
    if (is_nested && o->restriction != RESTRICT_FULL)
        narrow_restriction(r, o->restriction);
    coarse.multipliers = descent->coarse_multipliers;
    level->transfer_operations = (fine.imaginary ? 8 : 4) * (double)csr_count(p);
    if (!fine.stencil)
        keep_transfer(scope, r, fine.imaginary, &s->r);
    scope_free(&of_r);
    if (fine.stencil)
        keep_grid_transfers(scope, &descent->system->a, p, &s->p, &s->r);
    else
        keep_transfer(scope, p, fine.imaginary, &s->p);
    return failed(scope) ? (LevelMatrix){0} : coarse;
}

Multigrid *sparse_multigrid(Scope *scope, const LinearSystem *system, const Csr *a,
                            const SparseOptions *o) {
    /* Only the matrices of two levels are kept at a time. */
    Scope matrices[] = {scope_beside(scope), scope_beside(scope)};
    WORK_SCOPE(work, scope);
    Descent descent = {.scope = &work,
                       .system = system,
                       .nested = o->nested_levels,
                       .strength = o->strength,
                       .finest_entries = (double)csr_count(a),
                       .starts_on_grid = o->starts_on_grid};
    LevelMatrix m = finest_matrix(&matrices[1], system, a);
    m.stencil = o->starts_on_grid ? operator_stencil(&system->a) : NULL;
    Places places = {0};
    if (m.group && o->nested_levels &&
        system->nesting.places(&matrices[1], system->nesting.origin, 0, &places))
        m.node = places.node;
    const bool sums_vanish = rows_sum_to_zero(a);
    Multigrid *mg = NEW(scope, Multigrid, 1);
    Level *finest = create_level(scope, m), *level = finest;
    for (; level && m.a && !failed(scope); descent.depth++) {
        scope_free(&matrices[descent.depth % 2]);
        const int *node = descent.near_null.node;
        const LevelMatrix coarse =
            descend(scope, &matrices[descent.depth % 2], o, &descent, level, m);
        if (!coarse.a || !add_smoother(scope, o, &descent, node, level, m))
            break;
        if (o->of_finest)
            scope_free(o->of_finest);
        m = coarse;
        level = level->coarser = create_level(scope, m);
    }
    if (level && m.a && !failed(scope) && set_coarsest(scope, system, level, m, sums_vanish)) {
        *mg = (Multigrid){.shape = o->shape, .finest = finest};
        multigrid_finish(scope, mg);
    }
    scope_free(&matrices[0]);
    scope_free(&matrices[1]);
    return failed(scope) ? NULL : mg;
}
