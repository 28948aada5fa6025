#include "linalg/spread.h"

#include "linalg/vector.h"

#include <limits.h>

static Parcel *parcels_for_leader(Scope *scope, void *data, size_t bytes) {
    Parcel *out = NEW(scope, Parcel, team_size(scope));
    for (int member = 0; out && member < team_size(scope); member++)
        out[member] = (Parcel){member, data, member ? 0 : bytes};
    return out;
}

/* With the rows and columns of the whole. */
static Entry *list_entries(Scope *scope, const Spread *a, size_t *count) {
    const Csr *m = a->piece;
    Entry *entries = NEW(scope, Entry, csr_count(m));
    double *owned = NEW(scope, double, a->halo->size), *row = NEW(scope, double, m->n);
    if (!entries || !owned || !row)
        return NULL;
    for (size_t k = 0; k < a->halo->size; k++)
        owned[k] = (double)(a->halo->first + k + 1);
    halo_spread(a->halo, owned, row);
    for (int i = 0; i < m->n; i++)
        for (size_t e = m->start[i]; row[i] > 0 && e < m->start[i + 1]; e++)
            if (row[m->column[e]] > 0)
                entries[(*count)++] =
                    (Entry){(int)row[i] - 1, (int)row[m->column[e]] - 1, m->value[e]};
    return entries;
}

static Csr *add_parcels(Scope *scope, int n, const Parcel *in) {
    WORK_SCOPE(work, scope);
    size_t count = 0;
    for (int member = 0; member < team_size(scope); member++)
        count += in[member].bytes / sizeof(Entry);
    Entry *all = NEW(&work, Entry, count), *next = all;
    for (int member = 0; all && member < team_size(scope); member++)
        for (size_t k = 0; k < in[member].bytes / sizeof(Entry); k++)
            *next++ = ((const Entry *)in[member].data)[k];
    return all ? csr_from_entries(scope, n, all, count) : NULL;
}

bool spread_gather(Scope *scope, const Operator *a, Operator *whole, Parcel **parts) {
    WORK_SCOPE(work, scope);
    size_t count = 0, size = a->size;
    *whole = (Operator){0};
    if (a->unknowns > INT_MAX - 2)
        return lack(scope, "factors are limited to %d rows", INT_MAX - 2);
    Entry *own = list_entries(&work, operator_spread(a), &count);
    const Parcel *in = team_deliver(&work, parcels_for_leader(&work, own, count * sizeof *own));
    *parts = team_deliver(scope, parcels_for_leader(&work, &size, sizeof size));
    if (!in || !*parts || team_member(scope))
        return !failed(scope);
    for (int member = 0; member < team_size(scope); member++)
        (*parts)[member].bytes = *(const size_t *)(*parts)[member].data * sizeof(double);
    Csr *matrix = add_parcels(scope, (int)a->unknowns, in);
    if (!matrix)
        return false;
    matrix->is_complex = a->is_complex;
    *whole = csr_operator(matrix, a->symmetric);
    whole->singular = a->singular;
    whole->pins = a->pins;
    whole->pin_count = a->pin_count;
    return true;
}

typedef struct {
    Scope *scope;
    Parcel *parts;
    int part_count; /* 0 but for the leader */
    size_t size;
    LinearMap inner;
    double *in, *out;
} Lifted;

static void point_parts_at(const Lifted *l, double *whole) {
    for (int member = 0; member < l->part_count; member++) {
        l->parts[member].data = whole;
        whole += l->parts[member].bytes / sizeof *whole;
    }
}

static void apply_lifted(void *state, double *out, const double *in) {
    const Lifted *l = state;
    const Parcel own = {0, out, l->size * sizeof *out};
    vector_copy(out, in, l->size);
    point_parts_at(l, l->in);
    if (team_swap(l->scope, &own, 1, l->parts, l->part_count) && l->part_count) {
        WITHOUT_TEAM(l->scope);
        map_apply(&l->inner, l->out, l->in);
    }
    point_parts_at(l, l->out);
    team_swap(l->scope, l->parts, l->part_count, &own, 1);
}

bool spread_lift(Scope *scope, const Operator *a, Parcel *parts, LinearMap *map) {
    Scope *lasting = operator_spread(a)->halo->scope;
    const bool leads = !team_member(scope);
    Lifted *l = NEW(scope, Lifted, 1);
    double **whole = vectors_create(scope, 2, leads ? a->unknowns : 0);
    if (l && whole) {
        *l = (Lifted){lasting,  parts,   leads ? team_size(scope) : 0, a->size, *map,
                      whole[0], whole[1]};
        *map = (LinearMap){apply_lifted, l, map->operations};
    }
    return team_share(scope, &map->operations, sizeof map->operations, 0);
}
