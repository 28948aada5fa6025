#include "multigrid/sparse/pieces.h"

#include "base/numeric.h"

enum { MOST_PIECES = 256, SAMPLES = 499 };

/* Couplings between pieces slow the sweeps. The first cut may take more of them, as it gives two
 * threads their work. */
static const double most_across = 0.04, most_across_two = 0.15;

/* The share of the entries that couple two pieces. */
static double share_across(const Csr *a, int pieces) {
    size_t across = 0, all = 0;
    for (int s = 0; s < SAMPLES; s++) {
        const long long i = piece_begin(a->n, SAMPLES, s);
        for (size_t e = a->start[i]; e < a->start[i + 1]; e++, all++)
            across += (long long)a->column[e] * pieces / a->n != i * pieces / a->n;
    }
    return (double)across / (double)(all + 1);
}

int count_pieces(const Csr *a, size_t grain) {
    int pieces = 1;
    while (pieces < MOST_PIECES && csr_count(a) >= 2 * grain * (size_t)pieces &&
           share_across(a, 2 * pieces) < (pieces > 1 ? most_across : most_across_two))
        pieces *= 2;
    return pieces;
}
