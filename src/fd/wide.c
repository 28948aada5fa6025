/* The row of a node is the equation there, times its cell's volume over h^d. On a side whose
 * condition holds u_n, the row adds (2 D / h) B / (dB/du_n), with D the diffusion across the side.
 * That is what the second-order row does, so the one can precondition or correct the other. */
#include "fd/wide.h"

#include "expr/calculus.h"
#include "fd/formulas.h"
#include "fd/lines.h"
#include "linalg/compact.h"
#include "problem/model/equation.h"

enum { SYMBOLS = VAR_UN - VAR_U + 1, MAX_CHEBYSHEV = 2048 };

struct Wide {
    const Space *space;
    Formula *formula[3];                    /* by axis: 3 per node, for derivatives 0, 1 and 2 */
    Evaluator *equation, *side[SIDE_COUNT]; /* the value, then the derivatives by the symbols */
    bool serves_sides_only;
    VarSet symbols;
    size_t row_capacity;
};

/* How often each symbol from u to u_yz is differentiated along each axis. */
static const int orders[SYMBOLS - 1][3] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {2, 0, 0},
                                           {0, 2, 0}, {0, 0, 2}, {1, 1, 0}, {1, 0, 1}, {0, 1, 1}};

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
    return axis->cells <= MAX_CHEBYSHEV ||
           refuse(scope, "chebyshev takes n up to %d; round-off wins long before that",
                  MAX_CHEBYSHEV);
}

/* What a flux form differentiates must not jump where the ends of a periodic axis meet. */
static bool check_seam(Scope *scope, const Problem *problem, int t, const char *user) {
    const double least_jump = 1e-7; /* allows for a period that was typed to eight digits */
    const int axis = flux_axis(problem, t);
    if (!problem->periodic[axis])
        return true;
    const Expr quantity = expr_expand_fluxes(problem->pool, flux_quantity(problem, t), NULL);
    Evaluator *evaluator = point_evaluator(scope, problem->pool, &quantity, 1);
    double jump = 0, size = 0;
    for (size_t trial = 0; evaluator && trial < 32; trial++) {
        double values[VAR_COUNT];
        for (size_t v = 0; v < VAR_COUNT; v++)
            values[v] = (1 + random_at(trial, v)) / 2;
        for (int a = 0; a < problem->dim; a++)
            values[VAR_X + a] =
                problem->low[a] + values[VAR_X + a] * (problem->high[a] - problem->low[a]);
        size = fmax(size, fabs(evaluate_point(evaluator, values)));
        values[VAR_X + axis] = problem->low[axis];
        const double at_start = evaluate_point(evaluator, values);
        values[VAR_X + axis] = problem->high[axis];
        jump = fmax(jump, fabs(evaluate_point(evaluator, values) - at_start));
    }
    return jump <= least_jump * size ||
           refuse(scope,
                  "%s needs the derivative of a coefficient that jumps where the ends of the "
                  "periodic %s axis meet; use --discretization fd or p2",
                  user, axis_name(problem->coordinates, axis));
}

