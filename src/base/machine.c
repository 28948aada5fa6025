#include "base/machine.h"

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

unsigned flush_denormals(void) {
    enum { FLUSH_TO_ZERO = 0x8000, DENORMALS_ARE_ZERO = 0x40 };
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | FLUSH_TO_ZERO | DENORMALS_ARE_ZERO);
    return mode;
}

void restore_denormals(unsigned mode) {
    _mm_setcsr(mode);
}
