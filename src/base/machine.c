#include "base/machine.h"

#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>
#ifdef _OPENMP
#include <omp.h>
#else
#define omp_get_num_procs() 1
#define omp_get_max_threads() 1
#define omp_get_thread_num() 0
#define omp_set_num_threads(count) (void)(count)
#define omp_set_max_active_levels(count) (void)(count)
#endif
#ifdef __SSE2__
#include <xmmintrin.h>
#else
#define _mm_getcsr() 0U
#define _mm_setcsr(mode) (void)(mode)
#endif

double seconds_now(void) {
    const double nanosecond = 1e-9;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + nanosecond * (double)now.tv_nsec;
}

int processor_count(void) {
    return omp_get_num_procs();
}

int thread_count(void) {
    return omp_get_max_threads();
}

int thread_index(void) {
    return omp_get_thread_num();
}

void set_thread_count(int count) {
    omp_set_num_threads(count);
}

void fit_threads_to_quota(void) {
    if (!getenv("OMP_NUM_THREADS") && thread_count() > 1)
        set_thread_count((int)fmin(thread_count(), ceil(cgroup_processors(""))));
}

int begin_serial(void) {
    const int threads = thread_count();
    omp_set_num_threads(1);
    omp_set_max_active_levels(0);
    return threads;
}

void end_serial(int threads) {
    omp_set_max_active_levels(1);
    omp_set_num_threads(threads);
}

static void mask_termination(int how) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGTERM);
    pthread_sigmask(how, &set, NULL);
}

/* Any thread that did not block the signal would take it. The workers never unblock it. */
void hold_termination(void) {
#pragma omp parallel
    mask_termination(SIG_BLOCK);
}

void allow_termination(void) {
    mask_termination(SIG_UNBLOCK);
}

unsigned flush_denormals(void) {
    enum { FLUSH_TO_ZERO = 0x8000, DENORMALS_ARE_ZERO = 0x40 };
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | FLUSH_TO_ZERO | DENORMALS_ARE_ZERO);
    return mode;
}

void restore_denormals(unsigned mode) {
    _mm_setcsr(mode);
}
