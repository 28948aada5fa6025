/* Recursive descent. From the loosest: || && comparisons +- * / signs powers. */
#include "expr/grammar.h"

#include "expr/expr.h"
#include "expr/lexer.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

typedef struct {
    const Vocabulary *words;
    Pool *pool;
    Source source;
    Token token;
} Parser;

/* Records the error and ends the text, so that every loop stops. */
#define FAULT(p, ...)                                                                              \
    (record_error_at((p)->pool->scope, (p)->source, (p)->token.start, __VA_ARGS__),                \
     (p)->token.kind = TOKEN_END, scalar_value(ZERO))

static void advance(Parser *p) {
    p->token = next_token(p->token.end);
    if (failed(p->pool->scope))
        p->token.kind = TOKEN_END;
}

static bool accept(Parser *p, int kind) {
    if (p->token.kind != kind)
        return false;
    advance(p);
    return true;
}

/* Names the likely cause of a token that does not fit. */
static Value unexpected(Parser *p, const char *wanted) {
    const char *at = p->token.start;
    const int length = (int)(p->token.end - at > 30 ? 30 : p->token.end - at);
    switch (p->token.kind) {
    case TOKEN_END: return FAULT(p, "expected %s, but the text ends", wanted);
    case TOKEN_NUMBER:
    case TOKEN_IMAGINARY:
    case TOKEN_NAME:
    case TOKEN_PREFIX:
    case '(':
        return FAULT(p, "an operator is missing before '%.*s'; write * for a product, and no units",
                     length, at);
    case '=': return FAULT(p, "expected %s, not '='; to compare, write ==", wanted);
    case ',':
        if (at > p->source.text && isdigit((unsigned char)at[-1]) && isdigit((unsigned char)at[1]))
            return FAULT(p, "this looks like a decimal comma; write a point, as in 0.5");
        break;
    default: break;
    }
    return FAULT(p, "expected %s, not '%.*s'", wanted, length, at);
}

static Value disjunction(Parser *p);
static Value signed_factor(Parser *p);
static Value primary(Parser *p);

static bool enter(Parser *p) {
    if (++*p->words->depth > MAX_NESTING)
        (void)FAULT(p, "the expression is nested deeper than the limit of %d", MAX_NESTING);
    return !failed(p->pool->scope);
}

static Value misfit(Parser *p, Token sign, const Value *a, const Value *b) {
    Scope *scope = p->pool->scope;
    const bool are_vectors = sign.kind == '*' && a->rank == 1 && b->rank == 1;
    p->token = sign;
    return FAULT(p, "'%.*s' cannot join %s and %s%s", (int)(sign.end - sign.start), sign.start,
                 shape_text(scope, a), shape_text(scope, b),
                 are_vectors ? "; write dot(a, b)" : "");
}

static Value combine(Parser *p, Token sign, Op op, Value a, Value b) {
    Value result;
    return value_binary(p->pool, op, a, b, p->words->pads, &result) ? result
                                                                    : misfit(p, sign, &a, &b);
}

/* The text up to the next comma or bracket that closes the call. */
static Source take_place(Parser *p) {
    const char *start = p->token.start, *end = start;
    for (int depth = 0; *end && (depth || !strchr(",)", *end)); end++) {
        const char *closing = end == start && strchr("\"'", *end) ? strchr(end + 1, *end) : NULL;
        depth += (*end == '(' || *end == '[') - (*end == ')' || *end == ']');
        end = closing ? closing : end;
    }
    p->token.end = end;
    advance(p);
    return source_part(p->pool->scope, p->source, start, (size_t)(end - start));
}

static void list_until(Parser *p, int closer, int place, Arguments *list) {
    list->count = 0;
    list->place = (Source){0};
    do {
        list->value[list->count] = scalar_value(ZERO);
        if (list->count == place)
            list->place = take_place(p);
        else
            list->value[list->count] = disjunction(p);
    } while (++list->count < MAX_ARGUMENTS && accept(p, ','));
    if (!accept(p, closer))
        unexpected(p, closer == ')' ? "')'" : "']'");
}

static Value with_primes(Parser *p, Value value) {
    while (p->token.kind == '\'' || p->token.kind == TOKEN_SECOND) {
        const Mention prime = {"dx", p->source, p->token.start};
        for (int k = p->token.kind == '\'' ? 1 : 2; k > 0; k--)
            value = p->words->prime(p->words->context, prime, value);
        advance(p);
    }
    return value;
}

static Value named(Parser *p) {
    const Vocabulary *words = p->words;
    const Token token = p->token;
    const Mention mention = {token.name, p->source, token.start};
    Arguments args = {.count = 1};
    advance(p);
    if (token.kind == TOKEN_PREFIX) {
        args.value[0] = enter(p) ? primary(p) : scalar_value(ZERO);
        --*p->words->depth;
        return words->call(words->context, mention, &args);
    }
    if (!words->is_function(words->context, token.name) || !accept(p, '('))
        return with_primes(p, words->value(words->context, mention));
    list_until(p, ')',
               words->place_argument ? words->place_argument(words->context, token.name) : -1,
               &args);
    return with_primes(p, words->call(words->context, mention, &args));
}

