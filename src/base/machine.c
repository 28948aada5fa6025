#include "base/machine.h"

#include <signal.h>
#include <time.h>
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

static void mask_termination(int how) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGTERM);
    pthread_sigmask(how, &set, NULL);
}

/* Any thread that did not block the signal would take it. The workers never unblock it. */
void hold_termination(void) {
#pragma omp parallel num_threads(thread_count())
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
