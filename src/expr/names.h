/* What the names in an expression mean: variables, functions, operators and definitions. */
#pragma once

#include "expr/grammar.h"

/* A `let`. It is parsed when first used, so the order of definitions is free.
 * Data from a file and parameters are given their values, and have no text to parse. */
typedef struct {
    const char *name;
    Source source;
    enum { DEFINITION_NEW, DEFINITION_OPEN, DEFINITION_PARSED, DEFINITION_GIVEN } state;
    Expr value;
    int dim_needed;
} Definition;

typedef struct {
    Pool *pool;
    int dim;
    Definition *definitions;
    int definition_count;
    const char *const *unknowns; /* their names; NULL for the one unknown u */
    int unknown_count;
    bool has_frozen_parameter; /* a constant was worked out from the present value of one */
    bool s_allowed;            /* in a grid map */
    int dim_needed;            /* the least dimension that the names met so far ask for */
    int depth;
} Names;

/* Is the name taken by a variable, so that no definition may have it? */
bool is_reserved_name(const char *name);

Vocabulary names_vocabulary(Names *names);
Expr definition_value(Names *names, Definition *definition);