Wide *wide_create(Scope *scope, const Model *model, const Space *space) {
    const Problem *problem = model->problem;
    const bool sides_only = model->neumann != NEUMANN_GHOST;
    const int points = sides_only ? 3 : model->discretization->wide_points;
    const Reach reach = sides_only ? (Reach){3, model->neumann == NEUMANN_ONE_SIDED ? 3 : 2}
                                   : (Reach){max_int(points - 1, 0), points};
    const char *user = points ? "a fourth-order formula" : "chebyshev";
    Wide *wide = NEW(scope, Wide, 1);
    if (!wide)
        return NULL;
    *wide =
        (Wide){space, .serves_sides_only = sides_only, .row_capacity = sides_only ? CODE_COUNT : 0,
               .symbols = VAR_RANGE(VAR_U, 1 + problem->dim)};
    const Expr equation = as_typed(problem)->equation;
    wide->equation = linearised(
        scope, wide, expr_expand_fluxes(problem->pool, equation, sides_only ? NULL : user));
    for (int t = 0; t < problem->flux_count && !sides_only && !failed(scope); t++)
        check_seam(scope, problem, t, user);
    size_t width[3] = {1, 1, 1};
    for (int a = 0; a < 3; a++) {
        if (a < problem->dim && !sides_only &&
            !check_axis(scope, model->discretization, &space->grid.axis[a]))
            return NULL;
        wide->formula[a] = axis_formulas(scope, &space->grid.axis[a], reach);
        const int along_axis = points ? points : space->grid.axis[a].cells + 1;
        width[a] = a < problem->dim ? (size_t)along_axis : 1;
        wide->row_capacity += width[a];
        for (int b = 0; b < a; b++)
            if (wide->symbols & VAR_BIT(second_derivative_variable(a, b)))
                wide->row_capacity += width[a] * width[b];
    }
    for (int side = 0; side < 2 * problem->dim; side++)
        if (!problem->periodic[side / 2] && !side_is_dirichlet(problem, side) &&
            !(sides_only && problem->axis[side].is_axis))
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

static void read_symbols(const Wide *wide, const int node[3], const double *state,
                         double values[VAR_COUNT]) {
    space_point(wide->space, node, values);
    for (int s = 0; s < SYMBOLS - 1; s++)
        if (wide->symbols & VAR_BIT(VAR_U + s))
            values[VAR_U + s] = visit_formula(wide, node, s, state, NULL, 0, 0);
}

static bool is_on_open_side(const Wide *wide, const int node[3], int axis) {
    return axis < wide->space->grid.dim && node[axis] % wide->space->grid.axis[axis].cells == 0 &&
           wide->side[2 * axis + (node[axis] > 0)];
}

static bool assemble_node(const Wide *wide, const int node[3], int row, const double *state,
                          Csr *matrix, double *rhs) {
    const Grid *grid = &wide->space->grid;
    double values[VAR_COUNT] = {0}, form[SYMBOLS], volume = 1, check = 0;
    read_symbols(wide, node, state, values);
    evaluate_point(wide->equation, values);
    for (int o = 0; o < SYMBOLS; o++)
        form[o] = wide->serves_sides_only ? 0 : *evaluator_output(wide->equation, o);
    for (int a = 0; a < grid->dim; a++) {
        const Axis *axis = &grid->axis[a];
        volume *= axis_cell(axis, node[a]) / axis->unit;
        if (is_on_open_side(wide, node, a))
            add_condition(wide, 2 * a + (node[a] > 0), values, form);
    }
    rhs[row] = wide->space->problem->homogeneous ? 0 : -volume * form[0];
    for (int s = 0; matrix && s < SYMBOLS - 1; s++) {
        check += 0 * form[1 + s];
        if (form[1 + s] != 0 || s == 0)
            visit_formula(wide, node, s, NULL, matrix, row, volume * form[1 + s]);
    }
    return isfinite(rhs[row] + check);
}

static bool fill_rows(const Wide *wide, const double *state, const Csr *narrow, Csr *a,
                      double *rhs) {
    const Layout *layout = &wide->space->layout;
    FOR_EACH_POINT (layout, i, j, k) {
        const int node[] = {i + layout->first[0], j + layout->first[1], k + layout->first[2]};
        const int row = (int)layout_at(layout, i, j, k);
        const bool stays_narrow = wide->serves_sides_only && !is_on_open_side(wide, node, 0) &&
                                  !is_on_open_side(wide, node, 1) &&
                                  !is_on_open_side(wide, node, 2);
        if (a)
            a->start[row + 1] = a->start[row];
        if (!space_is_free(wide->space, node)) {
            if (a)
                csr_row_add(a, a->start[row], &a->start[row + 1], row, 1);
        } else if (stays_narrow) {
            for (size_t e = a && narrow ? narrow->start[row] : 0;
                 a && narrow && e < narrow->start[row + 1]; e++)
                csr_row_add(a, a->start[row], &a->start[row + 1], narrow->column[e],
                            narrow->value[e]);
        } else if (!assemble_node(wide, node, row, state, a, rhs)) {
            return false;
        }
    }
    return true;
}

bool wide_assemble(Scope *scope, const Wide *wide, const double *state, const Stencil *narrow,
                   Csr **matrix, double *rhs) {
    const Layout *layout = &wide->space->layout;
    const double entries = (double)layout->size * (double)wide->row_capacity;
    if (layout->size > MAX_CELLS)
        return refuse(scope, "a wide stencil takes at most %d unknowns", MAX_CELLS);
    if (!matrix)
        return fill_rows(wide, state, NULL, NULL, rhs);
    if (!scope_expect(scope, 12 * entries, "the matrix") ||
        !(*matrix = csr_create(scope, (int)layout->size, (size_t)entries)))
        return false;
    WORK_SCOPE(work, scope);
    const Operator others = stencil_operator(narrow, false);
    Compact rows = {0};
    return (!wide->serves_sides_only || operator_compact(&work, &others, &rows)) &&
           fill_rows(wide, state, rows.matrix, *matrix, rhs);
}

/* The diffusive flux along an axis: what its second derivatives, and its flux forms, differentiate.
 */
static Expr flux_along(const Problem *problem, int a) {
    Pool *pool = problem->pool;
    Expr sum = ZERO;
    for (int b = 0; b < problem->dim; b++) {
        const Expr c = expr_partial(pool, problem->equation, second_derivative_variable(a, b));
        sum = expr_add(
            pool, sum,
            expr_mul(pool, expr_scale(pool, a == b ? 1 : 0.5, c), expr_variable(pool, VAR_UX + b)));
    }
    for (int t = 0; t < problem->flux_count; t++) {
        const Expr q = flux_quantity(problem, t);
        if (flux_axis(problem, t) == a)
            sum = expr_add(pool, sum,
                           expr_mul(pool, flux_multiplier(problem, t),
                                    expr_sub(pool, q, expr_without(pool, q, VARS_GRADIENT))));
    }
    return expr_expand_fluxes(pool, sum, NULL);
}

bool spectral_fluxes(Scope *scope, const Wide *wide, const double *u, double flux[SIDE_COUNT]) {
    const Grid *grid = &wide->space->grid;
    const Problem *problem = wide->space->problem;
    for (int side = 0; side < SIDE_COUNT; side++) {
        const int a = side / 2;
        flux[side] = a < grid->dim && !grid->axis[a].periodic ? 0 : MISSING;
        if (isnan(flux[side]))
            continue;
        const Expr density = flux_along(problem, a);
        const Axis *along = &grid->axis[1 - a];
        Evaluator *evaluator = point_evaluator(scope, problem->pool, &density, 1);
        for (int i = 0; evaluator && i < along->cells + !along->periodic; i++) {
            int node[3] = {i, i, 0};
            double values[VAR_COUNT] = {0};
            node[a] = side % 2 * grid->axis[a].cells;
            read_symbols(wide, node, u, values);
            flux[side] +=
                (side % 2 ? 1 : -1) * spectral_width(along, i) * evaluate_point(evaluator, values);
        }
    }
    return !failed(scope);
}

const Discretization fourth_order_differences = {
    {"fd4", "fourth-order finite differences, five points per direction"},
    .order = 4,
    .max_dim = 3,
    .wide_points = 6};

const Discretization spectral_collocation = {
    {"chebyshev", "spectral collocation, Fourier if periodic; in 1D and 2D"},
    .order = 0,
    .max_dim = 2,
    .chebyshev_nodes = true};
