#include "base/machine.h"

#include <time.h>
#ifdef _OPENMP
#include <omp.h>
#else
#define omp_get_num_procs() 1
#define omp_get_max_threads() 1
#define omp_get_thread_num() 0
#define omp_set_num_threads(count) (void)(count)
#endif
#ifdef __SSE2__
#include <xmmintrin.h>
#else
#define _mm_getcsr() 0U
#define _mm_setcsr(mode) (void)(mode)
#endif

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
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

unsigned flush_denormals(void) {
    enum { FLUSH_TO_ZERO = 0x8000, DENORMALS_ARE_ZERO = 0x40 };
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | FLUSH_TO_ZERO | DENORMALS_ARE_ZERO);
    return mode;
}

void restore_denormals(unsigned mode) {
    _mm_setcsr(mode);
}
