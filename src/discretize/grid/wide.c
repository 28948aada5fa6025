/* The row of a node is the equation there, times its cell's volume over h^d. On a side whose
 * condition holds u_n, the row adds (2 D / h) B / (dB/du_n), with D the diffusion across the side.
 * That is what the second-order row does, so the one can precondition or correct the other. */
#include "discretize/grid/wide.h"

#include "base/numeric.h"
#include "discretize/weights.h"
#include "expr/calculus.h"

enum { SYMBOLS = VAR_UN - VAR_U + 1, MAX_CHEBYSHEV = 2048 };

/* A difference formula: weights for the nodes from `first` on. */
typedef struct {
    int first, count;
    const double *weight;
} Formula;

struct Wide {
    const Space *space;
    Formula *formula[3];                    /* by axis: 3 per node, for derivatives 0, 1 and 2 */
    Evaluator *equation, *side[SIDE_COUNT]; /* the value, then the derivatives by the symbols */
    VarSet symbols;
    size_t row_capacity;
};

/* How often each symbol from u to u_yz is differentiated along each axis. */
static const int orders[SYMBOLS - 1][3] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {2, 0, 0},
                                           {0, 2, 0}, {0, 0, 2}, {1, 1, 0}, {1, 0, 1}, {0, 1, 1}};

/* Rows of the differentiation matrices, from the barycentric form. */
static void chebyshev_weights(const Axis *axis, int i, double *first, double *second) {
    const int n = axis->cells;
    for (int j = 0; j <= n; j++) {
        const double ratio = (i % n ? 1 : 2) * (j % n ? 1 : 0.5) * ((i + j) % 2 ? -1 : 1);
        if (j != i)
            first[i] -= first[j] = ratio / (axis->node[i] - axis->node[j]);
    }
    for (int j = 0; j <= n; j++)
        if (j != i)
            second[i] -= second[j] =
                2 * first[j] * (first[i] - 1 / (axis->node[i] - axis->node[j]));
}

static Formula local_weights(const Axis *axis, int i, int points, double *first, double *second) {
    const int n = axis->cells, reach = (points - 1) / 2;
    Formula f = {i - reach, points - 1, NULL};
    if (!axis->periodic && (i < reach || i > n - reach))
        f = (Formula){i < reach ? 0 : n + 1 - points, points, NULL};
    double offset[MAX_STENCIL_POINTS];
    for (int p = 0, j = f.first; p < f.count; p++, j++) {
        const int wrapped = axis_wrap(axis, j);
        offset[p] = axis->uniform ? (j - i) * axis->h
                                  : axis->node[wrapped] + (j - wrapped) * axis->h - axis->node[i];
    }
    difference_weights(offset, f.count, 0, 1, first);
    difference_weights(offset, f.count, 0, 2, second);
    return f;
}

static Formula *axis_formulas(Scope *scope, const Axis *axis, int points) {
    static const double one = 1;
    const size_t n = (size_t)axis->cells, width = points ? (size_t)points : n + 1;
    Formula *all = NEW(scope, Formula, 3 * (n + 1));
    double *weights = NEW(scope, double, 2 * (n + 1) * width);
    for (int i = 0; all && weights && i <= axis->cells; i++, weights += 2 * width) {
        Formula *f = &all[3 * (size_t)i];
        f[0] = (Formula){i, 1, &one};
        f[1] = (Formula){0, axis->cells + 1, NULL};
        if (n && points)
            f[1] = local_weights(axis, i, points, weights, weights + width);
        else if (n)
            chebyshev_weights(axis, i, weights, weights + width);
        f[1].weight = weights;
        f[2] = (Formula){f[1].first, f[1].count, weights + width};
    }
    return weights ? all : NULL;
}

static Evaluator *linearised(Scope *scope, Wide *wide, Expr e) {
    Pool *pool = wide->space->problem->pool;
    Expr outputs[1 + SYMBOLS] = {e};
    for (int s = 0; s < SYMBOLS; s++)
        outputs[1 + s] = expr_partial(pool, e, VAR_U + s);
    wide->symbols |= pool->nodes[e].uses;
    return point_evaluator(scope, pool, outputs, 1 + SYMBOLS);
}

static bool check_axis(Scope *scope, const Discretization *kind, const Axis *axis) {
    if (kind->wide_points)
        return axis->cells >= kind->wide_points - 1 ||
               refuse(scope, "%s needs n of at least %d", kind->choice.name, kind->wide_points - 1);
    if (axis->periodic)
        return refuse(scope, "chebyshev collocation cannot be periodic; use --discretization fd4");
    return axis->cells <= MAX_CHEBYSHEV ||
           refuse(scope, "chebyshev takes n up to %d; round-off wins long before that",
                  MAX_CHEBYSHEV);
}

Wide *wide_create(Scope *scope, const Model *model, const Space *space) {
    const Problem *problem = model->problem;
    const int points = model->discretization->wide_points;
    Wide *wide = NEW(scope, Wide, 1);
    if (!wide)
        return NULL;
    *wide = (Wide){space, .symbols = VAR_RANGE(VAR_U, 1 + problem->dim)};
    wide->equation =
        linearised(scope, wide,
                   expr_expand_fluxes(problem->pool, problem->equation,
                                      points ? "a fourth-order formula" : "chebyshev"));
    size_t width[3] = {1, 1, 1};
    for (int a = 0; a < 3; a++) {
        if (a < problem->dim && !check_axis(scope, model->discretization, &space->grid.axis[a]))
            return NULL;
        wide->formula[a] = axis_formulas(scope, &space->grid.axis[a], points);
        width[a] =
            a >= problem->dim ? 1 : (size_t)(points ? points : space->grid.axis[a].cells + 1);
        wide->row_capacity += width[a];
        for (int b = 0; b < a; b++)
            if (wide->symbols & VAR_BIT(second_derivative_variable(a, b)))
                wide->row_capacity += width[a] * width[b];
    }
    for (int side = 0; side < 2 * problem->dim; side++)
        if (!problem->periodic[side / 2] && !side_is_dirichlet(problem, side))
            wide->side[side] = linearised(scope, wide, problem->side[side].value);
    return failed(scope) ? NULL : wide;
}

