#include "linalg/nodal_blocks.h"

#include "base/machine.h"
#include "base/supply.h"

/* Of the diagonal. A smaller entry is what rounding has left of a 0, and would keep equal rows
 * apart. */
static const double noise_share = 1e-13;

static size_t weights_of_block(const NodalBlocks *b) {
    return (size_t)b->width * (size_t)b->width;
}

static int end_of_node(const NodalBlocks *b, int first) {
    int end = first + 1;
    while (end < b->rows && b->first_of[end] == first)
        end++;
    return end;
}

/* By a sample of the nodes. An entry of a slice has a column of its own. */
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
    return blocks * (1 + weights_of_block(b)) < 2 * entries;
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

/* Weights that are stored, by a hash of them. A later one takes the place of an earlier. */
enum { KNOWN_ROWS = 1024 };
typedef struct {
    const float *weight;
    size_t count;
} KnownRow;

/* One thread's workspace. */
typedef struct {
    Scope *scope;
    const Csr *a;
    const int *turn;
    double scale;
    const NodalBlocks *blocks;
    NodeRow node[BLOCK_ROWS + 1]; /* of the present run, and its columns */
    int *column[RUNS];
    float *weight[RUNS]; /* of the present node */
    float **block_at;    /* by the first row of another: its block among those, or NULL */
    ByteSupply supply[RUNS];
    size_t stored; /* bytes of weights */
    KnownRow known[KNOWN_ROWS];
} Packer;

/* The last block of a vector starts early, so that it is whole. */
static int first_column(const NodalBlocks *b, int node) {
    return min_int(node, b->rows - b->width);
}

static float *open_block(const Packer *p, NodeRow *node, int other) {
    const int kind = p->turn[other] < p->turn[node->first] ? EARLIER : LATER;
    float *block =
        p->weight[kind] + (node->end[kind] - node[-1].end[kind]) * weights_of_block(p->blocks);
    p->column[kind][node->end[kind]++] = other;
    memset(block, 0, sizeof(float[WIDEST_NODE][WIDEST_NODE]));
    return p->block_at[other] = block;
}

/* The row may be in any order. */
static double diagonal_of_row(const Csr *a, int i) {
    for (size_t e = a->start[i]; e < a->start[i + 1]; e++)
        if (a->column[e] == i)
            return a->value[e];
    return 0;
}

static void pack_row(const Packer *p, NodeRow *node, int k, double *own) {
    const Csr a = *p->a;
    const NodalBlocks *b = p->blocks;
    const size_t begin = a.start[node->first + k], end = a.start[node->first + k + 1];
    const double noise = noise_share * fabs(diagonal_of_row(&a, node->first + k));
    for (size_t e = begin; e < end; e++) {
        const int j = a.column[e], other = b->first_of[j];
        double left = p->scale * a.value[e];
        if (other != node->first && !(fabs(a.value[e]) <= noise)) {
            float *block = p->block_at[other] ? p->block_at[other] : open_block(p, node, other);
            left -= block[(j - first_column(b, other)) * b->width + k] = (float)left;
        }
        own[j - other < node->size ? j - other : k] += left;
    }
}

static const float *store_weights(Packer *p, int kind, size_t count) {
    enum { OVERREAD = 2, HASHED_EVERY = 5 };
    const float *weight = p->weight[kind];
    const size_t bytes = count * sizeof *weight, overread = OVERREAD * sizeof *weight;
    uint64_t hash = count;
    for (size_t k = 0; k < count; k += HASHED_EVERY) {
        uint32_t bits;
        memcpy(&bits, &weight[k], sizeof bits);
        hash = 3 * hash + bits;
    }
    KnownRow *known = &p->known[scramble(hash) % KNOWN_ROWS];
    if (known->weight && known->count == count && memcmp(known->weight, weight, bytes) == 0)
        return known->weight;
    float *room = supply_take(p->scope, &p->supply[kind], bytes + overread, p->stored += bytes);
    *known = (KnownRow){room ? memcpy(room, weight, bytes) : NULL, count};
    return room;
}

static void pack_node(Packer *p, NodeRow *node, double *own) {
    for (ptrdiff_t k = 0; k < node->size; k++)
        pack_row(p, node, (int)k, own + k * p->blocks->width);
    for (int kind = 0; kind < RUNS; kind++) {
        for (int *column = p->column[kind] + node[-1].end[kind];
             column < p->column[kind] + node->end[kind]; column++) {
            p->block_at[*column] = NULL;
            *column = first_column(p->blocks, *column);
        }
        node->weight[kind] = store_weights(
            p, kind, (node->end[kind] - node[-1].end[kind]) * weights_of_block(p->blocks));
    }
}

static void *kept_copy(Scope *scope, const void *data, size_t bytes) {
    char *copy = NEW(scope, char, bytes);
    return copy ? memcpy(copy, data, bytes) : NULL;
}

static void pack_run(Packer *p, int begin, NodeRun *run) {
    const NodalBlocks *b = p->blocks;
    const int end = begin + min_int(BLOCK_ROWS, b->rows - begin);
    for (int i = begin; i < end; i++)
        run->count += b->first_of[i] == i;
    double *own = run->own = NEW(p->scope, double, (size_t)run->count *weights_of_block(b));
    NodeRow *node = p->node;
    if (!own)
        return;
    for (int i = begin; i < end; i++)
        if (b->first_of[i] == i) {
            node++;
            *node = (NodeRow){i, end_of_node(b, i) - i,
                              .end = {node[-1].end[EARLIER], node[-1].end[LATER]}};
            pack_node(p, node, own);
            own += weights_of_block(b);
        }
    NodeRow *kept = kept_copy(p->scope, p->node, (size_t)(run->count + 1) * sizeof *kept);
    run->node = kept ? kept + 1 : NULL;
    for (int kind = 0; kind < RUNS; kind++)
        run->column[kind] = kept_copy(p->scope, p->column[kind], node->end[kind] * sizeof(int));
}

/* Of the nodes of any run. */
static size_t most_entries(const Csr *a) {
    size_t most = 0;
    for (size_t begin = 0; begin < (size_t)a->n; begin += BLOCK_ROWS) {
        const size_t end = begin + BLOCK_ROWS + WIDEST_NODE,
                     entries = a->start[end < (size_t)a->n ? end : (size_t)a->n] - a->start[begin];
        most = entries > most ? entries : most;
    }
    return most;
}

bool nodal_blocks_fill(Scope *scope, const Csr *a, const int *turn, double scale, NodalBlocks *b) {
    const int threads = csr_count(a) > PARALLEL_MINIMUM ? thread_count() : 1;
    const size_t most = most_entries(a) + 2;
    WORK_SCOPE(work, scope);
    Packer *packers = NEW(&work, Packer, threads);
    b->run = NEW(scope, NodeRun, b->runs);
    for (int t = 0; packers && t < threads; t++) {
        packers[t] = (Packer){scope, a, turn, scale, b, .block_at = NEW(&work, float *, a->n)};
        for (int kind = 0; kind < RUNS; kind++) {
            packers[t].column[kind] = NEW(&work, int, most);
            packers[t].weight[kind] = NEW(&work, float, most *weights_of_block(b));
        }
    }
    const int ready = failed(scope) ? 0 : b->runs;
#pragma omp parallel for schedule(guided) if (threads > 1)
    for (int r = 0; r < ready; r++)
        pack_run(&packers[thread_index()], r * BLOCK_ROWS, &b->run[r]);
    b->first_of = NULL;
    return !failed(scope);
}
