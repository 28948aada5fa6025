#include "base/machine.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_LINE = 1024, LONGEST_PATH = 4 * LONGEST_LINE };

double number_after(const char *path, const char *label) {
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

/* The cap that one group's folder holds. */
typedef double CapReader(const char *folder, bool is_version_2);

static double number_in(const char *folder, const char *name, const char *label) {
    char path[LONGEST_PATH + 64];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return number_after(path, label);
}

static double memory_cap(const char *folder, bool is_version_2) {
    return number_in(folder, is_version_2 ? "memory.max" : "memory.limit_in_bytes", "");
}

/* Version 2 has the line "QUOTA PERIOD". Version 1 has two files, and -1 for no quota. */
static double processor_cap(const char *folder, bool is_version_2) {
    const double quota = number_in(folder, is_version_2 ? "cpu.max" : "cpu.cfs_quota_us", "");
    char label[64];
    if (!(quota > 0 && isfinite(quota)))
        return HUGE_VAL;
    snprintf(label, sizeof label, "%.0f ", quota);
    const double period = is_version_2 ? number_in(folder, "cpu.max", label)
                                       : number_in(folder, "cpu.cfs_period_us", "");
    return isfinite(period) ? quota / period : HUGE_VAL;
}

/* A cap may be set on the process's own group or on any group above it. */
static double least_above(const char *root, const char *mount, char *group, CapReader *read_cap) {
    char folder[LONGEST_PATH];
    double limit = HUGE_VAL;
    for (;;) {
        snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s%s", root, mount, group);
        limit = fmin(limit, read_cap(folder, !*mount));
        char *slash = strrchr(group, '/');
        if (!slash)
            return limit;
        *slash = '\0';
    }
}

/* Each line is ID:CONTROLLERS:GROUP. That of version 2 names no controller. */
static double least_cap(const char *root, const char *controller, CapReader *read_cap) {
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
        const char *own = strstr(controllers, controller);
        if (!controllers[1] || (own && strchr(",", own[strlen(controller)])))
            limit = fmin(limit, least_above(root, own ? controller : "", group, read_cap));
    }
    fclose(file);
    return limit;
}

double cgroup_limit(const char *root) {
    return least_cap(root, "memory", memory_cap);
}

double cgroup_processors(const char *root) {
    return least_cap(root, "cpu", processor_cap);
}
