/* The caps that Linux's control groups put on the process. Each is infinite if there is none. The
 * system's files are looked for under `root`. */
#pragma once

/* In bytes. */
double cgroup_limit(const char *root);
/* The quota of processor time, in processors. */
double cgroup_processors(const char *root);

/* The number on the first line of a file that starts with `label`; infinite if there is none. */
double number_after(const char *path, const char *label);