/* A list of scalars is a vector, and a list of vectors has them as the rows of a tensor. */
static Value bracketed(Parser *p) {
    const Token bracket = p->token;
    Arguments items;
    advance(p);
    list_until(p, ']', -1, &items);
    const Value *first = &items.value[0];
    Value list = first->rank ? zero_tensor(items.count, first->rows) : zero_vector(items.count);
    for (int i = 0; i < items.count; i++) {
        const Value *item = &items.value[i];
        if (item->rank != first->rank || item->rows != first->rows || item->rank > 1 ||
            value_count(&list) > MAX_COMPONENTS) {
            p->token = bracket;
            return FAULT(p,
                         "a list holds scalars, or vectors of one length, and %d numbers at most",
                         MAX_COMPONENTS);
        }
        for (int c = 0; c < item->rows; c++) {
            list.e[i * item->rows + c] = item->e[c];
            list.im[i * item->rows + c] = item->im[c];
        }
    }
    return list;
}

static Value primary(Parser *p) {
    if (p->token.kind == TOKEN_NAME || p->token.kind == TOKEN_PREFIX)
        return named(p);
    if (p->token.kind == '[')
        return bracketed(p);
    if (accept(p, '(')) {
        const Value inner = disjunction(p);
        return accept(p, ')') ? with_primes(p, inner) : unexpected(p, "')'");
    }
    const bool is_imaginary = p->token.kind == TOKEN_IMAGINARY;
    if (p->token.kind != TOKEN_NUMBER && !is_imaginary)
        return unexpected(p, "a number, a name or '('");
    if (!isfinite(p->token.value))
        return FAULT(p, "this number is too large");
    const Expr number = expr_number(p->pool, p->token.value);
    advance(p);
    return is_imaginary ? complex_scalar(ZERO, number) : scalar_value(number);
}

static Value power(Parser *p) {
    const Value base = primary(p);
    const Token sign = p->token;
    if (sign.kind != TOKEN_SUPERSCRIPT && sign.kind != '^')
        return base;
    advance(p);
    const Value exponent =
        sign.kind == '^' ? signed_factor(p) : scalar_value(expr_number(p->pool, sign.value));
    if (base.rank || exponent.rank)
        return misfit(p, sign, &base, &exponent);
    return p->words->power(p->pool, base, exponent);
}

static Value signed_factor(Parser *p) {
    const Token sign = p->token;
    Value value = scalar_value(ZERO);
    if (!enter(p)) {
        p->token.kind = TOKEN_END;
    } else if (accept(p, '-')) {
        value = signed_factor(p);
        for (int i = 0; i < value_count(&value); i++) {
            value.e[i] = expr_neg(p->pool, value.e[i]);
            value.im[i] = expr_neg(p->pool, value.im[i]);
        }
    } else if (accept(p, '!')) {
        value = combine(p, sign, OP_EQUAL, signed_factor(p), value);
    } else {
        value = accept(p, '+') ? signed_factor(p) : power(p);
    }
    --*p->words->depth;
    return value;
}

/* operand (a operand | b operand)*, from the left. */
static Value chain(Parser *p, Value (*operand)(Parser *), int a, Op for_a, int b, Op for_b) {
    Value value = operand(p);
    while (p->token.kind == a || p->token.kind == b) {
        const Token sign = p->token;
        advance(p);
        value = combine(p, sign, sign.kind == a ? for_a : for_b, value, operand(p));
    }
    return value;
}

static Value product(Parser *p) {
    return chain(p, signed_factor, '*', OP_MUL, '/', OP_DIV);
}

static Value sum(Parser *p) {
    return chain(p, product, '+', OP_ADD, '-', OP_SUB);
}

static bool is_comparison(int kind) {
    return kind == '<' || kind == '>' || (kind >= TOKEN_LESS_EQUAL && kind <= TOKEN_UNEQUAL);
}

static Value comparison(Parser *p) {
    const Value left = sum(p);
    const Token sign = p->token;
    if (!is_comparison(sign.kind))
        return left;
    advance(p);
    const Value right = sum(p);
    if (is_comparison(p->token.kind))
        return FAULT(p, "a chain of comparisons is ambiguous; write a < x && x < b");
    switch (sign.kind) {
    case '<': return combine(p, sign, OP_LESS, left, right);
    case '>': return combine(p, sign, OP_LESS, right, left);
    case TOKEN_LESS_EQUAL: return combine(p, sign, OP_LESS_EQUAL, left, right);
    case TOKEN_GREATER_EQUAL: return combine(p, sign, OP_LESS_EQUAL, right, left);
    case TOKEN_EQUAL: return combine(p, sign, OP_EQUAL, left, right);
    default:
        return combine(p, sign, OP_EQUAL, combine(p, sign, OP_EQUAL, left, right),
                       scalar_value(ZERO));
    }
}

static Value conjunction(Parser *p) {
    return chain(p, comparison, TOKEN_AND, OP_AND, TOKEN_AND, OP_AND);
}

static Value disjunction(Parser *p) {
    return chain(p, conjunction, TOKEN_OR, OP_OR, TOKEN_OR, OP_OR);
}

static Value parse(const Vocabulary *words, Source source, bool equation) {
    Parser p = {.words = words, .pool = words->pool, .source = source, .token.end = source.text};
    advance(&p);
    Value value = disjunction(&p);
    const Token sign = p.token;
    if (equation && !accept(&p, '='))
        return unexpected(&p, "an equation with '='");
    if (equation)
        value = combine(&p, sign, OP_SUB, value, disjunction(&p));
    return p.token.kind == TOKEN_END ? value : unexpected(&p, "an operator");
}

Value grammar_expression(const Vocabulary *words, Source source) {
    return parse(words, source, false);
}

Value grammar_equation(const Vocabulary *words, Source source) {
    return parse(words, source, true);
}
