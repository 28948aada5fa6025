#include "base/machine.h"

#include <math.h>
#include <stdint.h>
#include <sys/resource.h>
#include <unistd.h>

static double resource_limit(int resource) {
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return HUGE_VAL;
    return (double)limit.rlim_cur;
}

size_t memory_limit(int sharers) {
    double shared = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    shared = fmin(shared, 1024 * number_after("/proc/meminfo", "MemAvailable:"));
    shared = fmin(shared, cgroup_limit(""));
    const double own = fmin(resource_limit(RLIMIT_AS), resource_limit(RLIMIT_DATA));
    return (size_t)fmin(fmin(shared / sharers, own), (double)(SIZE_MAX / 2));
}
