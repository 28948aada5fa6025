/* The grammar of expressions and equations. What the names mean is up to a vocabulary.
 * After an error the result is meaningless. */
#pragma once

#include "base/text.h"
#include "expr/value.h"

enum { MAX_NESTING = 200, MAX_ARGUMENTS = 16 };

/* A name where it stands in the text. */
typedef struct {
    const char *name;
    Source source;
    const char *at;
} Mention;

/* The arguments of a call. */
typedef struct {
    Value value[MAX_ARGUMENTS];
    int count;
    Source place; /* one that names a part of the domain, and is left as text */
} Arguments;

typedef struct {
    Pool *pool;
    void *context;
    Value (*value)(void *context, Mention mention);
    bool (*is_function)(void *context, const char *name);
    Value (*call)(void *context, Mention mention, const Arguments *args);
    Value (*power)(Pool *pool, Value base, Value exponent);
    /* Text of our own may leave out these two. The first is for u'. The second gives the number of
     * the argument of a function that names a place, or -1. */
    Value (*prime)(void *context, Mention mention, Value v);
    int (*place_argument)(void *context, const char *name);
    bool pads;  /* see values_fit */
    int *depth; /* of the nesting, which goes on through definitions */
} Vocabulary;

Value grammar_expression(const Vocabulary *words, Source source);
/* LHS = RHS, as LHS - RHS. */
Value grammar_equation(const Vocabulary *words, Source source);
