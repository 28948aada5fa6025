#include "linalg/nodal_blocks.h"

#include "base/machine.h"

static int words_of_block(const NodalBlocks *b) {
    return 1 + b->width * b->width;
}

static int end_of_node(const NodalBlocks *b, int first) {
    int end = first + 1;
    while (end < b->rows && b->first_of[end] == first)
        end++;
    return end;
}

/* By a sample of the nodes. An entry of a slice takes two words. */
static bool saves_room(Scope *scope, const Csr *a, const NodalBlocks *b) {
    enum { SAMPLES = 199 };
    WORK_SCOPE(work, scope);
    int *seen_by = NEW(&work, int, a->n);
    size_t entries = 0, blocks = 0;
    for (int s = 1; seen_by && s <= SAMPLES; s++) {
        const int first = b->first_of[piece_begin(a->n, SAMPLES + 1, s)];
        for (size_t e = a->start[first], end = a->start[end_of_node(b, first)]; e < end;
             e++, entries++) {
            blocks += seen_by[b->first_of[a->column[e]]] != s;
            seen_by[b->first_of[a->column[e]]] = s;
        }
    }
    return blocks * (size_t)words_of_block(b) < 2 * entries;
}

bool find_nodes(Scope *work, const Csr *a, const int *node, NodalBlocks *b) {
    *b = (NodalBlocks){.rows = a->n, .runs = (int)((a->n + (BLOCK_ROWS - 1LL)) / BLOCK_ROWS)};
    if (!node || !(b->first_of = NEW(work, int, a->n)))
        return false;
    long long nodes = 0;
    for (int i = 0; i < a->n; i++) {
        b->first_of[i] = i && node[i] == node[i - 1] ? b->first_of[i - 1] : i;
        b->width = max_int(b->width, i + 1 - b->first_of[i]);
        nodes += b->first_of[i] == i;
    }
    b->has_gaps = nodes * b->width != a->n;
    return b->width > 1 && b->width <= WIDEST_NODE && saves_room(work, a, b);
}

/* One thread's workspace, for a run. */
typedef struct {
    const Csr *a;
    const int *turn;
    double scale;
    const NodalBlocks *blocks;
    BlockWord **block_at; /* by the first row of a node: its block in the present row, or NULL */
    BlockWord *word[RUNS];
    NodeRow node[BLOCK_ROWS + 1];
} Packer;

/* The last block of a vector starts early, so that it is whole. */
static BlockWord *open_block(const Packer *p, NodeRow *node, int other) {
    const int kind = p->turn[other] < p->turn[node->first] ? EARLIER : LATER;
    BlockWord *block = p->word[kind] + node->end[kind];
    node->end[kind] += (uint32_t)words_of_block(p->blocks);
    memset(block, 0, (1 + WIDEST_NODE * WIDEST_NODE) * sizeof *block);
    block->column = min_int(other, p->blocks->rows - p->blocks->width);
    return p->block_at[other] = block;
}

static void pack_node(const Packer *p, NodeRow *node, double *own) {
    const Csr a = *p->a;
    const int *first_of = p->blocks->first_of, width = p->blocks->width;
    for (int k = 0; k < node->size; k++, own += width)
        for (size_t e = a.start[node->first + k], end = a.start[node->first + k + 1]; e < end;
             e++) {
            const int j = a.column[e], other = first_of[j];
            double left = p->scale * a.value[e];
            if (other != node->first) {
                BlockWord *block =
                    p->block_at[other] ? p->block_at[other] : open_block(p, node, other);
                left -= block[1 + (j - block->column) * width + k].weight = (float)left;
            }
            own[j - other < node->size ? j - other : k] += left;
        }
    for (int kind = 0; kind < RUNS; kind++)
        for (uint32_t at = node[-1].end[kind]; at < node->end[kind];
             at += (uint32_t)words_of_block(p->blocks)) {
            const int column = p->word[kind][at].column;
            for (int j = column; j < column + (column + width == a.n ? width : 1); j++)
                p->block_at[j] = NULL;
        }
}

static void *kept_copy(Scope *scope, const void *data, size_t bytes) {
    char *copy = NEW(scope, char, bytes + sizeof(DoubleQuad)); /* which a load may reach into */
    return copy ? memcpy(copy, data, bytes) : NULL;
}

static void pack_run(Scope *scope, Packer *p, int begin, NodeRun *run) {
    const NodalBlocks *b = p->blocks;
    const ptrdiff_t square = (ptrdiff_t)b->width * b->width;
    const int end = begin + min_int(BLOCK_ROWS, b->rows - begin);
    for (int i = begin; i < end; i++)
        run->count += b->first_of[i] == i;
    if (!(run->own = NEW(scope, double, run->count *square)))
        return;
    NodeRow *node = p->node;
    for (int i = begin; i < end; i++)
        if (b->first_of[i] == i) {
            node++;
            *node =
                (NodeRow){i, end_of_node(b, i) - i, {node[-1].end[EARLIER], node[-1].end[LATER]}};
            pack_node(p, node, run->own + (node - p->node - 1) * square);
        }
    NodeRow *kept = kept_copy(scope, p->node, (size_t)(run->count + 1) * sizeof *kept);
    run->node = kept ? kept + 1 : NULL;
    for (int kind = 0; kind < RUNS; kind++)
        run->word[kind] = kept_copy(scope, p->word[kind], node->end[kind] * sizeof(BlockWord));
}

bool nodal_blocks_fill(Scope *scope, const Csr *a, const int *turn, double scale, NodalBlocks *b) {
    const int threads = csr_count(a) > PARALLEL_MINIMUM ? thread_count() : 1;
    size_t most_entries = 0;
    for (int r = 0; r < b->runs; r++) {
        const size_t begin = (size_t)r * BLOCK_ROWS, end = begin + BLOCK_ROWS + WIDEST_NODE,
                     entries = a->start[end < (size_t)a->n ? end : (size_t)a->n] - a->start[begin];
        most_entries = entries > most_entries ? entries : most_entries;
    }
    WORK_SCOPE(work, scope);
    Packer *packers = NEW(&work, Packer, threads);
    b->run = NEW(scope, NodeRun, b->runs);
    for (int t = 0; packers && t < threads; t++) {
        packers[t] = (Packer){a, turn, scale, b, .block_at = NEW(&work, BlockWord *, a->n)};
        for (int kind = 0; kind < RUNS; kind++)
            packers[t].word[kind] =
                NEW(&work, BlockWord, (most_entries + 2) * (size_t)words_of_block(b));
    }
    const int ready = failed(scope) ? 0 : b->runs;
#pragma omp parallel for schedule(guided) if (threads > 1)
    for (int r = 0; r < ready; r++)
        pack_run(scope, &packers[thread_index()], r * BLOCK_ROWS, &b->run[r]);
    b->first_of = NULL;
    return !failed(scope);
}
