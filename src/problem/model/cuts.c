#include "problem/model/cuts.h"

#include "expr/evaluate.h"
#include "expr/expr.h"
#include "expr/interval.h"

/* A test a < b has the level function a - b. These are shares of its range. */
static const struct {
    double zero;  /* of that over the cell: a corner this near to the cut lies on it */
    double along; /* the same: a facet that stays this near runs along the cut, and is left whole */
    /* Of that over a piece: it is halved until the level is so nearly linear. For a curve that
     * takes some hundred chords; a surface would take their square, and gets fewer. */
    double bend, bend_in_space;
    double rough;  /* of a patch: what cuts miss with no halving; it is taken to halve with each */
    double safety; /* the level may stray this many times as far as the samples show */
} limit = {
    .zero = 1e-7, .along = 0.02, .bend = 0.001, .bend_in_space = 0.025, .rough = 0.02, .safety = 4};

/* The halvings that find a small patch in a cell, for each dimension. A level that has a kink or a
 * jump takes them all, so they are made fewer until the pieces fit in a budget. */
enum { DEPTH_PER_DIM = 12, BUDGET = 150000, BUDGET_PER_ITEM = 8 };
/* A plane crosses at most four edges of a tetrahedron. */
enum { MOST_CROSSINGS = 4 };

static bool is_place_test(const Node *node) {
    return (node->op == OP_LESS || node->op == OP_LESS_EQUAL) && node->uses &&
           !(node->uses & ~VARS_SPACE);
}

void add_place_tests(const Pool *pool, Expr e, PlaceTests *tests) {
    WORK_SCOPE(work, pool->scope);
    const bool *is_used = e == NO_EXPR ? NULL : expr_reachable(&work, pool, &e, 1, VARS_SPACE);
    for (Expr part = 0; is_used && part <= e && tests->count < MAX_PLACE_TESTS; part++) {
        bool is_new = is_used[part] && is_place_test(&pool->nodes[part]);
        for (int k = 0; is_new && k < tests->count; k++)
            is_new = tests->test[k] != part;
        if (is_new)
            tests->test[tests->count++] = part;
    }
}

void drop_place_tests(const Pool *pool, Expr e, PlaceTests *tests) {
    WORK_SCOPE(work, pool->scope);
    const bool *is_used = expr_reachable(&work, pool, &e, 1, VARS_SPACE);
    for (int k = tests->count - 1; is_used && k >= 0; k--)
        if (is_used[tests->test[k]])
            tests->test[k] = tests->test[--tests->count];
}

typedef struct {
    const Mesh *mesh;
    int cell;
    Point node[MAX_SHAPE_NODES];
} CellShape;

static void locate_in(const CellShape *c, const Shares at, Point x) {
    const int dim = c->mesh->dim;
    if (cell_middles(c->mesh, c->cell)) {
        const Shapes shapes = shapes_at(QUADRATIC_ELEMENT, dim, at, 0);
        place_in_space(c->node, nodes_of_element(QUADRATIC_ELEMENT, dim), &shapes, x);
        return;
    }
    for (int a = 0; a < 3; a++) {
        x[a] = 0;
        for (int k = 0; k <= dim; k++)
            x[a] += at[k] * c->node[k][a];
    }
}

void patch_centre(const Mesh *mesh, Patch patch, Point centre) {
    CellShape shape = {mesh, patch.cell, {{0}}};
    Shares middle = {0}, at;
    for (int k = 0; k <= mesh->dim; k++)
        middle[k] = k == patch.opposite ? 0 : 1.0 / (mesh->dim + (patch.opposite == WHOLE_CELL));
    if (patch.piece)
        place_in_cell(patch.piece, mesh->dim, middle, at);
    cell_nodes(mesh, patch.cell, shape.node);
    locate_in(&shape, patch.piece ? at : middle, centre);
    const double *corner = shape.node[!patch.opposite];
    for (int a = 0; a < mesh->dim; a++)
        if (fabs(centre[a] - corner[a]) < ROW_ROUNDING * fmax(mesh_extent(mesh), fabs(corner[a])))
            centre[a] = corner[a];
}

typedef struct {
    Scope *scope;
    Evaluator *level[MAX_PLACE_TESTS];
    CellShape shape;
    int opposite;
    int active[MAX_PLACE_TESTS], active_count; /* the tests that may cut the present patch */
    double zero[MAX_PLACE_TESTS];
    unsigned signs[MAX_PLACE_TESTS]; /* a bit for each that its pieces have */
    Piece *pieces;
    size_t count, capacity, first, budget;
    int depth_per_dim;
    bool has_overrun;
    double bend; /* the most that has been taken for straight */
} Cutter;

static double level_at(const Cutter *c, int test, const Shares at) {
    Point x;
    locate_in(&c->shape, at, x);
    return evaluate_point(c->level[test], x);
}

/* An edge of a piece, from one corner to another. */
typedef struct {
    const Cutter *cutter;
    const Piece *piece;
    int test, from, to;
} Chord;

