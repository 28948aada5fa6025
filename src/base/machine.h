/* What the machine offers: a clock, threads and memory. */
#pragma once

#include <stddef.h>

/* A loop over fewer values than this runs on one thread. */
enum { PARALLEL_MINIMUM = 30000 };
enum { MAX_THREADS = 1024 };

double seconds_now(void);

/* threads.c */
int processor_count(void);
/* The most that a parallel loop may get. */
int thread_count(void);
int thread_index(void);
void set_thread_count(int count);
/* Takes no more threads than the control group's quota feeds, unless OMP_NUM_THREADS is set. */
void fit_threads_to_quota(void);

/* Gives later loops fewer threads while other programs crowd the processors. Long computations
 * call it often; most calls only read the clock. */
void share_processors(void);

/* Between these two calls, a library's OpenMP loops run on one thread, even those that ask for a
 * number of their own. The first returns what the second needs. */
int begin_serial(void);
void end_serial(int threads);

/* Between these two calls, SIGTERM waits. */
void hold_termination(void);
void allow_termination(void);

/* Makes this thread read and write denormal numbers as zero; they are a hundred times slower,
 * and fill the tails of convective sweeps. Returns the mode for restore_denormals. */
unsigned flush_denormals(void);
void restore_denormals(unsigned mode);

/* cgroup.c: the caps that Linux's control groups put on the process. Each is infinite if there is
 * none. The system's files are looked for under `root`. */
/* In bytes. */
double cgroup_limit(const char *root);
/* The quota of processor time, in processors. */
double cgroup_processors(const char *root);

/* The number on the first line of a file that starts with `label`; infinite if there is none. */
double number_after(const char *path, const char *label);

/* memory.c: how much memory a run may take. For one of `sharers` processes that draw on the same
 * machine or control group. */
size_t memory_limit(int sharers);
