#include "base/memory.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum { LONGEST_LINE = 1024 };

/* The number on the first line that starts with `label`; infinite if there is none. */
static double number_after(const char *path, const char *label) {
    char line[LONGEST_LINE], *end = NULL;
    FILE *file = fopen(path, "r");
    double value = HUGE_VAL;
    if (!file)
        return value;
    while (!end && fgets(line, sizeof line, file))
        if (strncmp(line, label, strlen(label)) == 0) {
            const double number = strtod(line + strlen(label), &end);
            value = end == line + strlen(label) ? value : number;
        }
    fclose(file);
    return value;
}

/* A cap may be set on the process's own group or on any group above it. */
static double least_cap(const char *root, const char *mount, char *group, const char *name) {
    char path[3 * LONGEST_LINE];
    double limit = HUGE_VAL;
    for (;;) {
        snprintf(path, sizeof path, "%s%s%s/%s", root, mount, group, name);
        limit = fmin(limit, number_after(path, ""));
        char *slash = strrchr(group, '/');
        if (!slash)
            return limit;
        *slash = '\0';
    }
}

/* Each line is ID:CONTROLLERS:GROUP. That of version 2 names no controller. */
double cgroup_limit(const char *root) {
    char line[LONGEST_LINE];
    snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *file = fopen(line, "r");
    double limit = HUGE_VAL;
    if (!file)
        return limit;
    while (fgets(line, sizeof line, file)) {
        char *controllers = strchr(line, ':'),
             *group = controllers ? strchr(controllers + 1, ':') : NULL;
        if (!group)
            continue;
        *group++ = '\0';
        group[strcspn(group, "\n")] = '\0';
        if (!controllers[1])
            limit = fmin(limit, least_cap(root, "/sys/fs/cgroup", group, "memory.max"));
        else if (strstr(controllers, "memory"))
            limit = fmin(limit,
                         least_cap(root, "/sys/fs/cgroup/memory", group, "memory.limit_in_bytes"));
    }
    fclose(file);
    return limit;
}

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