static void along_chord(const Chord *e, double share, Shares at) {
    for (int k = 0; k < MAX_CORNERS; k++)
        at[k] = (1 - share) * e->piece->corner[e->from][k] + share * e->piece->corner[e->to][k];
}

static double level_on_chord(const Chord *e, double share) {
    Shares at;
    along_chord(e, share, at);
    return level_at(e->cutter, e->test, at);
}

/* By regula falsi, with the Illinois rule. */
static double find_crossing(const Chord *e) {
    enum { MOST_STEPS = 40 };
    double x[] = {0, 1}, f[] = {level_on_chord(e, 0), level_on_chord(e, 1)};
    for (int step = 0; step < MOST_STEPS && fabs(f[1]) > e->cutter->zero[e->test] / 2; step++) {
        const double next = (x[0] * f[1] - x[1] * f[0]) / (f[1] - f[0]),
                     value = level_on_chord(e, next);
        x[0] = value * f[1] < 0 ? x[1] : x[0];
        f[0] = value * f[1] < 0 ? f[1] : f[0] / 2;
        x[1] = next;
        f[1] = value;
    }
    return clamp(x[1], 0, 1);
}

static double chord_length(const Chord *e) {
    Point a, b;
    locate_in(&e->cutter->shape, e->piece->corner[e->from], a);
    locate_in(&e->cutter->shape, e->piece->corner[e->to], b);
    return square(a[0] - b[0]) + square(a[1] - b[1]) + square(a[2] - b[2]);
}

static void cut(Cutter *c, const Piece *piece, int stage, int depth);

static void split(Cutter *c, const Chord *e, double share, int stage, int depth) {
    for (int half = 0; half < 2; half++) {
        Piece own = *e->piece;
        along_chord(e, share, own.corner[half ? e->from : e->to]);
        own.share *= half ? 1 - share : share;
        cut(c, &own, stage, depth);
    }
}

/* What the corners and the middles of the edges show of one level function. */
typedef struct {
    Interval range;
    double bend;
    Chord crossed, bent; /* an edge whose ends differ in sign, and the one to halve; or no piece */
} LevelSamples;

static LevelSamples sample_level(const Cutter *c, const Piece *piece, int test) {
    const int dim = c->shape.mesh->dim;
    LevelSamples s = {.range = {HUGE_VAL, -HUGE_VAL}};
    double value[MAX_CORNERS] = {0}, longest = 0;
    for (int k = 0; k <= dim; k++) {
        if (k == c->opposite)
            continue;
        value[k] = level_at(c, test, piece->corner[k]);
        value[k] = fabs(value[k]) > c->zero[test] ? value[k] : 0;
        s.range = (Interval){fmin(s.range.low, value[k]), fmax(s.range.high, value[k])};
    }
    for (int edge = 0; edge < edges_of_simplex(dim); edge++) {
        Chord e = {c, piece, test, edge_corners[edge][0], edge_corners[edge][1]};
        if (e.from == c->opposite || e.to == c->opposite)
            continue;
        s.bend = fmax(s.bend, fabs(level_on_chord(&e, 0.5) - (value[e.from] + value[e.to]) / 2));
        if (chord_length(&e) > longest) {
            longest = chord_length(&e);
            s.bent = e;
        }

        s.crossed = value[e.from] * value[e.to] < 0 ? e : s.crossed;
    }
    return s;
}

/* Halves a piece until the level is nearly linear on it, splits each edge that crosses 0, and goes
 * on to the next test. The depth counts the halvings that are left, and below 0 the crossings made.
 */
static void cut(Cutter *c, const Piece *piece, int stage, int depth) {
    const int dim = c->shape.mesh->dim - (c->opposite != WHOLE_CELL),
              full_depth = c->depth_per_dim * dim;
    const double most_bend = dim == 3 ? limit.bend_in_space : limit.bend;
    if (stage == c->active_count) {
        Piece *all = scope_grow(c->scope, c->pieces, c->count, &c->capacity, sizeof *all);
        if (all)
            (c->pieces = all)[c->count++] = *piece;
        return;
    }
    const int test = c->active[stage];
    LevelSamples s = sample_level(c, piece, test);
    const double reach = limit.safety * s.bend;
    const bool has_room = c->count < c->budget && !failed(c->scope);
    if (depth > 0 && has_room && s.bent.piece && s.range.low < reach && s.range.high > -reach &&
        s.bend > most_bend * (s.range.high - s.range.low) + c->zero[test]) {
        split(c, &s.bent, 0.5, stage, depth - 1);
    } else if (s.crossed.piece && depth > -MOST_CROSSINGS) {
        if (depth > 0)
            c->bend = fmax(c->bend, fmin(s.bend / (s.range.high - s.range.low), most_bend));
        split(c, &s.crossed, find_crossing(&s.crossed), stage, min_int(depth, 0) - 1);
    } else {
        c->signs[test] |= s.range.low + s.range.high > 0 ? 1 : 2;
        cut(c, piece, stage + 1, full_depth);
    }
}

