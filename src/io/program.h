/* Starts other programs, with no shell. */
#pragma once

#include "base/scope.h"

#include <stdio.h>

bool is_on_path(Scope *scope, const char *program);

/* The list of arguments ends with NULL, and begins with the name. With `takes_errors`, those go to
 * the output too. False with no error if the program ran and failed. */
bool start_program(Scope *scope, const char *const *arguments, FILE *input, FILE *output,
                   bool takes_errors);
