#include "expr/operators.h"

#include "base/numeric.h"
#include "expr/calculus.h"
#include "expr/expr.h"

#include <string.h>

#define FAULT(names, mention, ...)                                                                 \
    (record_error_at((names)->pool->scope, (mention).source, (mention).at, __VA_ARGS__),           \
     scalar_value(ZERO))

bool need_dim(Names *names, Mention mention, int dim) {
    names->dim_needed = max_int(names->dim_needed, dim);
    return dim <= names->dim || refuse_at(names->pool->scope, mention.source, mention.at,
                                          "'%s' needs %d dimensions, but the domain has %d",
                                          mention.name, dim, names->dim);
}

static Value wrong_shape(Names *names, Mention mention, const char *wanted, const Value *given) {
    return FAULT(names, mention, "%s() needs %s, not %s", mention.name, wanted,
                 shape_text(names->pool->scope, given));
}

/* Derivatives of the unknown stay in flux form, so that they conserve what they carry. Those of a
 * bare variable become u_x and the like, unless the user `wrote_a_flux`. */
static Expr derivative(Names *names, Mention mention, Expr e, int axis, bool wrote_a_flux) {
    Pool *pool = names->pool;
    if (e == ZERO)
        return ZERO;
    e = expr_expand_fluxes(pool, e, "a derivative of a derivative");
    if (expr_uses(pool, e, VARS_SECOND_ORDER | VAR_BIT(VAR_UN) | VARS_NORMAL))
        return FAULT(names, mention, "derivatives above the second are not supported").e[0];
    if (expr_uses(pool, e, VARS_RATE))
        return FAULT(names, mention, "a time derivative cannot stand inside %s()", mention.name)
            .e[0];
    if (pool->nodes[e].degree == DEGREE_NONE &&
        !(names->keeps_derivatives_of_data && expr_uses(pool, e, VAR_BIT(VAR_X + axis)))) {
        names->has_derivative_of_data |= expr_uses(pool, e, VARS_SPACE);
        return expr_known_derivative(pool, e, axis);
    }
    if (pool->nodes[e].op == OP_VARIABLE && pool->nodes[e].degree != DEGREE_NONE && !wrote_a_flux)
        return expr_total_derivative(pool, e, axis);
    return expr_node(pool, OP_FLUX, axis, e, NO_EXPR, NO_EXPR);
}

static Value derivatives(Names *names, Mention mention, Value v, int axis, bool wrote_a_flux) {
    for (int i = 0; i < value_count(&v); i++) {
        v.e[i] = derivative(names, mention, v.e[i], axis, wrote_a_flux);
        v.im[i] = derivative(names, mention, v.im[i], axis, wrote_a_flux);
    }
    return v;
}

Value prime_of(Names *names, Mention mention, Value v) {
    if (names->dim_needed > 1)
        return FAULT(names, mention, "a prime is ambiguous beyond one dimension; write u_x or u_y");
    return derivatives(names, mention, v, 0, false);
}

/* dx, dy and dz */
static Value along_axis(Names *names, Mention mention, const Value *args) {
    const char *spelt = cartesian_spelling(names->pool->scope, names->coordinates, mention.name);
    const int axis = spelt[1] - 'x';
    if (axis < 0 || (names->coordinates == POLAR && spelt == mention.name))
        return FAULT(names, mention, "%s() belongs to other coordinates", mention.name);
    return need_dim(names, mention, axis + 1) ? derivatives(names, mention, args[0], axis, true)
                                              : args[0];
}

/* With no domain, an operator of vector calculus means the plane. */
static int calculus_dim(Names *names) {
    names->dim_needed = max_int(names->dim_needed, min_int(2, most_axes(names->coordinates)));
    return names->dim;
}

int tensor_size(const Names *names) {
    return names->coordinates == CYLINDRICAL || names->coordinates == SPHERICAL ? 3 : names->dim;
}

/* Does direction k turn as one goes round the axis or the centre? */
static bool is_around(const Names *names, int k) {
    const Coordinates c = names->coordinates;
    return (k == 1 && (c == POLAR || c == SPHERICAL)) ||
           (k == 2 && (c == CYLINDRICAL || c == SPHERICAL));
}

static Expr over_r(Pool *pool, Expr e) {
    return expr_div(pool, e, expr_variable(pool, VAR_X));
}

/* It is no part of the flux of its equation. */
static Expr turning_part(Pool *pool, Expr entry) {
    return over_r(pool, expr_expand_fluxes(pool, entry, "the divergence of a tensor"));
}

static Expr slope_along(Names *names, Mention mention, Expr e, int axis) {
    return expr_mul(names->pool, per_length(names->pool, names->coordinates, axis),
                    derivative(names, mention, e, axis, false));
}

