/* Reads the user's expressions and equations. After an error the result is meaningless. */
#pragma once

#include "expr/names.h"

/* A scalar. */
Expr parse_expression(Names *names, Source source);
/* LHS = RHS, as LHS - RHS. */
Expr parse_equation(Names *names, Source source);
/* An expression with a finite constant value. */
bool parse_constant(Names *names, Source source, double *value);
/* The same, with no definitions at hand. 0 after an error. */
double number_of(Scope *scope, Source source);
