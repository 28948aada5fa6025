/* Additive Schwarz (Dryja and Widlund, 1987): the sum of exact solves on overlapping blocks, and on
 * a coarse space if there are two levels. In the restricted form a block corrects only the unknowns
 * that it had before it was widened (Cai and Sarkis, 1999). */
#include "base/machine.h"
#include "base/text.h"
#include "linalg/compact.h"
#include "linalg/partition.h"
#include "linalg/products.h"
#include "linalg/vector.h"
#include "linear/solver.h"
#include "multigrid/blocks.h"

enum { USUAL_BLOCKS_ALONG = 4, USUAL_BLOCKS = 16 };

/* Of its diagonal; it lets a coarse space be singular, or its functions depend on each other. */
static const double coarse_shift = 1e-10;

typedef struct {
    const Csr *a;
    Places places;
    int along[3], count; /* of the blocks; `along` is 0 if they are parts of the graph */
    int low[3], span[3]; /* the indices that the unknowns have */
    int overlap, groups;
    const int *owner; /* of each unknown */
    bool is_restricted;
    Blocks blocks;
    const Csr *p, *r;
    Factors coarse;
    double **on_coarse;
} Schwarz;

static void apply_schwarz(void *state, double *out, const double *in) {
    const Schwarz *s = state;
    const Csr *members = s->blocks.members;
#pragma omp parallel for schedule(dynamic) if (s->a->n > PARALLEL_MINIMUM / 8)
    for (int b = 0; b < members->n; b++) {
        for (size_t m = members->start[b]; m < members->start[b + 1]; m++)
            s->blocks.in[m] = in[members->column[m]];
        block_solve(&s->blocks, b);
    }
    vector_zero(out, (size_t)s->a->n);
    for (int b = 0; b < members->n; b++)
        for (size_t m = members->start[b]; m < members->start[b + 1]; m++)
            if (!s->is_restricted || s->owner[members->column[m]] == b)
                out[members->column[m]] += s->blocks.out[m];
    if (!s->p)
        return;
    csr_multiply_add(s->r, s->on_coarse[0], NULL, in);
    map_apply(&s->coarse.inverse, s->on_coarse[1], s->on_coarse[0]);
    csr_multiply_add(s->p, out, out, s->on_coarse[1]);
}

/* The block along an axis that holds an index, or the nearest. */
static int block_along(const Schwarz *s, int axis, int index) {
    const int place = max_int(0, min_int(index - s->low[axis], s->span[axis] - 1));
    return (int)((long long)place * s->along[axis] / s->span[axis]);
}

/* Is a node within the overlap of a block, along one axis? */
static bool reaches(const Schwarz *s, int axis, int block, int index) {
    const int turns = s->places.periodic[axis] && axis < s->places.dim;
    for (int turn = -turns; turn <= turns; turn++) {
        const int low = index + turn * s->span[axis] - s->overlap, high = low + 2 * s->overlap;
        if (high >= s->low[axis] && low < s->low[axis] + s->span[axis] &&
            block_along(s, axis, low) <= block && block <= block_along(s, axis, high))
            return true;
    }
    return false;
}

/* The blocks that hold an unknown once they are widened. */
static RowSum box_row(const void *context, int i, RowSum row, RowSum spare) {
    const Schwarz *s = context;
    const int *index = s->places.index[i];
    (void)spare;
    for (int z = 0; z < s->along[2]; z++)
        for (int y = reaches(s, 2, z, index[2]) ? 0 : s->along[1]; y < s->along[1]; y++)
            for (int x = reaches(s, 1, y, index[1]) ? 0 : s->along[0]; x < s->along[0]; x++)
                if (reaches(s, 0, x, index[0]))
                    row_add(&row, x + s->along[0] * (y + s->along[1] * z), 1);
    return row;
}

static Csr *cut_box(Scope *scope, Schwarz *s) {
    WORK_SCOPE(work, scope);
    int *owner = NEW(scope, int, s->a->n);
    for (int i = 0; owner && i < s->a->n; i++)
        for (int a = 2; a >= 0; a--)
            owner[i] = owner[i] * s->along[a] + block_along(s, a, s->places.index[i][a]);
    s->owner = owner;
    const Csr *holders = csr_build(
        &work, (RowRecipe){.rows = s->a->n, .columns = s->count, .fill = box_row, .context = s});
    return holders && owner ? csr_transpose(scope, holders) : NULL;
}

static bool count_blocks(Scope *scope, const int named[3], Schwarz *s) {
    const int dim = s->places.index ? s->places.dim : 0,
              given = !!named[0] + !!named[1] + !!named[2];
    if (given > 1 && given != dim)
        return refuse(scope,
                      dim ? "--blocks needs a count for each of the %d axes, or just one count"
                          : "--blocks takes just one count here, as there is no grid",
                      dim);
    s->count = given ? named[0] : min_int(USUAL_BLOCKS, s->a->n);
    if (!dim || (given && given != dim))
        return s->count <= s->a->n ||
               refuse(scope, "--blocks asks for more blocks than the %d unknowns", s->a->n);
    s->count = 1;
    for (int a = 0; a < 3; a++) {
        int high = s->low[a] = s->places.index[0][a];
        for (int i = 0; i < s->a->n; i++) {
            s->low[a] = min_int(s->low[a], s->places.index[i][a]);
            high = max_int(high, s->places.index[i][a]);
        }
        s->span[a] = high + 1 - s->low[a];
        s->along[a] = named[a] ? named[a] : min_int(USUAL_BLOCKS_ALONG, s->span[a]);
        if (s->along[a] > s->span[a])
            return refuse(scope,
                          "--blocks asks for more blocks along %c than its %d nodes with unknowns",
                          "xyz"[a], s -> span[a]);
        s->count *= s->along[a];
    }
    return true;
}

