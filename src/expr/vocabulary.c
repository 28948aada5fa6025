#include "expr/calculus.h"
#include "expr/definitions.h"
#include "expr/expr.h"
#include "expr/functions.h"
#include "expr/lexer.h"
#include "expr/operators.h"
#include "expr/parse.h"
#include "expr/ranges.h"
#include "expr/variables.h"

#include <string.h>

/* The calls that a DomainCall answers, and which of their arguments names a place. */
static const struct {
    const char *name;
    int place;
} domain_calls[] = {{"in", 0},
                    {"integral", -1},
                    {"boundary_integral", 1},
                    {"at", -1},
                    {"maximum", 1},
                    {"minimum", 1},
                    {"average", 1},
                    {"other", -1},
                    {"flux", 1},
                    {"at_maximum", 2},
                    {"at_minimum", 2},
                    {"time_integral", -1},
                    {"time_maximum", -1},
                    {"time_minimum", -1}};

#define FAULT(names, mention, ...)                                                                 \
    (record_error_at((names)->pool->scope, (mention).source, (mention).at, __VA_ARGS__),           \
     scalar_value(ZERO))

static int domain_call_index(const char *name) {
    for (int i = 0; i < COUNT_OF(domain_calls); i++)
        if (strcmp(name, domain_calls[i].name) == 0)
            return i;
    return -1;
}

/* A definition with arguments hides a function of its name. */
static Definition *callable(const Names *names, const char *name) {
    Definition *definition = definition_named(names, name);
    return definition && definition->argument_count ? definition : NULL;
}

static int place_argument(void *context, const char *name) {
    const int call = callable(context, name) ? -1 : domain_call_index(name);
    return call < 0 ? -1 : domain_calls[call].place;
}

static bool is_function_name(void *context, const char *name) {
    return find_operation(name) || function_index(name) >= 0 || domain_call_index(name) >= 0 ||
           callable(context, name);
}

Value definition_value(Names *names, Definition *definition) {
    const Vocabulary words = names_vocabulary(names);
    return plain_definition(names, &words, definition);
}

static Expr real_variable(const Names *names, int kind, int field) {
    Pool *pool = names->pool;
    Expr sum = ZERO;
    if (kind != VAR_UN || !(names->has_normal || names->coordinates == POLAR))
        return expr_variable(pool, variable_of_field(kind, field));
    for (int a = 0; a < names->dim; a++)
        sum = expr_add(pool, sum,
                       expr_mul(pool,
                                expr_mul(pool, per_length(pool, names->coordinates, a),
                                         expr_variable(pool, VAR_NORMAL + a)),
                                expr_variable(pool, variable_of_field(VAR_UX + a, field))));
    return sum;
}

static Value variable_value(const Names *names, int variable) {
    const int kind = variable_kind(variable), unknown = variable_field(variable);
    if (kind < VAR_U || !names->is_complex)
        return scalar_value(real_variable(names, kind, unknown));
    return complex_scalar(real_variable(names, kind, 2 * unknown),
                          real_variable(names, kind, 2 * unknown + 1));
}

static Value built_in_value(Names *names, Mention mention) {
    Pool *pool = names->pool;
    const char *name = mention.name;
    const bool is_normal = strcmp(name, "normal") == 0;
    if (strcmp(name, "pi") == 0 || strcmp(name, "e") == 0)
        return scalar_value(expr_number(pool, name[0] == 'p' ? PI : exp(1)));
    if (strcmp(name, "i") == 0)
        return complex_scalar(ZERO, ONE);
    if (strcmp(name, "t") == 0 && names->has_time)
        return scalar_value(expr_parameter(pool, TIME_PARAMETER));
    if (is_normal || strcmp(name, "identity") == 0) {
        const int size = is_normal ? names->dim : tensor_size(names);
        Value v = is_normal ? zero_vector(size) : zero_tensor(size, size);
        for (int a = 0; a < size; a++)
            v.e[is_normal ? a : a * (size + 1)] =
                is_normal ? expr_variable(pool, VAR_NORMAL + a) : ONE;
        return v;
    }
    if (is_function_name(names, name))
        return FAULT(names, mention, "'%s' is a function: write %s(...)", name, name);
    return unknown_name(names, mention);
}

/* The definition that a name has as its stem, up to `mark`; or NULL. */
static Definition *definition_before(Names *names, const char *name, const char *mark) {
    return mark ? definition_named(names,
                                   text_trimmed(names->pool->scope, name, (size_t)(mark - name)))
                : NULL;
}

