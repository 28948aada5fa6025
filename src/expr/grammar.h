/* The grammar of expressions and equations. What the names mean is up to a vocabulary.
 * After an error the result is meaningless. */
#pragma once

#include "base/text.h"
#include "expr/expr.h"

enum { MAX_NESTING = 200, MAX_ARGUMENTS = 16 };

/* A name where it stands in the text. */
typedef struct {
    const char *name;
    Source source;
    const char *at;
} Mention;

typedef struct {
    Pool *pool;
    void *context;
    Expr (*value)(void *context, Mention mention);
    bool (*is_function)(const char *name);
    Expr (*call)(void *context, Mention mention, const Expr *args, int count);
    /* For u' and [a, b]. Text of our own, which has neither, may leave them out. */
    Expr (*prime)(void *context, Mention mention, Expr e);
    Expr (*vector)(void *context, const Expr *components, int count);
    int vector_length;
    int *depth; /* of the nesting, which goes on through definitions */
} Vocabulary;

Expr grammar_expression(const Vocabulary *words, Source source);
/* LHS = RHS, as LHS - RHS. */
Expr grammar_equation(const Vocabulary *words, Source source);