/* The turning directions add w_r / r to their diagonal entries, and -w_theta / r to that of r and
 * theta. */
static Value gradient(Names *names, Mention mention, const Value *args) {
    Pool *pool = names->pool;
    const int dim = calculus_dim(names), size = args->rank ? tensor_size(names) : dim;
    const int rows = names->coordinates ? size : args->rows;
    Value slopes = args->rank ? zero_tensor(rows, size) : zero_vector(dim);
    if (args->rank > 1 || value_count(&slopes) > MAX_COMPONENTS ||
        (names->coordinates && args->rows > dim))
        return wrong_shape(names, mention, "a scalar or a short vector", args);
    for (int i = 0; i < value_count(&slopes); i++)
        slopes.e[i] = i % size < dim
                          ? slope_along(names, mention, value_at(args, i / size, 0), i % size)
                          : ZERO;
    for (int k = 1; args->rank && k < size; k++)
        if (is_around(names, k)) {
            slopes.e[k * size + k] =
                expr_add(pool, slopes.e[k * size + k], over_r(pool, args->e[0]));
            slopes.e[k] = expr_sub(pool, slopes.e[k], over_r(pool, value_at(args, k, 0)));
        }
    return slopes;
}

/* d(metric q) / metric along r, and dq / r along theta. */
static Expr outflow(Names *names, Mention mention, Expr q, int axis) {
    Pool *pool = names->pool;
    const Coordinates c = names->coordinates;
    if (c == CARTESIAN || (axis && c != POLAR))
        return derivative(names, mention, q, axis, true);
    const Expr inside =
        derivative(names, mention, axis ? q : expr_mul(pool, face_metric(pool, c), q), axis, true);
    return expr_mul(pool, expr_div(pool, ONE, face_metric(pool, c)), inside);
}

static Value divergence(Names *names, Mention mention, const Value *args) {
    const int dim = calculus_dim(names);
    const Value rows = args->rank == 1 ? value_transpose(args) : *args;
    if (!args->rank && args->e[0] == ZERO)
        return *args;
    if (!args->rank)
        return wrong_shape(names, mention, "a vector, such as K*grad(u) or [a, b]", args);
    if (rows.columns > max_int(dim, tensor_size(names)) || (rows.columns < dim && !names->pads))
        return wrong_shape(names, mention,
                           text_format(names->pool->scope, "%d components, one for each axis", dim),
                           args);
    Pool *pool = names->pool;
    const int length = names->coordinates ? dim : rows.rows;
    Value sum = args->rank == 2 ? zero_vector(length) : scalar_value(ZERO);
    for (int row = 0; row < sum.rows; row++)
        for (int a = 0; a < dim; a++)
            sum.e[row] =
                expr_add(pool, sum.e[row], outflow(names, mention, value_at(&rows, row, a), a));
    for (int k = 1; args->rank == 2 && k < 3; k++)
        if (is_around(names, k)) {
            sum.e[0] = expr_sub(pool, sum.e[0], turning_part(pool, value_at(&rows, k, k)));
            sum.e[k] = k < dim ? expr_add(pool, sum.e[k], turning_part(pool, value_at(&rows, 0, k)))
                               : ZERO;
        }
    return sum;
}

static Value laplacian(Names *names, Mention mention, const Value *args) {
    Value sum = *args;
    if (names->coordinates) {
        const Value slopes = gradient(names, mention, args);
        return divergence(names, mention, &slopes);
    }
    for (int i = 0; i < value_count(args); i++) {
        sum.e[i] = ZERO;
        for (int a = 0; a < calculus_dim(names); a++)
            sum.e[i] =
                expr_add(names->pool, sum.e[i],
                         derivative(names, mention,
                                    derivative(names, mention, args->e[i], a, false), a, false));
    }
    return sum;
}

/* In the plane, a scalar stands for a vector along z. */
static Value curl(Names *names, Mention mention, const Value *args) {
    const int dim = calculus_dim(names);
    if (names->coordinates)
        return FAULT(names, mention, "curl() needs Cartesian coordinates; write its components");
    if (args->rank > 1 || dim < 2 ||
        (!names->pads && args->rows != (args->rank || dim == 3 ? dim : 1)))
        return wrong_shape(names, mention,
                           "a vector with a component for each axis, or a scalar in the plane",
                           args);
    const Expr w[] = {args->rank ? value_at(args, 0, 0) : ZERO, value_at(args, 1, 0),
                      args->rank ? value_at(args, 2, 0) : args->e[0]};
    Value turn = zero_vector(args->rank ? 3 : 2);
    for (int c = 0; c < turn.rows; c++) {
        const int a = (c + 1) % 3, b = (c + 2) % 3;
        turn.e[c] =
            expr_sub(names->pool, a < dim ? derivative(names, mention, w[b], a, false) : ZERO,
                     b < dim ? derivative(names, mention, w[a], b, false) : ZERO);
    }
    return args->rank && args->rows == 2 ? scalar_value(turn.e[2]) : turn;
}

