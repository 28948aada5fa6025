/* The process's side of a run: signals, and messages on standard error. */
#pragma once

#include "base/scope.h"

/* A context in which Ctrl-C interrupts the run, and each warning is printed once. */
Context console_context(void);
/* For a process that cannot stop alone. */
void console_end_at_interrupt(void);
/* For the members of a team that do not lead it. */
void console_keep_silent(Scope *scope);
/* Prints the error, if there is one, and after Ctrl-C ends the process by that signal. An exit
 * before this call is a library's. */
void console_finish(const Context *context, bool prints);

/* progress.c: a line on standard error that each call replaces, if that is a terminal. */
void progress_show(const char *format, ...) PRINTF_LIKE(1);
void progress_clear(void);
