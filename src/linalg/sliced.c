#include "linalg/sliced.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "base/supply.h"

/* One thread's workspace. */
typedef struct {
    Scope *scope;
    const Csr *a;
    const int *turn;
    double scale;
    int blocks_left;
    ByteSupply slices, steps[RUNS], diagonals;
    /* The present block: */
    int first, count;
    int length[BLOCK_ROWS][RUNS], order[BLOCK_ROWS];
} Slicer;

static void *take(const Slicer *s, ByteSupply *supply, size_t bytes) {
    return supply_take(s->scope, supply, bytes,
                       (bytes + bytes / 16) * (size_t)(s->blocks_left - 1));
}

static int turn_of(const Slicer *s, int k) {
    return s->turn ? s->turn[s->first + k] : 0;
}

static void measure_rows(Slicer *s) {
    const Csr a = *s->a;
    const int *turn = s->turn;
    for (int k = 0, i = s->first; k < s->count; k++, i++) {
        int earlier = 0, others = (int)(a.start[i + 1] - a.start[i]);
        for (size_t e = a.start[i]; turn && e < a.start[i + 1]; e++) {
            earlier += turn[a.column[e]] < turn[i];
            others -= a.column[e] == i;
        }
        s->length[k][EARLIER] = earlier;
        s->length[k][LATER] = others - earlier;
    }
}

/* A counting sort by the turn and then the two lengths, which lose their last bits until all
 * three fit the buckets. */
static void sort_rows(Slicer *s) {
    enum { BUCKETS = 2 * BLOCK_ROWS };
    int low = turn_of(s, 0), high = low, most[RUNS] = {0}, shift[RUNS] = {0};
    for (int k = 0; k < s->count; k++) {
        low = min_int(low, turn_of(s, k));
        high = max_int(high, turn_of(s, k));
        for (int run = 0; run < RUNS; run++)
            most[run] = max_int(most[run], s->length[k][run]);
    }
    while ((high - low + 1.0) * (most[EARLIER] + 1) * (most[LATER] + 1) > BUCKETS) {
        const int run = most[LATER] > most[EARLIER] ? LATER : EARLIER;
        most[run] /= 2;
        shift[run]++;
    }
    int key[BLOCK_ROWS], start[BUCKETS + 1] = {0};
    for (int k = 0; k < s->count; k++) {
        key[k] = turn_of(s, k) - low;
        for (int run = 0; run < RUNS; run++)
            key[k] = key[k] * (most[run] + 1) + (s->length[k][run] >> shift[run]);
    }
    for (int k = 0; k < s->count; k++)
        key[k] = key[k] * BLOCK_ROWS + start[key[k] + 1]++;
    for (int bucket = 1; bucket < (high - low + 1) * (most[EARLIER] + 1) * (most[LATER] + 1);
         bucket++)
        start[bucket] += start[bucket - 1];
    for (int k = 0; k < s->count; k++)
        s->order[start[key[k] / BLOCK_ROWS] + key[k] % BLOCK_ROWS] = k;
}

/* After an empty one at the start. Returns their count. */
static int form_slices(const Slicer *s, Slice *slice) {
    int count = 0;
    slice[0] = (Slice){0};
    for (int next = 0; next < s->count; count++) {
        const int turn = turn_of(s, s->order[next]);
        int k = 0, longest[RUNS] = {0};
        for (int lane = 0; lane < SLICE; lane++) {
            if (next < s->count && turn_of(s, s->order[next]) == turn)
                k = s->order[next++];
            slice[count + 1].row[lane] = s->first + k;
            for (int run = 0; run < RUNS; run++)
                longest[run] = max_int(longest[run], s->length[k][run]);
        }
        for (int run = 0; run < RUNS; run++)
            slice[count + 1].end[run] = slice[count].end[run] + (uint32_t)longest[run];
    }
    return count;
}

static void store_row(const Slicer *s, int i, int lane, SliceStep *step) {
    const Csr *a = s->a;
    const double scale = s->scale;
    for (size_t e = a->start[i], end = a->start[i + 1]; e < end; e++, step++) {
        step->column[lane] = a->column[e];
        step->weight[lane] = (float)(scale * a->value[e]);
    }
}

