/* What the machine offers: a clock, threads and memory. */
#pragma once

#include <stddef.h>

/* A loop over fewer values than this runs on one thread. */
enum { PARALLEL_MINIMUM = 30000 };
enum { MAX_THREADS = 1024 };

double seconds_now(void);

int processor_count(void);
int thread_count(void);
int thread_index(void);
void set_thread_count(int count);

/* Makes this thread read and write denormal numbers as zero; they are a hundred times slower,
 * and fill the tails of convective sweeps. Returns the mode for restore_denormals. */
unsigned flush_denormals(void);
void restore_denormals(unsigned mode);
