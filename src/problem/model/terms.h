/* The terms of one typed equation that hold derivatives. */
#pragma once

#include "problem/model/problem.h"

typedef struct {
    const Problem *problem;
    Expr equation;
    int flux_count;
    Expr flux[MAX_FLUXES];
} EquationTerms;

bool list_terms(const Problem *problem, Expr equation, Source source, EquationTerms *terms);

/* The coefficient of the second derivative of an unknown along two axes, flux forms included. */
Expr second_order_coefficient(const EquationTerms *terms, int field, int a, int b);
/* The same for a first derivative, where it stands bare or is all that a flux form holds of it. */
bool has_first_derivative(const EquationTerms *terms, int field);
