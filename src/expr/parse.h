/* Reads the user's expressions and equations. After an error the result is meaningless. */
#pragma once

#include "expr/names.h"
#include "expr/variables.h"

#include <complex.h>

/* Each is LHS - RHS. */
typedef struct {
    int count;
    Expr e[MAX_UNKNOWNS];
    Source source[MAX_UNKNOWNS];
} Equations;

/* Adds to the list the components of all the equations, which semicolons separate. A complex one
 * gives its real and its imaginary part. */
bool parse_equations(Names *names, Source source, Equations *list);

Value parse_value(Names *names, Source source);
/* A scalar. */
Expr parse_expression(Names *names, Source source);
/* LHS = RHS, as LHS - RHS. */
Expr parse_equation(Names *names, Source source);
/* An expression with a finite constant value. */
bool parse_constant(Names *names, Source source, double *value);
/* The same, with no definitions at hand. 0 after an error. */
double number_of(Scope *scope, Source source);
double complex complex_number_of(Scope *scope, Source source);

/* Does the text hold i, or a number such as 2i? */
bool mentions_i(const Names *names, Source source);

/* vocabulary.c: what the names in an expression mean: variables, functions, operators and
 * definitions. */

Vocabulary names_vocabulary(Names *names);

Value definition_value(Names *names, Definition *definition);