static Value dot(Names *names, Mention mention, const Value *args) {
    Value a = args[0], b = args[1];
    calculus_dim(names);
    if (!values_fit(&a, &b, names->pads) || (!a.rank && a.e[0] != ZERO && b.e[0] != ZERO))
        return FAULT(
            names, mention,
            "dot() needs a vector, such as K*grad(u) or [a, b], twice over, and has %s and %s",
            shape_text(names->pool->scope, &a), shape_text(names->pool->scope, &b));
    return value_dot(names->pool, &a, &b);
}

static Value conjugate(Names *names, Mention mention, const Value *args) {
    Value v = *args;
    (void)mention;
    for (int i = 0; i < value_count(&v); i++)
        v.im[i] = expr_neg(names->pool, v.im[i]);
    return v;
}

static Value take_part(Names *names, Mention mention, const Value *args) {
    (void)names;
    return mention.name[0] == 'r' ? real_part(*args) : imaginary_part(*args);
}

static Value phase(Names *names, Mention mention, const Value *args) {
    return args->rank ? wrong_shape(names, mention, "a scalar", args)
                      : scalar_value(expr_call(names->pool, "atan2", args->im[0], args->e[0]));
}

static Value norm(Names *names, Mention mention, const Value *args) {
    const Value other = conjugate(names, mention, args);
    return scalar_value(
        expr_call(names->pool, "sqrt", value_dot(names->pool, args, &other).e[0], NO_EXPR));
}

static Value transpose(Names *names, Mention mention, const Value *args) {
    return args->rank == 2 ? value_transpose(args) : wrong_shape(names, mention, "a tensor", args);
}

static Value symmetric_part(Names *names, Mention mention, const Value *args) {
    Value a = *args, b = value_transpose(args);
    if (args->rank != 2 || !values_fit(&a, &b, names->pads))
        return wrong_shape(names, mention, "a square tensor", args);
    for (int i = 0; i < value_count(&a); i++)
        a.e[i] = expr_mean(names->pool, min_int(a.e[i], b.e[i]), max_int(a.e[i], b.e[i]));
    return a;
}

static Value trace(Names *names, Mention mention, const Value *args) {
    if (args->rank != 2 || (args->rows != args->columns && !names->pads))
        return wrong_shape(names, mention, "a square tensor", args);
    Expr sum = ZERO;
    for (int i = 0; i < args->rows; i++)
        sum = expr_add(names->pool, sum, value_at(args, i, i));
    return scalar_value(sum);
}

static Value choice(Names *names, Mention mention, const Value *args) {
    Value then = args[1], otherwise = args[2];
    if (args[0].rank || value_is_complex(args) || !values_fit(&then, &otherwise, names->pads))
        return FAULT(names, mention, "%s() needs a test, and then two values of one shape",
                     mention.name);
    for (int i = 0; i < value_count(&then); i++) {
        then.e[i] = expr_if(names->pool, args[0].e[0], then.e[i], otherwise.e[i]);
        then.im[i] = expr_if(names->pool, args[0].e[0], then.im[i], otherwise.im[i]);
    }
    return then;
}

const Operation operations[] = {{"dx", 1, along_axis, true},
                                {"dy", 1, along_axis, true},
                                {"dz", 1, along_axis, true},
                                {"dr", 1, along_axis, true},
                                {"dtheta", 1, along_axis, true},
                                {"grad", 1, gradient, true},
                                {"div", 1, divergence, true},
                                {"laplace", 1, laplacian, true},
                                {"dot", 2, dot, false},
                                {"if", 3, choice, false},
                                {"where", 3, choice, false},
                                {"curl", 1, curl, true},
                                {"norm", 1, norm, false},
                                {"sym", 1, symmetric_part, true},
                                {"transpose", 1, transpose, true},
                                {"trace", 1, trace, true},
                                {"real", 1, take_part, false},
                                {"imag", 1, take_part, false},
                                {"conj", 1, conjugate, false},
                                {"arg", 1, phase, false}};
const int operation_count = COUNT_OF(operations);

const Operation *find_operation(const char *name) {
    for (const Operation *operation = operations; operation < operations + operation_count;
         operation++)
        if (strcmp(name, operation->name) == 0)
            return operation;
    return NULL;
}
