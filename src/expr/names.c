#include "expr/names.h"

#include "base/numeric.h"
#include "expr/calculus.h"
#include "expr/functions.h"

#include <string.h>

static const char *const coordinates[] = {"x", "y", "z"};

/* What may follow the name of an unknown. */
static const struct {
    const char *ending;
    Variable variable;
    int dim;
} endings[] = {{"", VAR_U, 1},      {"_n", VAR_UN, 1},   {"_x", VAR_UX, 1},   {"_y", VAR_UY, 2},
               {"_z", VAR_UZ, 3},   {"_xx", VAR_UXX, 1}, {"_yy", VAR_UYY, 2}, {"_zz", VAR_UZZ, 3},
               {"_xy", VAR_UXY, 2}, {"_yx", VAR_UXY, 2}, {"_xz", VAR_UXZ, 3}, {"_zx", VAR_UXZ, 3},
               {"_yz", VAR_UYZ, 3}, {"_zy", VAR_UYZ, 3}};

typedef enum { DX, DY, DZ, GRAD, DIV, LAPLACE, DOT, IF, OPERATOR_COUNT } Construct;
static const struct {
    const char *name;
    int arguments, dim;
} operators[] = {{"dx", 1, 1},  {"dy", 1, 2},      {"dz", 1, 3},  {"grad", 1, 0},
                 {"div", 1, 0}, {"laplace", 1, 0}, {"dot", 2, 0}, {"if", 3, 1}};

#define FAULT(names, mention, ...)                                                                 \
    (record_error_at((names)->pool->scope, (mention).source, (mention).at, __VA_ARGS__), ZERO)

static int operator_index(const char *name) {
    for (int i = 0; i < OPERATOR_COUNT; i++)
        if (strcmp(name, operators[i].name) == 0)
            return i;
    return strcmp(name, "where") == 0 ? IF : -1;
}

static int field_count(const Names *names) {
    return names->unknowns ? names->unknown_count : 1;
}

static const char *field_name(const Names *names, int field) {
    return names->unknowns ? names->unknowns[field] : "u";
}

/* What follows the name of an unknown at the start of `name`; NULL if that is not there. */
static const char *after_field(const Names *names, int field, const char *name) {
    const size_t length = strlen(field_name(names, field));
    return strncmp(name, field_name(names, field), length) == 0 ? name + length : NULL;
}

/* The variable of that name, and the dimension that it needs; -1 if there is none. */
static int find_variable(const Names *names, const char *name, int *dim) {
    for (int a = 0; a < 3; a++)
        if (strcmp(name, coordinates[a]) == 0) {
            *dim = a + 1;
            return VAR_X + a;
        }
    for (int field = 0; field < field_count(names); field++) {
        const char *ending = after_field(names, field, name);
        for (int i = 0; ending && i < COUNT_OF(endings); i++)
            if (strcmp(ending, endings[i].ending) == 0) {
                *dim = endings[i].dim;
                return variable_of_field((int)endings[i].variable, field);
            }
    }
    return -1;
}

bool is_reserved_name(const char *name) {
    int dim;
    return find_variable(&(Names){0}, name, &dim) >= 0 || strcmp(name, "pi") == 0 ||
           strcmp(name, "exact") == 0;
}

static bool is_function_name(const char *name) {
    return operator_index(name) >= 0 || function_index(name) >= 0;
}

static bool need_dim(Names *names, Mention mention, int dim) {
    names->dim_needed = max_int(names->dim_needed, dim);
    return dim <= names->dim || refuse_at(names->pool->scope, mention.source, mention.at,
                                          "'%s' needs %d dimensions, but the domain has %d",
                                          mention.name, dim, names->dim);
}

Expr definition_value(Names *names, Definition *definition) {
    if (definition->state == DEFINITION_NEW) {
        const int outer = names->dim_needed;
        names->dim_needed = 0;
        definition->state = DEFINITION_OPEN;
        const Vocabulary words = names_vocabulary(names);
        definition->value = grammar_expression(&words, definition->source);
        definition->state = DEFINITION_PARSED;
        definition->dim_needed = names->dim_needed;
        names->dim_needed = outer;
    }
    names->dim_needed = max_int(names->dim_needed, definition->dim_needed);
    return definition->value;
}

