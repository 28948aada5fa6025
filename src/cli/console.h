/* The process's side of a run: signals, and messages on standard error. */
#pragma once

#include "base/scope.h"

/* A context in which Ctrl-C interrupts the run, and each warning is printed once. */
Context console_context(void);
/* Prints the context's error, if it has one. */
void console_report(const Context *context);
