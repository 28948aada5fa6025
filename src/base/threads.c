/* The threads of OpenMP spin while they wait for each other. That is the fastest on free cores, and
 * ruinous on shared ones: each barrier then lasts until the scheduler comes round to the thread
 * that is missing. So the team shrinks while its threads queue for processors, and tries its full
 * size again from time to time. */
#define _GNU_SOURCE /* NOLINT: for the affinity of threads */
#include "base/machine.h"
#include "base/numeric.h"

#include <dirent.h>
#include <math.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#ifdef _OPENMP
#include <omp.h>
#else
#define omp_get_num_procs() 1
#define omp_get_max_threads() 1
#define omp_get_thread_num() 0
#define omp_get_level() 0
#define omp_set_num_threads(count) (void)(count)
#define omp_set_max_active_levels(count) (void)(count)
#endif

static const struct {
    double window;      /* seconds between two looks, for each thread, as each adds to their cost */
    double most_queued; /* the mean count of threads that may queue on a quiet machine */
    /* Seconds before the full team is tried again. They double with each failure. */
    double first_pause, longest_pause;
} sharing = {.window = 0.0015, .most_queued = 0.3, .first_pause = 0.01, .longest_pause = 2};

static struct {
    int resting; /* threads that are left out for now */
    double window_start, queued_before;
    double pause, retry_at;
} team;

int processor_count(void) {
    return omp_get_num_procs();
}

int thread_count(void) {
    return omp_get_max_threads() + team.resting;
}

int thread_index(void) {
    return omp_get_thread_num();
}

void set_thread_count(int count) {
    omp_set_num_threads(count);
    team.resting = 0;
}

void fit_threads_to_quota(void) {
    if (!getenv("OMP_NUM_THREADS") && thread_count() > 1)
        set_thread_count((int)fmin(thread_count(), ceil(cgroup_processors(""))));
}

int begin_serial(void) {
    const int threads = omp_get_max_threads();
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
#pragma omp parallel num_threads(thread_count())
    mask_termination(SIG_BLOCK);
}

void allow_termination(void) {
    mask_termination(SIG_UNBLOCK);
}

/* Seconds since their start, added up over the threads of this process. */
typedef struct {
    int threads;
    double running;
    double queued; /* ready to run, but without a processor */
} ThreadTimes;

/* All zero on systems that do not say. */
static ThreadTimes read_thread_times(void) {
    const double nanosecond = 1e-9;
    ThreadTimes times = {0};
    DIR *folder = opendir("/proc/self/task");
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        char path[sizeof entry->d_name + 32], line[96], *rest = line;
        snprintf(path, sizeof path, "/proc/self/task/%s/schedstat", entry->d_name);
        FILE *file = entry->d_name[0] == '.' ? NULL : fopen(path, "r");
        if (file && fgets(line, sizeof line, file)) {
            times.threads++;
            times.running += nanosecond * strtod(line, &rest);
            times.queued += nanosecond * strtod(rest, NULL);
        }
        if (file)
            fclose(file);
    }
    if (folder)
        closedir(folder);
    return times;
}

static void resize_team(int working) {
    const int resting = thread_count() - working;
    omp_set_num_threads(working);
    team.resting = resting;
}

/* Linux may put a new thread on the processor of its maker, which then spins for milliseconds
 * before that thread gets to run. A team that is larger than the machine sleeps instead, so the
 * threads are made in one, and each steps aside. */
static void start_team(void) {
#if defined(__linux__) && defined(_OPENMP)
    cpu_set_t all, others;
    const int own = sched_getcpu();
    if (thread_count() != processor_count() || omp_get_proc_bind() || own < 0 ||
        sched_getaffinity(0, sizeof all, &all))
        return;
    others = all;
    CPU_CLR((size_t)own, &others);
#pragma omp parallel num_threads(processor_count() + 1)
    if (thread_index() && !sched_setaffinity(0, sizeof others, &others))
        sched_setaffinity(0, sizeof all, &all);
#endif
}

void share_processors(void) {
    const double now = seconds_now();
    if (omp_get_level() || now - team.window_start < sharing.window * thread_count() ||
        thread_count() == 1 || getenv("OMP_WAIT_POLICY"))
        return;
    const ThreadTimes times = read_thread_times();
    if (times.threads == 1 && team.window_start == 0)
        start_team();
    /* The first window opened with the process. */
    const double elapsed =
        team.window_start > 0 ? now - team.window_start : times.running + times.queued;
    const double queued = (times.queued - team.queued_before) / fmax(elapsed, sharing.window);
    const int working = omp_get_max_threads();
    team.window_start = now;
    team.queued_before = times.queued;
    if (queued > sharing.most_queued) {
        resize_team(max_int(1, min_int(working, times.threads) - (int)ceil(queued)));
        team.pause = clamp(working > 1 ? 2 * team.pause : team.pause, sharing.first_pause,
                           sharing.longest_pause);
        team.retry_at = now + team.pause;
    } else if (!team.resting) {
        team.pause /= 2;
    } else if (now > team.retry_at) {
        resize_team(thread_count());
    }
}