/* The letters of a name such as u_xxt; NULL if it is not of that form. */
static const char *derivative_letters(const Names *names, const char *name) {
    for (int field = 0; field < field_count(names); field++) {
        const char *ending = after_field(names, field, name);
        if (ending && ending[0] == '_' && ending[1] && !ending[1 + strspn(ending + 1, "xyzt")])
            return ending + 1;
    }
    return NULL;
}

static Expr unknown_name(Names *names, Mention mention) {
    const char *name = mention.name, *derivative = derivative_letters(names, name);
    if (strcmp(name, "dt") == 0 || (derivative && strchr(derivative, 't')))
        return FAULT(names, mention, "'%s' is a time derivative; pdesolve solves steady problems",
                     name);
    if (derivative)
        return FAULT(names, mention, "'%s': derivatives above the second are not supported", name);
    if (strcmp(name, "exact") == 0)
        return FAULT(names, mention, "'exact' is not known: give the key exact or manufacture");
    Suggestion suggestion = {.typed = name};
    for (int i = 0; i < names->definition_count; i++)
        suggestion_offer(&suggestion, names->definitions[i].name);
    for (int a = 0; a < 3; a++)
        suggestion_offer(&suggestion, coordinates[a]);
    for (int field = 0; field < field_count(names); field++)
        for (int i = 0; i < COUNT_OF(endings); i++)
            suggestion_offer(&suggestion, text_format(names->pool->scope, "%s%s",
                                                      field_name(names, field), endings[i].ending));
    for (int i = 0; i < OPERATOR_COUNT; i++)
        suggestion_offer(&suggestion, operators[i].name);
    for (int i = 0; i < function_count; i++)
        suggestion_offer(&suggestion, functions[i].name);
    suggestion_offer(&suggestion, "pi");
    return FAULT(names, mention, "unknown name '%s'%s", name,
                 suggestion.best ? suggestion_text(names->pool->scope, &suggestion)
                                 : "; define it with let");
}

static Expr name_value(void *context, Mention mention) {
    Names *names = context;
    Pool *pool = names->pool;
    const char *name = mention.name;
    if (names->s_allowed && strcmp(name, "s") == 0)
        return expr_variable(pool, VAR_S);
    int dim;
    const int variable = find_variable(names, name, &dim);
    if (variable >= 0)
        return need_dim(names, mention, dim) ? expr_variable(pool, variable) : ZERO;
    for (int i = 0; i < names->definition_count; i++) {
        if (strcmp(name, names->definitions[i].name) != 0)
            continue;
        if (names->definitions[i].state == DEFINITION_OPEN)
            return FAULT(names, mention, "'%s' is defined in terms of itself", name);
        return definition_value(names, &names->definitions[i]);
    }
    if (strcmp(name, "pi") == 0 || strcmp(name, "e") == 0)
        return expr_number(pool, name[0] == 'p' ? PI : exp(1));
    if (is_function_name(name))
        return FAULT(names, mention, "'%s' is a function: write %s(...)", name, name);
    return unknown_name(names, mention);
}

/* Vectors are sums over the unit-vector variables. */
static Expr vector_value(void *context, const Expr *components, int count) {
    Pool *pool = ((Names *)context)->pool;
    Expr sum = ZERO;
    for (int a = 0; a < count; a++)
        sum = expr_add(pool, sum, expr_mul(pool, components[a], expr_variable(pool, VAR_UNIT + a)));
    return sum;
}

static Expr component(Names *names, Mention mention, Expr vector, int axis) {
    Pool *pool = names->pool;
    const Expr part = expr_partial(pool, vector, VAR_UNIT + axis);
    if (expr_uses(pool, part, VARS_UNIT) || expr_without(pool, vector, VARS_UNIT) != ZERO)
        return FAULT(names, mention, "%s() needs a vector, such as K*grad(u) or [a, b]",
                     mention.name);
    return part;
}

