#include "multigrid/blocks.h"

#include <stdlib.h>

#include "linalg/vector.h"

enum { LARGEST_DENSE = 16 };

typedef struct {
    long long key;
    int unknown;
} Keyed;

static int compare_keys(const void *first, const void *second) {
    const Keyed *a = first, *b = second;
    return a->key != b->key ? (a->key > b->key) - (a->key < b->key) : a->unknown - b->unknown;
}

Csr *group_by_key(Scope *scope, const long long *key, int count) {
    WORK_SCOPE(work, scope);
    Keyed *sorted = NEW(&work, Keyed, count);
    Csr *members = sorted ? csr_create(scope, count, (size_t)count) : NULL;
    if (!members)
        return NULL;
    for (int i = 0; i < count; i++)
        sorted[i] = (Keyed){key[i], i};
    qsort(sorted, (size_t)count, sizeof *sorted, compare_keys);
    members->n = 0;
    for (int k = 0; k < count; k++) {
        members->n += !k || sorted[k].key != sorted[k - 1].key;
        members->column[k] = sorted[k].unknown;
        members->start[members->n] = (size_t)k + 1;
    }
    return members;
}

/* `local` holds 1 + the place of each member in the block, and 0 elsewhere. */
static Csr *submatrix(Scope *scope, const Csr *a, const int *member, int size, const int *local) {
    size_t room = 0, end = 0;
    for (int k = 0; k < size; k++)
        room += a->start[member[k] + 1] - a->start[member[k]];
    Csr *part = csr_create(scope, size, room);
    for (int k = 0; part && k < size; part->start[++k] = end)
        for (size_t e = a->start[member[k]]; e < a->start[member[k] + 1]; e++)
            if (local[a->column[e]])
                csr_row_add(part, part->start[k], &end, local[a->column[e]] - 1, a->value[e]);
    return part;
}

/* Gauss-Jordan elimination on [A I], with partial pivoting. False if A is singular. */
static bool invert_small(const Csr *a, const int *member, int size, const int *local,
                         double *inverse) {
    double m[LARGEST_DENSE][2 * LARGEST_DENSE];
    int order[LARGEST_DENSE];
    for (int k = 0; k < size; k++) {
        order[k] = k;
        for (int j = 0; j < 2 * size; j++)
            m[k][j] = j == size + k;
        for (size_t e = a->start[member[k]]; e < a->start[member[k] + 1]; e++)
            if (local[a->column[e]])
                m[k][local[a->column[e]] - 1] = a->value[e];
    }
    for (int k = 0; k < size; k++) {
        int best = k;
        for (int i = k; i < size; i++)
            best = fabs(m[order[i]][k]) > fabs(m[order[best]][k]) ? i : best;
        const int row = order[best];
        const double pivot = m[row][k];
        order[best] = order[k];
        order[k] = row;
        if (pivot == 0)
            return false;
        for (int j = k; j < 2 * size; j++)
            m[row][j] /= pivot;
        for (int i = 0; i < size; i++)
            for (int j = 2 * size - 1; j >= k && i != row; j--)
                m[i][j] -= m[i][k] * m[row][j];
    }
    for (int k = 0; k < size * size; k++)
        inverse[k] = m[order[k / size]][size + k % size];
    return true;
}

/* False if the block is singular, or after an error. */
static bool factor_large(Scope *scope, const Operator *a, const int *member, int size,
                         const int *local, Factors *factors) {
    const Csr *part = submatrix(scope, operator_csr(a), member, size, local);
    if (!part)
        return false;
    const Operator own = (size_t)size == a->unknowns ? *a : csr_operator(part, a->symmetric);
    return direct_factor(scope, &own, factors) && !factors->singular;
}

static int block_size(const Csr *members, int block) {
    return (int)(members->start[block + 1] - members->start[block]);
}

static bool is_small(const Operator *a, int size) {
    return size <= LARGEST_DENSE && (size_t)size < a->unknowns;
}

bool blocks_create(Scope *scope, const Operator *a, const Csr *members, const char *user,
                   Blocks *b) {
    size_t room = 0;
    bool has_large = false;
    for (int block = 0; block < members->n; block++) {
        const int size = block_size(members, block);
        room += is_small(a, size) ? (size_t)(size * size) : 0;
        has_large |= !is_small(a, size);
    }
    WORK_SCOPE(work, scope);
    int *local = NEW(&work, int, a->unknowns);
    double *dense = NEW(scope, double, room);
    *b = (Blocks){members,
                  NEW(scope, double *, members->n),
                  has_large ? NEW(scope, Factors, members->n) : NULL,
                  NEW(scope, double, csr_count(members)),
                  NEW(scope, double, csr_count(members)),
                  2 * (double)room};
    for (int block = 0; block < members->n && !failed(scope); block++) {
        const int *member = members->column + members->start[block],
                  size = block_size(members, block);
        bool is_regular = false;
        for (int k = 0; k < size; k++)
            local[member[k]] = k + 1;
        if (is_small(a, size)) {
            is_regular =
                invert_small(operator_csr(a), member, size, local, b->dense[block] = dense);
            dense += (ptrdiff_t)size * size;
        } else if (b->factors) {
            is_regular = factor_large(scope, a, member, size, local, &b->factors[block]);
            b->operations += b->factors[block].inverse.operations;
        }
        for (int k = 0; k < size; k++)
            local[member[k]] = 0;
        if (!is_regular)
            return refuse(
                scope, "%s divides by a block of the diagonal, and the one with row %d is singular",
                user, member[0] + 1);
    }
    return !failed(scope);
}

void block_solve(const Blocks *b, int block) {
    const size_t first = b->members->start[block];
    const int size = block_size(b->members, block);
    const double *dense = b->dense[block], *in = b->in + first;
    if (!dense)
        map_apply(&b->factors[block].inverse, b->out + first, in);
    for (int i = 0; dense && i < size; i++) {
        double sum = 0;
        for (int j = 0; j < size; j++)
            sum += dense[i * size + j] * in[j];
        b->out[first + (size_t)i] = sum;
    }
}
