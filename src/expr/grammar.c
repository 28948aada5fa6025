/* Recursive descent. From the loosest: || && comparisons +- * / signs powers. */
#include "expr/grammar.h"

#include "expr/lexer.h"

#include <ctype.h>
#include <math.h>

typedef struct {
    const Vocabulary *words;
    Pool *pool;
    Source source;
    Token token;
} Parser;

/* Records the error and ends the text, so that every loop stops. */
#define FAULT(p, ...)                                                                              \
    (record_error_at((p)->pool->scope, (p)->source, (p)->token.start, __VA_ARGS__),                \
     (p)->token.kind = TOKEN_END, ZERO)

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
static Expr unexpected(Parser *p, const char *wanted) {
    const char *at = p->token.start;
    const int length = (int)(p->token.end - at > 30 ? 30 : p->token.end - at);
    switch (p->token.kind) {
    case TOKEN_END: return FAULT(p, "expected %s, but the text ends", wanted);
    case TOKEN_NUMBER:
    case TOKEN_NAME:
    case TOKEN_PREFIX:
    case '(':
        return FAULT(p, "an operator is missing before '%.*s'; write * for a product", length, at);
    case '=': return FAULT(p, "expected %s, not '='; to compare, write ==", wanted);
    case ',':
        if (at > p->source.text && isdigit((unsigned char)at[-1]) && isdigit((unsigned char)at[1]))
            return FAULT(p, "this looks like a decimal comma; write a point, as in 0.5");
        break;
    default: break;
    }
    return FAULT(p, "expected %s, not '%.*s'", wanted, length, at);
}

static Expr disjunction(Parser *p);
static Expr signed_factor(Parser *p);
static Expr primary(Parser *p);

static bool enter(Parser *p) {
    if (++*p->words->depth > MAX_NESTING)
        (void)FAULT(p, "the expression is nested deeper than the limit of %d", MAX_NESTING);
    return !failed(p->pool->scope);
}

static int list_until(Parser *p, int closer, Expr *items, int limit) {
    int count = 0;
    do
        items[count++] = disjunction(p);
    while (count < limit && accept(p, ','));
    if (!accept(p, closer))
        unexpected(p, closer == ')' ? "')'" : "']'");
    return count;
}

static Expr with_primes(Parser *p, Expr value) {
    while (p->token.kind == '\'' || p->token.kind == TOKEN_SECOND) {
        const Mention prime = {"dx", p->source, p->token.start};
        for (int k = p->token.kind == '\'' ? 1 : 2; k > 0; k--)
            value = p->words->prime(p->words->context, prime, value);
        advance(p);
    }
    return value;
}

static Expr named(Parser *p) {
    const Vocabulary *words = p->words;
    const Token token = p->token;
    const Mention mention = {token.name, p->source, token.start};
    Expr args[MAX_ARGUMENTS] = {ZERO};
    advance(p);
    if (token.kind == TOKEN_PREFIX) {
        args[0] = enter(p) ? primary(p) : ZERO;
        --*p->words->depth;
        return words->call(words->context, mention, args, 1);
    }
    if (words->is_function(token.name) && accept(p, '('))
        return with_primes(
            p, words->call(words->context, mention, args, list_until(p, ')', args, MAX_ARGUMENTS)));
    return with_primes(p, words->value(words->context, mention));
}

static Expr primary(Parser *p) {
    Expr items[3] = {ZERO};
    if (p->token.kind == TOKEN_NAME || p->token.kind == TOKEN_PREFIX)
        return named(p);
    if (p->token.kind == TOKEN_NUMBER) {
        if (!isfinite(p->token.value))
            return FAULT(p, "this number is too large");
        items[0] = expr_number(p->pool, p->token.value);
        advance(p);
    } else if (accept(p, '(')) {
        list_until(p, ')', items, 1);
        return with_primes(p, items[0]);
    } else if (accept(p, '[')) {
        const int count = list_until(p, ']', items, p->words->vector_length);
        return p->words->vector(p->words->context, items, count);
    } else {
        return unexpected(p, "a number, a name or '('");
    }
    return items[0];
}