/* Derivatives of the unknown stay in flux form, so that they conserve what they carry. Those of a
 * bare variable become u_x and the like, unless the user `wrote_a_flux`. */
static Expr derivative(Names *names, Mention mention, Expr e, int axis, bool wrote_a_flux) {
    Pool *pool = names->pool;
    e = expr_expand_fluxes(pool, e, "a derivative of a derivative");
    if (expr_uses(pool, e, VARS_SECOND_ORDER | VAR_BIT(VAR_UN)))
        return FAULT(names, mention, "derivatives above the second are not supported");
    if (expr_uses(pool, e, VARS_UNIT))
        return FAULT(names, mention, "%s() needs a scalar, not a vector", mention.name);
    if (pool->nodes[e].degree == DEGREE_NONE)
        return expr_known_derivative(pool, e, axis);
    if (pool->nodes[e].op == OP_VARIABLE && !wrote_a_flux)
        return expr_total_derivative(pool, e, axis);
    return expr_node(pool, OP_FLUX, axis, e, NO_EXPR, NO_EXPR);
}

static Expr operator_value(Names *names, Mention mention, Construct which, const Expr *args) {
    Pool *pool = names->pool;
    if (which == IF)
        return expr_if(pool, args[0], args[1], args[2]);
    if (which <= DZ)
        return need_dim(names, mention, operators[which].dim)
                   ? derivative(names, mention, args[0], (int)which, true)
                   : ZERO;
    names->dim_needed = max_int(names->dim_needed, 2);
    Expr parts[3] = {ZERO, ZERO, ZERO};
    for (int a = 0; a < names->dim; a++) {
        parts[a] = which == GRAD || which == LAPLACE ? derivative(names, mention, args[0], a, false)
                                                     : component(names, mention, args[0], a);
        if (which == DOT)
            parts[a] = expr_mul(pool, parts[a], component(names, mention, args[1], a));
        else if (which != GRAD)
            parts[a] = derivative(names, mention, parts[a], a, which == DIV);
    }
    if (which == GRAD)
        return vector_value(names, parts, names->dim);
    return expr_add(pool, expr_add(pool, parts[0], parts[1]), parts[2]);
}

static Expr call_value(void *context, Mention mention, const Expr *args, int count) {
    Names *names = context;
    const int which = operator_index(mention.name), function = function_index(mention.name);
    if (which < 0 && function < 0)
        return unknown_name(names, mention);
    const int wanted = which >= 0 ? operators[which].arguments : functions[function].arguments;
    const bool comma = count > wanted && has_decimal_comma(mention.at);
    const bool any_count = function == function_index("min") || function == function_index("max");
    if (count < wanted || comma || (count > wanted && !any_count))
        return FAULT(
            names, mention, "%s() takes %d argument%s, not %d%s", mention.name, wanted,
            wanted == 1 ? "" : "s", count,
            comma ? "; for a decimal comma write a point, and after any other comma a space" : "");
    if (which >= 0)
        return operator_value(names, mention, (Construct)which, args);
    Expr value = args[0];
    for (int i = count > 1; i < count; i++)
        value = expr_node(names->pool, OP_CALL, function, value, i ? args[i] : NO_EXPR, NO_EXPR);
    return value;
}

static Expr prime_value(void *context, Mention mention, Expr e) {
    Names *names = context;
    if (names->dim_needed > 1)
        return FAULT(names, mention, "a prime is ambiguous beyond one dimension; write u_x or u_y");
    return derivative(names, mention, e, 0, false);
}

Vocabulary names_vocabulary(Names *names) {
    return (Vocabulary){.pool = names->pool,
                        .context = names,
                        .value = name_value,
                        .is_function = is_function_name,
                        .call = call_value,
                        .prime = prime_value,
                        .vector = vector_value,
                        .vector_length = names->dim,
                        .depth = &names->depth};
}
