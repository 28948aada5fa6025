/* The threads of OpenMP spin while they wait for each other. That is the fastest on free cores, and
 * ruinous on shared ones: each barrier then lasts until the scheduler comes round to the thread
 * that is missing. So the team shrinks while its threads queue for processors, and tries its full
 * size again from time to time. */
#include "base/machine.h"
#include "base/numeric.h"

#include <math.h>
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
    double window;       /* seconds between two looks; a few of the scheduler's time slices */
    double most_queued;  /* the mean count of threads that may queue on a quiet machine */
    int crowded_windows; /* in a row; a single one may be some other program's short burst */
    double first_pause, longest_pause; /* seconds before the full team is tried again */
} sharing = {.window = 0.008,
             .most_queued = 0.3,
             .crowded_windows = 2,
             .first_pause = 0.05,
             .longest_pause = 2};

static struct {
    int resting;                        /* threads that are left out for now */
    double window_start, queued_before; /* the latter is negative if no window is open */
    int crowded_windows;
    double pause, retry_at;
} team = {.queued_before = -1};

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
    team.queued_before = -1;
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

/* How long this thread has been ready to run but without a processor; 0 where Linux does not say.
 */
static double own_seconds_queued(void) {
    const double nanosecond = 1e-9;
    char line[96], *after_running = line;
    FILE *file = fopen("/proc/thread-self/schedstat", "r");
    if (!file)
        return 0;
    const bool has_line = fgets(line, sizeof line, file);
    fclose(file);
    return has_line && strtod(line, &after_running) > 0 ? nanosecond * strtod(after_running, NULL)
                                                        : 0;
}

static double seconds_queued(void) {
    double total = 0;
#pragma omp parallel reduction(+ : total)
    total += own_seconds_queued();
    return total;
}

static void resize_team(int working) {
    const int resting = thread_count() - working;
    set_thread_count(working);
    team.resting = resting;
    team.crowded_windows = 0;
}

void share_processors(void) {
    const double now = seconds_now();
    if (omp_get_level() || thread_count() == 1)
        return;
    if (team.window_start == 0)
        team.window_start = now;
    const double elapsed = now - team.window_start;
    if (elapsed < sharing.window || getenv("OMP_WAIT_POLICY"))
        return;
    const double total = seconds_queued(), queued = (total - team.queued_before) / elapsed;
    const bool has_measured = team.queued_before >= 0;
    const int working = omp_get_max_threads();
    team.window_start = seconds_now();
    team.queued_before = total;
    if (!has_measured)
        return;
    team.crowded_windows = queued > sharing.most_queued ? team.crowded_windows + 1 : 0;
    if (team.crowded_windows >= sharing.crowded_windows && working > 1) {
        resize_team(max_int(1, working - (int)ceil(queued)));
        team.pause = clamp(2 * team.pause, sharing.first_pause, sharing.longest_pause);
        team.retry_at = now + team.pause;
    } else if (!team.crowded_windows && team.resting && now > team.retry_at) {
        resize_team(thread_count());
    }
}