/* Not if the level is far from 0 all over the cell, nor if the mesh follows the cut there. */
static bool may_cut(Cutter *c, int test, const double *at_vertex, const Point centre) {
    const Mesh *mesh = c->shape.mesh;
    const int *corner = cell_corners(mesh, c->shape.cell);
    Interval all = just(evaluate_point(c->level[test], centre)), own = {HUGE_VAL, -HUGE_VAL};
    int on_cut = 0;
    for (int k = 0; k <= mesh->dim; k++) {
        all = hull(all, just(at_vertex[corner[k]]));
        own = k == c->opposite ? own : hull(own, just(at_vertex[corner[k]]));
    }
    const double range = interval_width(all), zero = c->zero[test] = limit.zero * range;
    if (!isfinite(range) || all.low > limit.safety * range || all.high < -limit.safety * range)
        return false;
    for (int k = 0; k <= mesh->dim; k++)
        on_cut += fabs(at_vertex[corner[k]]) <= zero;
    if (c->opposite != WHOLE_CELL)
        return interval_size(own) > limit.along * range;
    return on_cut < 2 || (own.low < -zero && own.high > zero);
}

/* Returns how many pieces it has added; none if no test changes within the patch. */
static int cut_patch(Cutter *c, Patch patch, int tests, double *const *at_vertex) {
    const int dim = c->shape.mesh->dim;
    Piece whole = {.share = 1};
    Point centre;
    bool is_cut = false;
    cell_centre(c->shape.mesh, patch.cell, centre);
    c->shape.cell = patch.cell;
    c->opposite = patch.opposite;
    c->first = c->count;
    c->active_count = 0;
    for (int test = 0; test < tests; test++) {
        c->signs[test] = 0;
        if (may_cut(c, test, at_vertex[test], centre))
            c->active[c->active_count++] = test;
    }
    if (!c->active_count)
        return 0;
    for (int k = 0; k <= dim; k++)
        whole.corner[k][k] = 1;
    cell_nodes(c->shape.mesh, patch.cell, c->shape.node);
    cut(c, &whole, 0, c->depth_per_dim * (dim - (patch.opposite != WHOLE_CELL)));
    for (int test = 0; test < tests; test++)
        is_cut |= c->signs[test] == 3;
    c->has_overrun = c->count >= c->budget;
    c->count = is_cut ? c->count : c->first;
    return (int)(c->count - c->first);
}

bool list_pieces(Scope *scope, Piece *pieces, const int *count, int items, Cuts *cuts) {
    int *first = NEW(scope, int, items + 1);
    for (int k = 0; first && k < items; k++)
        first[k + 1] = first[k] + max_int(count[k], 1);
    int *index = first ? NEW(scope, int, first[items]) : NULL;
    for (int k = 0, next = 0; index && k < items; k++)
        for (int p = first[k]; p < first[k + 1]; p++)
            index[p] = count[k] ? next++ : -1;
    *cuts = (Cuts){.first = first, .index = index, .pieces = pieces, .error = cuts->error};
    return index;
}

bool find_cuts(Scope *scope, Pool *pool, const PlaceTests *tests, const Mesh *mesh,
               const Boundary *boundary, Cuts *cuts) {
    const int items = boundary ? boundary->count : mesh->cells.count;
    *cuts = (Cuts){0};
    if (!tests->count || (boundary && mesh->dim == 1))
        return !failed(scope);
    WORK_SCOPE(work, scope);
    Cutter c = {.scope = scope,
                .shape.mesh = mesh,
                .budget = BUDGET + BUDGET_PER_ITEM * (size_t)items,
                .depth_per_dim = DEPTH_PER_DIM};
    double *at_vertex[MAX_PLACE_TESTS];
    int *count = NEW(&work, int, items);
    for (int k = 0; k < tests->count && !failed(scope); k++) {
        const Node test = pool->nodes[tests->test[k]];
        const Expr level = expr_sub(pool, test.arg[0], test.arg[1]);
        c.level[k] = point_evaluator(&work, pool, &level, 1);
        at_vertex[k] = NEW(&work, double, mesh->vertex_count);
        for (int v = 0; v < mesh->vertex_count && c.level[k] && at_vertex[k]; v++)
            at_vertex[k][v] = evaluate_point(c.level[k], mesh->point[v]);
    }
    for (int k = 0; k < items && !failed(scope); k++) {
        count[k] = cut_patch(
            &c, boundary ? facet_patch(&boundary->facet[k], NULL) : (Patch){k, WHOLE_CELL, NULL},
            tests->count, at_vertex);
        if (c.has_overrun && c.depth_per_dim) {
            c.depth_per_dim /= 2;
            c.count = 0;
            c.has_overrun = false;
            k = -1;
        }
    }
    if (!c.count || failed(scope) || !list_pieces(scope, c.pieces, count, items, cuts))
        return !failed(scope);
    /* Chords of length s miss s^2 / 6R^2 of a disc, and their bend is s / 8R. */
    cuts->error = 64.0 / 6 * square(c.bend);
    if (c.depth_per_dim < DEPTH_PER_DIM)
        cuts->error = fmax(cuts->error, ldexp(limit.rough, -c.depth_per_dim));
    return true;
}
