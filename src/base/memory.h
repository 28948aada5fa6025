/* How much memory a run may take. */
#pragma once

#include <stddef.h>

/* For one of `sharers` processes that draw on the same machine or control group. */
size_t memory_limit(int sharers);
