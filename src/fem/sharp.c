/* Adaptive quadrature. A source with a front or a peak that is thinner than a cell would otherwise
 * err far more than the elements do, and be refined for wherever it lies. */
#include "expr/evaluate.h"
#include "expr/expr.h"
#include "expr/interval.h"
#include "fem/space.h"
#include "problem/inspect/features.h"

/* Of the integral of its magnitude over the cell: by this, the halves of a piece may differ from
 * it.
 */
static const double tolerance = 1e-7;
/* The pieces of all cells together are at most so many, which take about a second. */
enum { HALVINGS_PER_DIM = 9, BUDGET = 40000 };

typedef struct {
    Scope *scope;
    const Mesh *mesh;
    int cell;
    Rule rule;
    Evaluator *evaluator;
    double x[VAR_LABEL + 1][MAX_RULE_POINTS];
    double gross; /* over the cell; a mean, as are all integrals here */
    double tolerance;
    Piece *pieces;
    size_t count, capacity, room;
} Splitter;

static void place_of(const Splitter *s, const Shares at, Point x) {
    for (int a = 0; a < 3; a++) {
        x[a] = 0;
        for (int k = 0; k <= s->mesh->dim; k++)
            x[a] += at[k] * s->mesh->point[cell_corners(s->mesh, s->cell)[k]][a];
    }
}

static double integrate_piece(Splitter *s, const Piece *piece) {
    const double *inputs[VAR_LABEL + 1] = {s->x[0], s->x[1],
                                           s->x[2], [VAR_LABEL] = s->x[VAR_LABEL]};
    double sum = 0, gross = 0;
    for (int q = 0; q < s->rule.count; q++) {
        Shares at;
        Point x;
        place_in_cell(piece, s->mesh->dim, s->rule.at[q], at);
        place_of(s, at, x);
        for (int a = 0; a < 3; a++)
            s->x[a][q] = x[a];
        s->x[VAR_LABEL][q] = cell_label(s->mesh, s->cell);
    }
    evaluator_run(s->evaluator, inputs);
    for (int q = 0; q < s->rule.count; q++) {
        const double term = piece->share * s->rule.weight[q] * evaluator_output(s->evaluator, 0)[q];
        sum += term;
        gross += fabs(term);
    }
    s->gross = fmax(s->gross, gross);
    return sum;
}

static void halve_longest_edge(const Splitter *s, const Piece *piece, Piece half[2]) {
    const int *longest = edge_corners[0];
    double most = 0;
    for (int edge = 0; edge < edges_of_simplex(s->mesh->dim); edge++) {
        Point a, b;
        place_of(s, piece->corner[edge_corners[edge][0]], a);
        place_of(s, piece->corner[edge_corners[edge][1]], b);
        const double length = square(a[0] - b[0]) + square(a[1] - b[1]) + square(a[2] - b[2]);
        longest = length > most ? edge_corners[edge] : longest;
        most = fmax(most, length);
    }
    for (int h = 0; h < 2; h++) {
        half[h] = *piece;
        half[h].share /= 2;
        for (int k = 0; k < MAX_CORNERS; k++)
            half[h].corner[longest[h]][k] =
                (piece->corner[longest[0]][k] + piece->corner[longest[1]][k]) / 2;
    }
}

static void keep(Splitter *s, const Piece *piece) {
    Piece *all = scope_grow(s->scope, s->pieces, s->count, &s->capacity, sizeof *all);
    if (all)
        (s->pieces = all)[s->count++] = *piece;
}

static void split(Splitter *s, const Piece *piece, double integral, int halvings) {
    Piece half[2];
    halve_longest_edge(s, piece, half);
    const double first = integrate_piece(s, &half[0]), second = integrate_piece(s, &half[1]);
    if (halvings && s->count < s->room &&
        fabs(first + second - integral) > s->tolerance * s->gross) {
        split(s, &half[0], first, halvings - 1);
        split(s, &half[1], second, halvings - 1);
        return;
    }
    keep(s, piece);
}

