/* The names of the unknowns, and the known functions that are given for them. */
#pragma once

#include "problem/model/problem.h"

bool read_unknowns(Scope *scope, Source source, Problem *problem);

/* Gives each unknown two fields. */
bool make_complex(Names *names, Problem *problem);

/* Reads 'a = ...; b = ...', a vector with a part for each unknown, or for one unknown a scalar.
 * What is not given stays as it is. `rates` takes 'a_t = ...', and may be NULL. */
bool read_known_functions(Names *names, Source source, Expr *values, Expr *rates);
/* An expression in x, y, z and t. */
Expr read_known_function(Names *names, Source source);

/* Has it an = that is no part of a comparison? */
bool is_assignment(const char *text);