/* Goes over the nodes of one symbol's formula. Returns the symbol's value at the state; if a
 * matrix is given, adds `scale` times the formula to its row instead. */
static double visit_formula(const Wide *wide, const int node[3], int symbol, const double *state,
                            Csr *matrix, int row, double scale) {
    const Space *space = wide->space;
    const Axis *axis = space->grid.axis;
    Formula f[3];
    /* The weights of a derivative add up to 0, so an offset in u can be taken out beforehand. */
    const double offset = symbol && state ? space_value(space, state, node) : 0;
    double sum = 0;
    for (int a = 0; a < 3; a++)
        f[a] = wide->formula[a][3 * node[a] + orders[symbol][a]];
    for (int r = 0; r < f[2].count; r++)
        for (int q = 0; q < f[1].count; q++)
            for (int p = 0; p < f[0].count; p++) {
                const int at[] = {axis_wrap(&axis[0], f[0].first + p),
                                  axis_wrap(&axis[1], f[1].first + q),
                                  axis_wrap(&axis[2], f[2].first + r)};
                const double weight = f[0].weight[p] * f[1].weight[q] * f[2].weight[r];
                double value;
                if (space_node(space, at, &value) != NODE_FREE) {
                    sum += weight * (value - offset);
                    continue;
                }
                const ptrdiff_t column = layout_at(&space->layout, at[0] - axis[0].first,
                                                   at[1] - axis[1].first, at[2] - axis[2].first);
                sum += state ? weight * (state[column] - offset) : 0;
                if (matrix)
                    csr_row_add(matrix, matrix->start[row], &matrix->start[row + 1], (int)column,
                                scale * weight);
            }
    return sum;
}

/* Adds the penalty of a side to `form`: the value, then the derivatives by the symbols. */
static void add_condition(const Wide *wide, int side, double *values, double *form) {
    const int a = side / 2;
    const Axis *axis = &wide->space->grid.axis[a];
    const double outward = side % 2 ? 1 : -1;
    values[VAR_UN] = outward * values[VAR_UX + a];
    evaluate_point(wide->side[side], values);
    const double diffusion = -*evaluator_output(wide->equation, 1 + VAR_UXX + a - VAR_U);
    const double penalty = diffusion / axis_width(axis, side % 2 ? axis->cells : 0);
    const double scale = penalty / *evaluator_output(wide->side[side], SYMBOLS);
    for (int o = 0; o < SYMBOLS; o++)
        form[o] += scale * *evaluator_output(wide->side[side], o);
    form[1 + VAR_UX + a - VAR_U] += outward * penalty;
}

static bool assemble_node(const Wide *wide, const int node[3], int row, const double *state,
                          Csr *matrix, double *rhs) {
    const Grid *grid = &wide->space->grid;
    double values[VAR_COUNT] = {0}, form[SYMBOLS], volume = 1, check = 0;
    space_point(wide->space, node, values);
    for (int s = 0; s < SYMBOLS - 1; s++)
        if (wide->symbols & VAR_BIT(VAR_U + s))
            values[VAR_U + s] = visit_formula(wide, node, s, state, NULL, 0, 0);
    evaluate_point(wide->equation, values);
    for (int o = 0; o < SYMBOLS; o++)
        form[o] = *evaluator_output(wide->equation, o);
    for (int a = 0; a < grid->dim; a++) {
        const Axis *axis = &grid->axis[a];
        const int side = 2 * a + (node[a] > 0);
        volume *= axis_cell(axis, node[a]) / axis->unit;
        if (node[a] % axis->cells == 0 && wide->side[side])
            add_condition(wide, side, values, form);
    }
    rhs[row] = wide->space->problem->homogeneous ? 0 : -volume * form[0];
    for (int s = 0; matrix && s < SYMBOLS - 1; s++) {
        check += 0 * form[1 + s];
        if (form[1 + s] != 0 || s == 0)
            visit_formula(wide, node, s, NULL, matrix, row, volume * form[1 + s]);
    }
    return isfinite(rhs[row] + check);
}

bool wide_assemble(Scope *scope, const Wide *wide, const double *state, Csr **matrix, double *rhs) {
    const Layout *layout = &wide->space->layout;
    const double entries = (double)layout->size * (double)wide->row_capacity;
    Csr *a = NULL;
    if (layout->size > MAX_CELLS)
        return refuse(scope, "a wide stencil takes at most %d unknowns", MAX_CELLS);
    if (matrix && (!scope_expect(scope, 12 * entries, "the matrix") ||
                   !(a = *matrix = csr_create(scope, (int)layout->size, (size_t)entries))))
        return false;
    FOR_EACH_POINT (layout, i, j, k) {
        const int node[] = {i + layout->first[0], j + layout->first[1], k + layout->first[2]};
        const int row = (int)layout_at(layout, i, j, k);
        double value;
        if (a)
            a->start[row + 1] = a->start[row];
        if (space_node(wide->space, node, &value) != NODE_FREE) {
            if (a)
                csr_row_add(a, a->start[row], &a->start[row + 1], row, 1);
        } else if (!assemble_node(wide, node, row, state, a, rhs)) {
            return false;
        }
    }
    return true;
}