/* A pole all along a facet may have no integral to find. */
static bool is_sharp_in(Ranger *ranger, Ranges box, const Mesh *mesh, int cell) {
    box.of[SLOT_LABEL] = just(cell_label(mesh, cell));
    Ranges corner = box;
    for (int a = 0; a < mesh->dim; a++) {
        box.of[a] = (Interval){HUGE_VAL, -HUGE_VAL};
        for (int k = 0; k <= mesh->dim; k++)
            box.of[a] = hull(box.of[a], just(mesh->point[cell_corners(mesh, cell)[k]][a]));
    }
    if (!enclose(ranger, &box).sharp)
        return false;
    int poles = 0;
    for (int k = 0; k <= mesh->dim; k++) {
        for (int a = 0; a < mesh->dim; a++)
            corner.of[a] = just(mesh->point[cell_corners(mesh, cell)[k]][a]);
        poles += has_pole_at_corner(ranger, &corner, 0);
    }
    return poles < mesh->dim;
}

/* Those that are cut already keep their pieces. False if the others exceed the budget. */
static bool split_cells(Splitter *s, const Cuts *cuts, const bool *is_sharp, int *count) {
    Piece whole = {.share = 1};
    for (int k = 0; k <= s->mesh->dim; k++)
        whole.corner[k][k] = 1;
    s->count = 0;
    s->room = BUDGET;
    for (s->cell = 0; s->cell < s->mesh->cells.count && s->count < s->room; s->cell++) {
        const size_t before = s->count;
        int p = first_piece(cuts, s->cell);
        s->gross = 0;
        if (is_sharp[s->cell] && !piece_at(cuts, p))
            split(s, &whole, integrate_piece(s, &whole), HALVINGS_PER_DIM * s->mesh->dim);
        s->count -= s->count == before + 1;
        for (; p < first_piece(cuts, s->cell + 1) && piece_at(cuts, p); p++, s->room++)
            keep(s, piece_at(cuts, p));
        count[s->cell] = (int)(s->count - before);
    }
    return s->count < s->room;
}

/* The parts that are functions of the place alone, in a sum whose weights do not cancel. */
static Expr data_of_sources(const Problem *problem) {
    Expr source[MAX_UNKNOWNS], part[MAX_FEATURES], sum = ZERO;
    for (int field = 0; field < problem->unknown_count; field++)
        source[field] = problem->form.row[field].source;
    for (int k = largest_parts(problem->pool, source, problem->unknown_count,
                               VARS_SPACE | VAR_BIT(VAR_LABEL), VARS_SPACE, part, MAX_FEATURES);
         k--;)
        sum = expr_add(problem->pool, sum,
                       expr_scale(problem->pool, 2 + random_at(1, (uint64_t)k), part[k]));
    return sum;
}

bool cut_for_sharp_sources(Scope *scope, const MeshSpace *space, Cuts *cuts) {
    const double easing = 30; /* of the tolerance, if the pieces would be too many */
    const Mesh *mesh = space->mesh;
    const Pool *pool = space->problem->pool;
    const Element *element = space->numbering.nodes.element;
    const Expr data = data_of_sources(space->problem);
    const Ranges whole = whole_extent(pool);
    WORK_SCOPE(work, scope);
    Ranger *ranger = ranger_create(&work, pool, data);
    if (!ranger || !enclose(ranger, &whole).sharp)
        return ranger;
    Splitter *s = NEW(&work, Splitter, 1);
    bool *is_sharp = NEW(&work, bool, mesh->cells.count);
    int *count = NEW(&work, int, mesh->cells.count);
    if (failed(scope))
        return false;
    *s = (Splitter){.scope = scope, .mesh = mesh, .tolerance = tolerance};
    make_rule(element, mesh->dim, 2 * element->degree + 1, WHOLE_CELL, &s->rule);
    if (!(s->evaluator = evaluator_create(&work, pool, &data, 1, (Variation){0}, s->rule.count)))
        return false;
    for (int cell = 0; cell < mesh->cells.count; cell++)
        is_sharp[cell] = is_sharp_in(ranger, whole, mesh, cell);
    while (!split_cells(s, cuts, is_sharp, count))
        s->tolerance *= easing;
    return !failed(scope) &&
           (!s->count || list_pieces(scope, s->pieces, count, mesh->cells.count, cuts));
}
