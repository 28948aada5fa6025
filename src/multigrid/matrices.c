#include "multigrid/matrices.h"

#include "linalg/compact.h"
#include "linalg/products.h"
#include "linalg/vector.h"

/* One end of a transfer: a vector, and where its unknowns stand. */
typedef struct {
    double *vector;
    size_t size;
    const Compact *unknowns;
} End;

static size_t slot_of(End end, int i) {
    return end.unknowns->slot ? end.unknowns->slot[i] : (size_t)i;
}

/* Makes the pass on each unit vector in turn. */
static const Csr *read_transfer(Scope *scope, Level *level, double *u, const double *f, Pass pass,
                                End from, End to) {
    Entry *entries = NULL;
    size_t count = 0, capacity = 0;
    vector_zero(from.vector, from.size);
    for (int j = 0; j < from.unknowns->count && !interrupted(scope); j++) {
        from.vector[slot_of(from, j)] = 1;
        level->pass(level, u, f, pass);
        from.vector[slot_of(from, j)] = 0;
        for (int i = 0; i < to.unknowns->count; i++) {
            const double value = to.vector[slot_of(to, i)];
            if (value == 0)
                continue;
            if (!(entries = scope_grow(scope, entries, count, &capacity, sizeof *entries)))
                return NULL;
            entries[count++] = (Entry){j, i, value};
        }
    }
    Csr *transposed = csr_create(scope, from.unknowns->count, count);
    if (!transposed)
        return NULL;
    transposed->columns = to.unknowns->count;
    size_t e = 0;
    for (int j = 0; j < transposed->n; transposed->start[++j] = e)
        for (; e < count && entries[e].row == j; e++) {
            transposed->column[e] = entries[e].column;
            transposed->value[e] = entries[e].value;
        }
    return csr_transpose(scope, transposed);
}

/* A sparse level does not keep its matrix, which is R A P. */
static bool read_level(Scope *scope, Level *above, const Compact *fine, Compact *own,
                       LevelMatrices *out) {
    const Level *level = above->coarser;
    double **v = vectors_create(scope, 2, above->a.size);
    *own = (Compact){.count = (int)level->a.unknowns};
    if (!v || (operator_stencil(&above->a) && !operator_compact(scope, &level->a, own)))
        return false;
    out->p = read_transfer(scope, above, v[0], v[1],
                           (Pass){.from_zero = true, .interpolate = ADD_CORRECTION},
                           (End){level->u, level->a.size, own}, (End){v[0], above->a.size, fine});
    out->r = read_transfer(scope, above, v[0], v[1], (Pass){.from_zero = true, .restricts = true},
                           (End){v[1], above->a.size, fine}, (End){level->f, level->a.size, own});
    Csr *product = own->matrix || failed(scope)
                       ? NULL
                       : csr_triple_product(scope, out->r, fine->matrix, out->p);
    if (product)
        csr_sort_rows(product);
    out->a = own->matrix = product ? product : own->matrix;
    return !failed(scope);
}

const LevelMatrices *hierarchy_matrices(Scope *scope, const Multigrid *mg, const Operator *a) {
    LevelMatrices *all = NEW(scope, LevelMatrices, mg->level_count);
    const bool is_on_grid = operator_stencil(&mg->finest->a);
    Compact fine, coarse;
    if (a->unknowns > MOST_EXPORTED)
        refuse(scope, "--export-levels takes at most %d unknowns, and there are %zu", MOST_EXPORTED,
               a->unknowns);
    if (!is_on_grid && mg->finest->a.size != mg->finest->a.unknowns)
        refuse(scope, "--export-levels needs --amg classical or aggregation here");
    if (a->is_complex || (!is_on_grid && mg->finest->a.unknowns != a->unknowns))
        refuse(scope, "--export-levels needs a real cycle on all the unknowns");
    const Operator *finest = is_on_grid && !a->active ? &mg->finest->a : a;
    if (!all || failed(scope) || !operator_compact(scope, finest, &fine))
        return NULL;
    fine.slot = is_on_grid ? fine.slot : NULL;
    all[0].a = fine.matrix;
    LevelMatrices *out = all + 1;
    for (Level *level = mg->finest; level->coarser; level = level->coarser, fine = coarse)
        if (!read_level(scope, level, &fine, &coarse, out++))
            return NULL;
    return all;
}