static int group_of(const Schwarz *s, int i) {
    return s->places.group ? s->places.group[i] : 0;
}

/* The hat functions on the corners of the blocks, but for those on a side that has no unknowns. */
static RowSum hat_row(const void *context, int i, RowSum row, RowSum spare) {
    const Schwarz *s = context;
    (void)spare;
    for (int corner = 0; corner < 1 << s->places.dim; corner++) {
        double weight = 1;
        int column = 0;
        for (int a = s->places.dim - 1; a >= 0; a--) {
            const double place = (double)s->places.index[i][a] * s->along[a] / s->places.last[a];
            const int node = min_int((int)place, s->along[a] - 1) + (corner >> a & 1);
            const bool is_fixed =
                node ? node == s->along[a] && s->low[a] + s->span[a] <= s->places.last[a]
                     : s->low[a] > 0;
            const bool wraps = is_fixed && node && s->places.periodic[a];
            weight *= is_fixed && !wraps ? 0 : 1 - fabs(place - node);
            column = column * (s->along[a] + 1) + (wraps ? 0 : node);
        }
        if (weight > 0)
            row_add(&row, column * s->groups + group_of(s, i), weight);
    }
    return row;
}

/* Without a lattice: the constant on each block, after a step of damped Jacobi (Vanek and Brezina,
 * 1999). */
static RowSum smoothed_row(const void *context, int i, RowSum row, RowSum spare) {
    const Schwarz *s = context;
    const double diagonal = csr_at(s->a, i, i), damping = diagonal != 0 ? 2 / (3 * diagonal) : 0;
    (void)spare;
    for (size_t e = s->a->start[i]; e < s->a->start[i + 1]; e++) {
        const int j = s->a->column[e];
        row_add(&row, s->owner[j] * s->groups + group_of(s, j),
                (i == j) - damping * s->a->value[e]);
    }
    return row;
}

/* A function that vanishes at all unknowns gets the diagonal 1. */
static bool add_coarse_space(Scope *scope, Schwarz *s, bool symmetric) {
    int functions = s->along[0] ? 1 : s->count;
    for (int a = 0; a < s->places.dim && s->along[0]; a++)
        functions *= s->along[a] + 1;
    for (int i = 0; i < s->a->n; i++)
        s->groups = max_int(s->groups, group_of(s, i) + 1);
    s->p = csr_build(scope, (RowRecipe){.rows = s->a->n,
                                        .columns = functions * s->groups,
                                        .fill = s->along[0] ? hat_row : smoothed_row,
                                        .context = s});
    s->r = s->p ? csr_transpose(scope, s->p) : NULL;
    Csr *product = s->r ? csr_triple_product(scope, s->r, s->a, s->p) : NULL;
    if (product)
        csr_sort_rows(product);
    Csr *coarse = product ? csr_add(scope, 1, product, 0, NULL) : NULL;
    if (!coarse || !(s->on_coarse = vectors_create(scope, 2, (size_t)coarse->n)))
        return false;
    for (int i = 0; i < coarse->n; i++) {
        double *diagonal = &coarse->value[csr_find(coarse, i, i)];
        *diagonal = *diagonal != 0 ? (1 + coarse_shift) * *diagonal : 1;
    }
    const Operator op = csr_operator(coarse, symmetric);
    return direct_factor(scope, &op, &s->coarse);
}

static const char *describe(Scope *scope, const Schwarz *s) {
    const char *blocks = text_format(scope, "%d", s->along[0] ? s->along[0] : s->count);
    for (int a = 1; a < s->places.dim && s->along[0]; a++)
        blocks = text_format(scope, "%sx%d", blocks, s->along[a]);
    const char *coarse = s->along[0] ? ", and a coarse space of hat functions"
                                     : ", and a coarse space of smoothed constants";
    return text_format(scope, ", %sadditive, %s blocks with overlap %d%s",
                       s->is_restricted ? "restricted " : "", blocks, s->overlap,
                       s->p ? coarse : "");
}

bool schwarz_setup(Solver *solver) {
    Scope *scope = solver->scope;
    const Method *method = &solver->method;
    Schwarz *s = NEW(scope, Schwarz, 1);
    Compact compact;
    if (method->mg.levels > 2)
        return refuse(scope, "schwarz has 1 or 2 levels, and --levels asks for %d",
                      method->mg.levels);
    if (!s || !operator_compact(scope, solver->a, &compact))
        return false;
    *s = (Schwarz){compact.matrix, .overlap = method->overlap == UNNAMED ? 1 : method->overlap,
                   .is_restricted = !needs_symmetric_inverse(method)};
    if (!system_places(scope, solver->system, &s->places) ||
        !count_blocks(scope, method->blocks, s))
        return false;
    s->owner = s->along[0] ? NULL : partition_graph(scope, s->a, s->count);
    const Csr *members =
        s->owner ? widened_parts(scope, s->a, s->owner, s->count, s->overlap) : NULL;
    members = s->along[0] ? cut_box(scope, s) : members;
    Operator whole = *solver->a;
    if (compact.slot)
        whole = csr_operator(s->a, whole.symmetric);
    whole.singular = solver->a->singular;
    if (!members || !blocks_create(scope, &whole, members, "schwarz", &s->blocks) ||
        (method->mg.levels == 2 && !add_coarse_space(scope, s, whole.symmetric)))
        return false;
    solver->details = describe(scope, s);
    solver->inverse =
        (LinearMap){apply_schwarz, s,
                    s->blocks.operations + (double)csr_count(members) +
                        (s->p ? s->coarse.inverse.operations + 4 * (double)csr_count(s->p) : 0)};
    return compact_lift(scope, &compact, &solver->inverse);
}