static Expr power(Parser *p) {
    Expr base = primary(p);
    if (p->token.kind == TOKEN_SUPERSCRIPT) {
        base = expr_call(p->pool, "pow", base, expr_number(p->pool, p->token.value));
        advance(p);
    } else if (accept(p, '^')) {
        base = expr_call(p->pool, "pow", base, signed_factor(p));
    }
    return base;
}

static Expr signed_factor(Parser *p) {
    Expr value = ZERO;
    if (!enter(p))
        p->token.kind = TOKEN_END;
    else if (accept(p, '-'))
        value = expr_neg(p->pool, signed_factor(p));
    else if (accept(p, '!'))
        value = expr_binary(p->pool, OP_EQUAL, signed_factor(p), ZERO);
    else
        value = accept(p, '+') ? signed_factor(p) : power(p);
    --*p->words->depth;
    return value;
}

/* operand (a operand | b operand)*, from the left. */
static Expr chain(Parser *p, Expr (*operand)(Parser *), int a, Op for_a, int b, Op for_b) {
    Expr value = operand(p);
    while (p->token.kind == a || p->token.kind == b) {
        const Op op = p->token.kind == a ? for_a : for_b;
        advance(p);
        value = expr_binary(p->pool, op, value, operand(p));
    }
    return value;
}

static Expr product(Parser *p) {
    return chain(p, signed_factor, '*', OP_MUL, '/', OP_DIV);
}

static Expr sum(Parser *p) {
    return chain(p, product, '+', OP_ADD, '-', OP_SUB);
}

static bool is_comparison(int kind) {
    return kind == '<' || kind == '>' || (kind >= TOKEN_LESS_EQUAL && kind <= TOKEN_UNEQUAL);
}

static Expr comparison(Parser *p) {
    const Expr left = sum(p);
    const int kind = p->token.kind;
    if (!is_comparison(kind))
        return left;
    advance(p);
    const Expr right = sum(p);
    if (is_comparison(p->token.kind))
        return FAULT(p, "a chain of comparisons is ambiguous; write a < x && x < b");
    switch (kind) {
    case '<': return expr_binary(p->pool, OP_LESS, left, right);
    case '>': return expr_binary(p->pool, OP_LESS, right, left);
    case TOKEN_LESS_EQUAL: return expr_binary(p->pool, OP_LESS_EQUAL, left, right);
    case TOKEN_GREATER_EQUAL: return expr_binary(p->pool, OP_LESS_EQUAL, right, left);
    case TOKEN_EQUAL: return expr_binary(p->pool, OP_EQUAL, left, right);
    default:
        return expr_binary(p->pool, OP_EQUAL, expr_binary(p->pool, OP_EQUAL, left, right), ZERO);
    }
}

static Expr conjunction(Parser *p) {
    return chain(p, comparison, TOKEN_AND, OP_AND, TOKEN_AND, OP_AND);
}

static Expr disjunction(Parser *p) {
    return chain(p, conjunction, TOKEN_OR, OP_OR, TOKEN_OR, OP_OR);
}

static Expr parse(const Vocabulary *words, Source source, bool equation) {
    Parser p = {.words = words, .pool = words->pool, .source = source, .token.end = source.text};
    advance(&p);
    Expr value = disjunction(&p);
    if (equation && !accept(&p, '='))
        return unexpected(&p, "an equation with '='");
    if (equation)
        value = expr_sub(p.pool, value, disjunction(&p));
    return p.token.kind == TOKEN_END ? value : unexpected(&p, "an operator");
}

Expr grammar_expression(const Vocabulary *words, Source source) {
    return parse(words, source, false);
}

Expr grammar_equation(const Vocabulary *words, Source source) {
    return parse(words, source, true);
}
