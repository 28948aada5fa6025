#include "multigrid/sparse/schedule.h"

#include "base/numeric.h"

/* A piece with fewer entries is not worth handing to a thread. */
enum { LEAST_ENTRIES = 4000 };

typedef struct {
    const Csr *a;
    int shift, pieces; /* a piece has 2^shift rows */
    bool reads[MOST_PIECES][MOST_PIECES];
    int *turn;
} Planner;

/* Greedily: a row takes the least colour that none of its earlier neighbours in the block has. */
static void colour_block(Planner *p, int begin, int end) {
    const Csr a = *p->a;
    const int shift = p->shift;
    bool *reads = p->reads[begin >> shift];
    /* The place after the last stands for all rows that have no colour here. */
    short colour[BLOCK_ROWS + 1] = {[BLOCK_ROWS] = BLOCK_ROWS}, taken_for[BLOCK_ROWS + 1] = {0};
    for (int i = begin; i < end; i++) {
        const unsigned before = (unsigned)(i - begin);
        for (size_t e = a.start[i], last = a.start[i + 1]; e < last; e++) {
            const unsigned other = (unsigned)(a.column[e] - begin);
            taken_for[colour[other < before ? other : BLOCK_ROWS]] = (short)(before + 1);
            reads[a.column[e] >> shift] = true;
        }
        short own = 0;
        while (taken_for[own] == (short)(before + 1))
            own++;
        p->turn[i] = colour[before] = own;
    }
}

/* A node may begin in the piece before that of one of its rows. */
static void follow_nodes(Planner *p, int width, int begin, int end) {
    const Csr a = *p->a;
    const int shift = p->shift;
    bool *reads = p->reads[begin >> shift];
    for (size_t e = a.start[begin], last = a.start[end + min_int(width - 1, a.n - end)]; e < last;
         e++) {
        reads[a.column[e] >> shift] = true;
        if ((a.column[e] & (BLOCK_ROWS - 1)) < width - 1)
            reads[max_int(a.column[e] - width + 1, 0) >> shift] = true;
    }
    for (int i = begin; i < end; i++)
        p->turn[i] = i - begin;
}

/* Greedily too, one colour after another. */
static void colour_pieces(const Planner *p, Schedule *s) {
    bool is_listed[MOST_PIECES] = {false};
    for (int count = 0; count < p->pieces; s->first_piece[++s->colours] = count)
        for (int piece = 0; piece < p->pieces; piece++) {
            bool is_free = !is_listed[piece];
            for (int k = s->first_piece[s->colours]; k < count && is_free; k++)
                is_free = !p->reads[piece][s->piece[k]] && !p->reads[s->piece[k]][piece];
            if (is_free)
                is_listed[s->piece[count++] = piece] = true;
        }
}

static int end_of_piece(const Planner *p, int piece) {
    return piece + 1 < p->pieces ? (piece + 1) << p->shift : p->a->n;
}

void plan_sweeps(const Csr *a, int width, Schedule *s, int *turn) {
    const int most = (int)clamp((double)csr_count(a) / LEAST_ENTRIES, 1, MOST_PIECES);
    Planner p = {a, .shift = ilogb(BLOCK_ROWS), .turn = turn};
    while ((a->n - 1) >> p.shift >= most)
        p.shift++;
    p.pieces = ((a->n - 1) >> p.shift) + 1;
    *s = (Schedule){.blocks_in_piece = 1 << (p.shift - ilogb(BLOCK_ROWS))};
#pragma omp parallel for schedule(static) if (p.pieces > 2)
    for (int piece = 0; piece < p.pieces; piece++)
        for (int i = piece << p.shift, end = end_of_piece(&p, piece); i < end;
             i += min_int(BLOCK_ROWS, end - i))
            if (width > 1)
                follow_nodes(&p, width, i, i + min_int(BLOCK_ROWS, end - i));
            else
                colour_block(&p, i, i + min_int(BLOCK_ROWS, end - i));
    colour_pieces(&p, s);
    /* A turn is the count of the rows in earlier blocks, plus the colour. */
    for (int k = 0, done = 0; k < p.pieces; k++) {
        const int begin = s->piece[k] << p.shift, count = end_of_piece(&p, s->piece[k]) - begin;
        for (int i = 0; i < count; i++)
            turn[begin + i] += done + (i & -BLOCK_ROWS);
        done += count;
    }
}
