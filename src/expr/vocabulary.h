/* What the names in an expression mean: variables, functions, operators and definitions. */
#pragma once

#include "expr/names.h"

/* Is the name taken by a variable, so that no definition may have it? */
bool is_reserved_name(const Names *names, const char *name);

Vocabulary names_vocabulary(Names *names);

Value definition_value(Names *names, Definition *definition);