static bool find_component(Names *names, const char *name, Value *component) {
    Scope *scope = names->pool->scope;
    const char *mark = strrchr(name, '_');
    Definition *field = definition_before(names, name, mark);
    const Value v = field && field->is_field && field->state != DEFINITION_OPEN
                        ? definition_value(names, field)
                        : scalar_value(ZERO);
    for (int k = 0; mark && v.rank && k < value_count(&v); k++)
        if (strcmp(mark + 1, component_suffix(scope, names->coordinates, v.rank, v.rows, v.columns,
                                              k)) == 0) {
            *component = complex_scalar(v.e[k], v.im[k]);
            return true;
        }
    return false;
}

static Value name_value(void *context, Mention mention);

/* With w = [u, v], w_t is [u_t, v_t]; and so for each ending that an unknown takes. */
static bool find_vector_derivative(Names *names, Mention mention, Value *derivative) {
    Scope *scope = names->pool->scope;
    const char *mark = strrchr(mention.name, '_');
    Definition *stem = definition_before(names, mention.name, mark);
    if (!stem || stem->is_field || stem->argument_count || stem->state == DEFINITION_OPEN)
        return false;
    *derivative = definition_value(names, stem);
    for (int k = 0; derivative->rank == 1 && k < derivative->rows; k++) {
        const Node node = names->pool->nodes[derivative->e[k]];
        Mention own = mention;
        if (node.op != OP_VARIABLE || variable_kind(node.index) != VAR_U)
            return false;
        own.name = text_format(
            scope, "%s%s",
            names->unknowns[variable_field(node.index) / (names->is_complex ? 2 : 1)], mark);
        if (find_variable(names, cartesian_spelling(scope, names->coordinates, own.name),
                          &(int){0}) < 0)
            return false;
        const Value part = name_value(names, own);
        derivative->e[k] = part.e[0];
        derivative->im[k] = part.im[0];
    }
    return derivative->rank == 1;
}

static Value name_value(void *context, Mention mention) {
    Names *names = context;
    const char *name = mention.name;
    if (names->s_allowed && strcmp(name, "s") == 0)
        return scalar_value(expr_variable(names->pool, VAR_S));
    Definition *definition = callable(names, name) ? NULL : definition_named(names, name);
    if (argument_named(names, name))
        return *argument_named(names, name);
    if (definition && definition->state == DEFINITION_OPEN)
        return FAULT(names, mention, "'%s' is defined in terms of itself", name);
    if (definition)
        return definition_value(names, definition);
    if (argument_within(names, name))
        return FAULT(names, mention,
                     "%s is an argument here; write its derivative as dx(%s) or grad(%s)",
                     argument_within(names, name), argument_within(names, name),
                     argument_within(names, name));
    int dim;
    int variable = find_variable(names, name, &dim);
    const char *spelt = cartesian_spelling(names->pool->scope, names->coordinates, name);
    const bool is_unknown = variable >= 0 && variable_kind(variable) == VAR_U;
    if (names->coordinates == POLAR && variable >= 0 && !is_unknown &&
        strchr("xy", name[strlen(name) - 1]))
        return FAULT(names, mention,
                     "in polar coordinates write r and theta, as in r*cos(theta) or u_r");
    if (!is_unknown)
        variable = find_variable(names, spelt, &dim);
    Value component;
    if (variable < 0)
        return find_component(names, name, &component) ||
                       find_vector_derivative(names, mention, &component)
                   ? component
                   : built_in_value(names, mention);
    if (is_rate(variable) && !names->has_time)
        return FAULT(names, mention,
                     "'%s' is a time derivative; give --time T, or --time steady to drop it", name);
    return need_dim(names, mention, dim) ? variable_value(names, variable) : scalar_value(ZERO);
}

/* For a known function, once the domain is known. */
static bool may_be_negative(const Pool *pool, Expr e) {
    if (expr_uses(pool, e, ~(pool->extent.dim ? VARS_SPACE : 0)))
        return false;
    WORK_SCOPE(work, pool->scope);
    Ranger *ranger = ranger_create(&work, pool, e);
    const Ranges whole = whole_extent(pool);
    const double least = ranger ? enclose(ranger, &whole).values.low : 0;
    return least < 0 && isfinite(least);
}

