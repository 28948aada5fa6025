/* The names of the coordinates, the unknowns and their derivatives. */
#pragma once

#include "expr/names.h"

/* The variable of that name, and the dimension that it needs; -1 if there is none. */
int find_variable(const Names *names, const char *name, int *dim);
bool is_rate(int variable);
/* Is the name taken by a variable, so that no definition may have it? */
bool is_reserved_name(const Names *names, const char *name);

/* Refuses a name, with a guess at what was meant. */
Value unknown_name(Names *names, Mention mention);
