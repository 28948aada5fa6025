#include "linalg/partition.h"

#include <string.h>

#include "base/numeric.h"
#include "linalg/products.h"

typedef struct {
    const Csr *a;
    int *part, *queue;
    int *seen_in, search; /* the last search that has reached each row */
} Cutter;

/* Reorders the rows, which are those of one part, by their distance from the last. */
static void search_from_last(Cutter *c, int *rows, int count) {
    const int own = c->part[rows[0]], search = ++c->search;
    for (int next = 0, end = 0, root = count - 1; next < count; next++) {
        for (; next == end; root--)
            if (c->seen_in[rows[root]] != search)
                c->seen_in[c->queue[end++] = rows[root]] = search;
        for (size_t e = c->a->start[c->queue[next]]; e < c->a->start[c->queue[next] + 1]; e++) {
            const int j = c->a->column[e];
            if (c->part[j] == own && c->seen_in[j] != search)
                c->seen_in[c->queue[end++] = j] = search;
        }
    }
    memcpy(rows, c->queue, (size_t)count * sizeof *rows);
}

static void bisect(Cutter *c, int *rows, int count, int parts) {
    if (parts < 2)
        return;
    const int first = piece_begin(count, parts, parts / 2);
    search_from_last(c, rows, count);
    search_from_last(c, rows, count);
    for (int k = first; k < count; k++)
        c->part[rows[k]] += parts / 2;
    bisect(c, rows, first, parts / 2);
    bisect(c, rows + first, count - first, parts - parts / 2);
}

int *partition_graph(Scope *scope, const Csr *a, int parts) {
    WORK_SCOPE(work, scope);
    Cutter c = {a, NEW(scope, int, a->n), NEW(&work, int, a->n), NEW(&work, int, a->n), 0};
    int *rows = NEW(&work, int, a->n);
    if (failed(scope))
        return NULL;
    for (int i = 0; i < a->n; i++)
        rows[i] = i;
    bisect(&c, rows, a->n, parts);
    return c.part;
}

typedef struct {
    const Csr *a, *members;
    int overlap;
} Widening;

static RowSum widened_row(const void *context, int b, RowSum row, RowSum spare) {
    const Widening *w = context;
    (void)spare;
    row_add_row(&row, w->members, b, 0);
    for (int layer = 0, next = 0; layer < w->overlap && next < row.count; layer++)
        for (const int end = row.count; next < end; next++)
            row_add_row(&row, w->a, row.column[next], 0);
    return row;
}

Csr *widened_parts(Scope *scope, const Csr *a, const int *part, int parts, int overlap) {
    WORK_SCOPE(work, scope);
    Csr *owner = csr_create(&work, a->n, (size_t)a->n);
    for (int i = 0; owner && i < a->n; i++) {
        owner->column[i] = part[i];
        owner->start[i + 1] = (size_t)i + 1;
    }
    if (owner)
        owner->columns = parts;
    const Widening w = {a, owner ? csr_transpose(&work, owner) : NULL, overlap};
    Csr *wide =
        w.members
            ? csr_build(
                  scope,
                  (RowRecipe){.rows = parts, .columns = a->n, .fill = widened_row, .context = &w})
            : NULL;
    if (wide)
        csr_sort_rows(wide);
    return wide;
}
