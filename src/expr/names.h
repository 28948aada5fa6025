/* The names that a problem has defined, and what else the meaning of a name depends on. */
#pragma once

#include "expr/coordinates.h"
#include "expr/grammar.h"

/* A `let`. It is parsed when first used, so the order of definitions is free.
 * Data from a file and parameters are given their values, and have no text to parse. */
typedef struct {
    const char *name;
    Source source;
    enum { DEFINITION_NEW, DEFINITION_OPEN, DEFINITION_PARSED, DEFINITION_GIVEN } state;
    Value value;
    int dim_needed;
    const char *const *arguments; /* their names; with any, the text is parsed at each call */
    int argument_count;
    bool is_field; /* so its components have names, as q_x */
} Definition;

/* The call of a definition whose text is being parsed. */
typedef struct {
    const Definition *definition;
    const Arguments *arguments;
} Call;

typedef struct Names Names;

/* The calls that need to know the domain: in(), and in a measure integral() and its like. */
typedef Value DomainCall(Names *names, Mention mention, const Arguments *args);

struct Names {
    Pool *pool;
    int dim;
    bool pads;       /* see values_fit */
    bool has_normal; /* so that u_n is written as dot(normal, grad(u)) */
    bool has_time;
    Coordinates coordinates;
    bool is_complex; /* unknown k is field 2k plus i times field 2k + 1 */
    DomainCall *domain_call;
    void *domain;
    Definition *definitions;
    int definition_count;
    const char *const *unknowns; /* their names; NULL for the one unknown u */
    int unknown_count;
    bool has_frozen_parameter; /* a constant was worked out from the present value of one */
    bool has_derivative_of_data, keeps_derivatives_of_data; /* the second, in flux form */
    bool s_allowed;                                         /* in a grid map */
    int dim_needed; /* the least dimension that the names met so far ask for */
    int depth;
    Call call;
    int calls;       /* of definitions, so far */
    bool in_measure; /* so maximum() may take a place */
};
