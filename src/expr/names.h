/* What the names in an expression mean: variables, functions, operators and definitions. */
#pragma once

#include "base/text.h"
#include "expr/expr.h"

enum { MAX_NESTING = 200, MAX_ARGUMENTS = 16 };

/* A `let`. It is parsed when first used, so the order of definitions is free. */
typedef struct {
    const char *name;
    Source source;
    enum { DEFINITION_NEW, DEFINITION_OPEN, DEFINITION_PARSED } state;
    Expr value;
    int dim_needed;
} Definition;

typedef struct {
    Pool *pool;
    int dim;
    Definition *definitions;
    int definition_count;
    bool s_allowed; /* in a grid map */
    int dim_needed; /* the least dimension that the names met so far ask for */
    int depth;
} Names;

/* A name where it stands in the user's text. */
typedef struct {
    const char *name;
    Source source;
    const char *at;
} Mention;

/* Is the name taken by a variable, so that no definition may have it? */
bool is_reserved_name(const char *name);
bool is_function_name(const char *name);

Expr definition_value(Names *names, Definition *definition);
Expr name_value(Names *names, Mention mention);
Expr call_value(Names *names, Mention mention, const Expr *args, int count);

/* Vectors are sums over the unit-vector variables. */
Expr vector_value(Pool *pool, const Expr *components, int count);
