/* The grammar of expressions and equations. After an error the result is meaningless. */
#pragma once

#include "expr/names.h"

/* A scalar or a vector. */
Expr parse_term(Names *names, Source source);
/* A scalar. */
Expr parse_expression(Names *names, Source source);
/* LHS = RHS, as LHS - RHS. */
Expr parse_equation(Names *names, Source source);
/* An expression with a finite constant value. */
bool parse_constant(Names *names, Source source, double *value);
