/* How much memory a run may take. */
#pragma once

#include <stddef.h>

/* For one of `sharers` processes that draw on the same machine or control group. */
size_t memory_limit(int sharers);

/* The least cap of the process's control groups, in bytes; infinite if there is none. The system's
 * files are looked for under `root`. */
double cgroup_limit(const char *root);
