#include "base/machine.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>
#ifdef _OPENMP
#include <omp.h>
#else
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

int thread_count(void) {
    return omp_get_max_threads();
}

int thread_index(void) {
    return omp_get_thread_num();
}

void set_thread_count(int count) {
    omp_set_num_threads(count);
}

/* Copies the rest of the first line that starts with `label`; empty if there is none. */
static void read_after(const char *path, const char *label, char *rest, size_t size) {
    char line[512];
    FILE *file = fopen(path, "r");
    rest[0] = '\0';
    if (!file)
        return;
    while (!rest[0] && fgets(line, sizeof line, file))
        if (strncmp(line, label, strlen(label)) == 0)
            snprintf(rest, size, "%.*s", (int)strcspn(line + strlen(label), "\n"),
                     line + strlen(label));
    fclose(file);
}

static double number_after(const char *path, const char *label) {
    char text[64], *end = NULL;
    read_after(path, label, text, sizeof text);
    const double value = strtod(text, &end);
    return end == text ? HUGE_VAL : value;
}

/* A cap may be set on the process's own group or on any group above it. */
static double cgroup_limit(void) {
    char group[400], path[512];
    double limit = number_after("/sys/fs/cgroup/memory/memory.limit_in_bytes", "");
    read_after("/proc/self/cgroup", "0::", group, sizeof group);
    for (;;) {
        snprintf(path, sizeof path, "/sys/fs/cgroup%s/memory.max", group);
        limit = fmin(limit, number_after(path, ""));
        char *slash = strrchr(group, '/');
        if (!slash)
            return limit;
        *slash = '\0';
    }
}

static double resource_limit(int resource) {
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return HUGE_VAL;
    return (double)limit.rlim_cur;
}

size_t memory_limit(void) {
    double limit = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    limit = fmin(limit, 1024 * number_after("/proc/meminfo", "MemAvailable:"));
    limit = fmin(limit, cgroup_limit());
    limit = fmin(limit, fmin(resource_limit(RLIMIT_AS), resource_limit(RLIMIT_DATA)));
    return (size_t)fmin(limit, (double)(SIZE_MAX / 2));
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
