/* Starts other programs, with no shell. */
#pragma once

#include "base/scope.h"

#include <stdio.h>

bool is_on_path(Scope *scope, const char *program);

/* The list of arguments ends with NULL, and begins with the name. What the program prints, and with
 * `takes_errors` its errors too, is copied to `output`, whose error flag shows a failed write. An
 * interrupt ends the program. False with no error if it ran and failed. */
bool start_program(Scope *scope, const char *const *arguments, FILE *input, FILE *output,
                   bool takes_errors);
