/* A line on standard error that each call replaces, if that is a terminal. */
#pragma once

#include "base/scope.h"

void progress_show(const char *format, ...) PRINTF_LIKE(1);
void progress_clear(void);