/* Returns the diagonal, with what rounding has taken from the couplings. */
static double store_couplings(const Slicer *s, int i, int lane, SliceStep *earlier,
                              SliceStep *later) {
    const Csr a = *s->a;
    const int *turn = s->turn, own = turn[i];
    const double scale = s->scale;
    double diagonal = 0;
    for (size_t e = a.start[i], end = a.start[i + 1]; e < end; e++) {
        const int j = a.column[e];
        const double exact = scale * a.value[e];
        if (j == i) {
            diagonal += exact;
            continue;
        }
        const bool is_earlier = turn[j] < own;
        SliceStep *step = is_earlier ? earlier : later;
        step->column[lane] = j;
        step->weight[lane] = (float)exact;
        diagonal += exact - (float)exact;
        earlier += is_earlier;
        later += !is_earlier;
    }
    return diagonal;
}

/* The power of two that brings a typical entry near to 1. */
static double single_scale(const Csr *a) {
    double logs = 0, count = 0;
    for (size_t e = 0; e < csr_count(a); e += csr_count(a) / 997 + 1)
        if (a->value[e] != 0) {
            logs += ilogb(a->value[e]);
            count++;
        }
    return ldexp(1, count > 0 ? -(int)(logs / count) : 0);
}

static void make_block(Slicer *s, SliceBlock *b) {
    Slice slices[BLOCK_ROWS + 1];
    measure_rows(s);
    sort_rows(s);
    b->count = form_slices(s, slices);
    Slice *kept = take(s, &s->slices, (size_t)(b->count + 1) * sizeof *kept);
    for (int run = 0; run < RUNS; run++)
        b->step[run] = take(s, &s->steps[run], slices[b->count].end[run] * sizeof(SliceStep));
    b->diagonal = take(s, &s->diagonals, s->turn ? (size_t)b->count * sizeof *b->diagonal : 0);
    if (!kept || !b->step[EARLIER] || !b->step[LATER] || !b->diagonal)
        return;
    b->slice = (Slice *)memcpy(kept, slices, (size_t)(b->count + 1) * sizeof *kept) + 1;
    for (int k = 0; k < b->count; k++) {
        SliceStep *earlier = b->step[EARLIER] + slices[k].end[EARLIER],
                  *later = b->step[LATER] + slices[k].end[LATER];
        for (int lane = 0; lane < SLICE; lane++)
            if (s->turn)
                b->diagonal[k][lane] =
                    store_couplings(s, b->slice[k].row[lane], lane, earlier, later);
            else
                store_row(s, b->slice[k].row[lane], lane, later);
    }
}

Sliced sliced_sizes(const Csr *a) {
    return (Sliced){(int)((a->n + (BLOCK_ROWS - 1LL)) / BLOCK_ROWS), NULL, single_scale(a),
                    csr_count(a) > PARALLEL_MINIMUM / 2};
}

bool sliced_create(Scope *scope, const Csr *a, const int *turn, Sliced *out) {
    *out = sliced_sizes(a);
    const int blocks = out->blocks;
    out->block = NEW(scope, SliceBlock, blocks);
    const int threads = out->is_large ? thread_count() : 1;
#pragma omp parallel for schedule(static) if (threads > 1)
    for (int t = 0; t < threads; t++) {
        const int begin = piece_begin(blocks, threads, t),
                  end = piece_begin(blocks, threads, t + 1);
        Slicer s = {scope, a, turn, .scale = out->scale};
        for (int block = begin; block < end && !failed(scope); block++) {
            s.blocks_left = end - block;
            s.first = block * BLOCK_ROWS;
            s.count = min_int(BLOCK_ROWS, a->n - s.first);
            make_block(&s, &out->block[block]);
        }
    }
    return !failed(scope);
}

void sliced_multiply_add(const Sliced *a, double *out, const double *base, double factor,
                         const double *x) {
    factor /= a->scale;
#pragma omp parallel for schedule(guided, 4) if (a->is_large)
    for (int block = 0; block < a->blocks; block++) {
        const SliceBlock b = a->block[block];
        for (const Slice *slice = b.slice; slice < b.slice + b.count; slice++) {
            const SliceValues sum = add_run(no_values, &b, slice, LATER, x, 1);
            const SliceValues old = base ? slice_gather(base, slice->row) : no_values;
            fetch_ahead(slice, 1);
            fetch_next_rows(out, slice, 1);
            slice_scatter(out, slice->row, old.low + factor * sum.low,
                          old.high + factor * sum.high);
        }
    }
}