static Value function_value(Names *names, Mention mention, int function, const Arguments *args) {
    for (int i = 0; i < args->count; i++)
        if (args->value[i].rank)
            return FAULT(names, mention, "%s() needs a scalar, not %s", mention.name,
                         shape_text(names->pool->scope, &args->value[i]));
    const char *name = functions[function].name;
    Expr spike = ONE;
    for (int i = 0; function == FUNCTION_DELTA && i < args->count; i++)
        spike = expr_mul(names->pool, spike,
                         expr_call(names->pool, name, args->value[i].e[0], NO_EXPR));
    if (function == FUNCTION_DELTA && !value_is_complex(args->value))
        return scalar_value(spike);
    Value z = args->value[0];
    if (function == FUNCTION_POW)
        return complex_power(names->pool, z, args->value[1]);
    const bool is_root = strcmp(name, "sqrt") == 0;
    if (names->is_complex && (is_root || strcmp(name, "log") == 0) && !value_is_complex(&z) &&
        may_be_negative(names->pool, z.e[0]))
        return complex_scalar(
            formula_of(names->pool, is_root ? "if(x > 0, sqrt(x), 0)" : "log(abs(x))", z.e[0],
                       ZERO),
            formula_of(names->pool, is_root ? "if(x < 0, sqrt(-x), 0)" : "pi*(x < 0)", z.e[0],
                       ZERO));
    for (int i = 0; i < args->count; i++)
        if (value_is_complex(&args->value[i]))
            return complex_function(names->pool, name, z, &z)
                       ? z
                       : FAULT(names, mention,
                               "%s() takes no complex value; use real(), imag() or abs()",
                               mention.name);
    Expr value = args->value[0].e[0];
    for (int i = args->count > 1; i < args->count; i++)
        value = expr_node(names->pool, OP_CALL, function, value, i ? args->value[i].e[0] : NO_EXPR,
                          NO_EXPR);
    return scalar_value(value);
}

/* maximum(a, b) is also NumPy's name for max(a, b). In a measure, b is a place if it is in quotes,
 * is a name with no meaning, or is a test of x, y and z. Otherwise this reads it as a value. */
static Arguments settle_place(Names *names, Arguments args) {
    const char *text = args.place.text;
    const Vocabulary words = names_vocabulary(names);
    const bool may_be_place = names->in_measure && args.count == 2;
    Trial trial;
    trial_begin(names->pool->scope, &trial);
    const Value value = grammar_expression(&words, args.place);
    if (!trial_end(&trial, may_be_place && (is_name(text) || strchr("\"'", *text) ||
                                            strncmp(text, "between", strlen("between")) == 0)
                               ? EXCUSE_INPUT
                               : EXCUSE_NOTHING))
        return args;
    const Node *node = &names->pool->nodes[value.e[0]];
    if (!may_be_place || node->op < OP_LESS || node->uses & ~VARS_SPACE) {
        args.value[1] = value;
        args.place = (Source){0};
    }
    return args;
}

static Value built_in_call(Names *names, Mention mention, const Arguments *args) {
    const Operation *operation = find_operation(mention.name);
    const int function = function_index(mention.name), count = args->count;
    if (domain_call_index(mention.name) >= 0 && (function < 0 || count == 1 || args->place.text))
        return names->domain_call ? names->domain_call(names, mention, args)
                                  : FAULT(names, mention, "%s() cannot be used here", mention.name);
    if (!operation && function < 0)
        return unknown_name(names, mention);
    const int wanted = operation ? operation->arguments : functions[function].arguments;
    const bool comma =
        count > wanted && function != FUNCTION_DELTA && has_decimal_comma(mention.at);
    const bool any_count = function == function_index("min") || function == function_index("max") ||
                           function == FUNCTION_DELTA;
    if (count < wanted || comma || (count > wanted && !any_count))
        return FAULT(
            names, mention, "%s() takes %d argument%s, not %d%s", mention.name, wanted,
            wanted == 1 ? "" : "s", count,
            comma ? "; for a decimal comma write a point, and after any other comma a space" : "");
    if (operation && operation->is_linear && value_is_complex(args->value)) {
        const Value re = real_part(args->value[0]), im = imaginary_part(args->value[0]);
        const Value of_re = operation->apply(names, mention, &re);
        return value_of_parts(of_re, operation->apply(names, mention, &im));
    }
    return operation ? operation->apply(names, mention, args->value)
                     : function_value(names, mention, function, args);
}

static Value call_value(void *context, Mention mention, const Arguments *args) {
    Names *names = context;
    const Vocabulary words = names_vocabulary(names);
    if (callable(names, mention.name))
        return call_definition(names, &words, callable(names, mention.name), mention, args);
    if (!args->place.text || function_index(mention.name) < 0)
        return built_in_call(names, mention, args);
    const Arguments settled = settle_place(names, *args);
    return built_in_call(names, mention, &settled);
}

static Value prime_value(void *context, Mention mention, Value v) {
    return prime_of(context, mention, v);
}

Vocabulary names_vocabulary(Names *names) {
    return (Vocabulary){.pool = names->pool,
                        .context = names,
                        .value = name_value,
                        .is_function = is_function_name,
                        .call = call_value,
                        .power = complex_power,
                        .prime = prime_value,
                        .place_argument = place_argument,
                        .pads = names->pads,
                        .depth = &names->depth};
}
