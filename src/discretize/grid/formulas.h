/* The equation of one node, for each discretization with a narrow stencil. */
#pragma once

#include "expr/expr.h"

typedef struct Site Site;

Expr fd_equation(const Site *site);
Expr compact_equation(const Site *site);
Expr p1_equation(const Site *site);
Expr q1_equation(const Site *site);
Expr supg_equation(const Site *site);
