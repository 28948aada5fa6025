/* The first pass of Ruge and Stueben, within each piece of rows. */
#include "multigrid/sparse/splitting.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "multigrid/sparse/pieces.h"

#include <string.h>

enum { GRAIN = 150000, UNDECIDED = -2, COARSE_POINT = 0, TOP_MEASURE = 63 };

static void find_row_strength(const Strength *s, int i, double threshold) {
    const Csr *a = s->a;
    const size_t begin = a->start[i], end = a->start[i + 1];
    const RowStrength row = row_strength(a, i, threshold);
    Link *link = s->link + begin;
    double rest = row.sum;
    int count = 0;
    for (size_t e = begin; e < end; e++) {
        const double weight = -a->value[e] * row.inverse;
        link[count] = (Link){a->column[e], (float)weight};
        count += weight >= row.least;
    }
    for (int k = 0; k < count; k++)
        rest += link[k].weight;
    s->count[i] = count;
    s->diagonal[i] = row.diagonal;
    s->rest[i] = rest;
}

bool find_strength(Scope *scope, const Csr *a, double threshold, Strength *s) {
    *s = (Strength){.a = a,
                    .link = NEW(scope, Link, csr_count(a)),
                    .count = NEW(scope, int, a->n),
                    .diagonal = NEW(scope, double, a->n),
                    .rest = NEW(scope, double, a->n)};
    if (failed(scope))
        return false;
#pragma omp parallel for schedule(static) if (csr_count(a) > PARALLEL_MINIMUM)
    for (int i = 0; i < a->n; i++)
        find_row_strength(s, i, threshold);
    return true;
}

/* The undecided points wait in queues, by their measure: how many undecided points depend on each,
 * with fine ones counted twice. */
typedef struct {
    int before, after, measure;
} Waiting;

typedef struct {
    const Strength *strength;
    int begin, count;
    int *state;    /* like all below, numbered within the piece */
    size_t *start; /* of the points that depend on each */
    int *dependant;
    Waiting *waiting; /* the heads of the queues, which are rings, follow the points */
    int top;
} Splitter;

static inline const Link *links_of(const Splitter *s, int i, const Link **end) {
    const Link *link = s->strength->link + s->strength->a->start[s->begin + i];
    *end = link + s->strength->count[s->begin + i];
    return link;
}

static inline bool is_within(const Splitter *s, const Link *link) {
    return (unsigned)(link->column - s->begin) < (unsigned)s->count;
}

static void list_dependants(const Splitter *s) {
    const Link *end;
    memset(s->start, 0, ((size_t)s->count + 2) * sizeof *s->start);
    for (int i = 0; i < s->count; i++)
        for (const Link *link = links_of(s, i, &end); link < end; link++)
            if (is_within(s, link))
                s->start[link->column - s->begin + 2]++;
    for (int i = 0; i < s->count; i++)
        s->start[i + 2] += s->start[i + 1];
    for (int i = 0; i < s->count; i++)
        for (const Link *link = links_of(s, i, &end); link < end; link++)
            if (is_within(s, link))
                s->dependant[s->start[link->column - s->begin + 1]++] = i;
}

static inline void leave_queue(const Splitter *s, int i) {
    const Waiting w = s->waiting[i];
    s->waiting[w.before].after = w.after;
    s->waiting[w.after].before = w.before;
}

static inline void join_queue(Splitter *s, int i, int measure) {
    const int queue = min_int(measure, TOP_MEASURE), head = s->count + queue,
              last = s->waiting[head].before;
    s->waiting[i] = (Waiting){last, head, measure};
    s->waiting[last].after = s->waiting[head].before = i;
    s->top = max_int(s->top, queue);
}

static inline void change_measures(Splitter *s, int i, int change) {
    const Link *end;
    for (const Link *link = links_of(s, i, &end); link < end; link++) {
        const int j = link->column - s->begin;
        if (is_within(s, link) && s->state[j] == UNDECIDED) {
            leave_queue(s, j);
            join_queue(s, j, s->waiting[j].measure + change);
        }
    }
}

static void make_coarse(Splitter *s, int i) {
    leave_queue(s, i);
    s->state[i] = COARSE_POINT;
    for (size_t e = s->start[i]; e < s->start[i + 1]; e++) {
        const int j = s->dependant[e];
        if (s->state[j] != UNDECIDED)
            continue;
        leave_queue(s, j);
        s->state[j] = FINE_POINT;
        change_measures(s, j, 1);
    }
    change_measures(s, i, -1);
}

static void split_piece(Splitter s) {
    list_dependants(&s);
    for (int head = s.count; head <= s.count + TOP_MEASURE; head++)
        s.waiting[head] = (Waiting){head, head, 0};
    for (int i = 0; i < s.count; i++) {
        s.state[i] = s.strength->count[s.begin + i] ? UNDECIDED : FINE_POINT;
        if (s.state[i] == UNDECIDED)
            join_queue(&s, i, (int)(s.start[i + 1] - s.start[i]));
    }
    while (s.top > 0) {
        const int first = s.waiting[s.count + s.top].after;
        if (first < s.count)
            make_coarse(&s, first);
        else
            s.top--;
    }
}

/* Is a coarse point within two strong steps? */
static bool reaches_coarse(const Strength *s, const int *state, int i, int steps) {
    const Link *link = s->link + s->a->start[i];
    for (int k = 0; k < s->count[i]; k++)
        if (state[link[k].column] >= COARSE_POINT ||
            (steps > 1 && reaches_coarse(s, state, link[k].column, steps - 1)))
            return true;
    return false;
}

static Splitter *create_splitters(Scope *work, const Strength *strength, int pieces, int threads) {
    const Csr *a = strength->a;
    const size_t rows = (size_t)(a->n / pieces) + 1;
    size_t entries = 0;
    for (int p = 0; p < pieces; p++) {
        const size_t own =
            a->start[piece_begin(a->n, pieces, p + 1)] - a->start[piece_begin(a->n, pieces, p)];
        entries = own > entries ? own : entries;
    }
    Splitter *splitters = NEW(work, Splitter, threads);
    for (int t = 0; splitters && t < threads; t++)
        splitters[t] = (Splitter){.strength = strength,
                                  .start = NEW(work, size_t, rows + 2),
                                  .dependant = NEW(work, int, entries),
                                  .waiting = NEW(work, Waiting, rows + TOP_MEASURE + 1)};
    return failed(work) ? NULL : splitters;
}

int split_points(Scope *scope, const Strength *strength, int *number) {
    const int n = strength->a->n, pieces = count_pieces(strength->a, GRAIN),
              threads = min_int(thread_count(), pieces);
    WORK_SCOPE(work, scope);
    const Splitter *splitters = create_splitters(&work, strength, pieces, threads);
    if (splitters) {
#pragma omp parallel for schedule(static) if (threads > 1)
        for (int t = 0; t < threads; t++)
            for (int p = t; p < pieces; p += threads) {
                Splitter s = splitters[t];
                s.begin = piece_begin(n, pieces, p);
                s.count = piece_begin(n, pieces, p + 1) - s.begin;
                s.state = number + s.begin;
                split_piece(s);
            }
    }
    scope_free(&work);
    /* Nothing depends on the points that are left, so they are coarse only if they must be. */
    int count = 0;
    for (int i = 0; splitters && i < n; i++) {
        if (number[i] == UNDECIDED)
            number[i] = reaches_coarse(strength, number, i, 2) ? FINE_POINT : COARSE_POINT;
        number[i] = number[i] == COARSE_POINT ? count++ : FINE_POINT;
    }
    return splitters ? count : -1;
}
