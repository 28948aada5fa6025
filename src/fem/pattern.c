#include "fem/pattern.h"

#include "base/machine.h"
#include "base/numeric.h"
#include "linalg/products.h"

typedef struct {
    const MeshSpace *space;
    size_t *start; /* of the cells of each node */
    int *cell;
} Incidence;

static int count_sites(const MeshSpace *space) {
    return space->numbering.nodes.count * (space->problem->form.has_multiplier ? 2 : 1);
}

/* Counts the cells of some nodes, or lists them. */
static void visit_cells(const Incidence *in, NodeRange own, bool lists) {
    const Nodes *nodes = &in->space->numbering.nodes;
    const int *owner = in->space->owner, per_cell = nodes->per_cell;
    for (int cell = 0; cell < nodes->cell_count; cell++) {
        if (!ranges_meet(own, in->space->reach[cell / CELL_RUN])) {
            cell += CELL_RUN - 1;
            continue;
        }
        for (const int *node = nodes_of_cell(nodes, cell), *end = node + per_cell; node < end;
             node++)
            if (lists && is_in_range(own, owner[*node]))
                in->cell[in->start[owner[*node] + 1]++] = cell;
            else if (is_in_range(own, owner[*node]))
                in->start[owner[*node] + 2]++;
    }
}

static bool find_incidence(Scope *scope, Incidence *in) {
    const Nodes *nodes = &in->space->numbering.nodes;
    const int threads = nodes->cell_count > PARALLEL_MINIMUM ? thread_count() : 1;
    in->start = NEW(scope, size_t, nodes->count + 2);
    in->cell = NEW(scope, int, (size_t)nodes->cell_count *(size_t)nodes->per_cell);
    for (int lists = 0; lists < 2 && !failed(scope); lists++) {
#pragma omp parallel for schedule(static) if (threads > 1)
        for (int t = 0; t < threads; t++)
            visit_cells(in, share_of_nodes(in->space, t, threads), lists);
        for (int node = 0; !lists && node < nodes->count; node++)
            in->start[node + 2] += in->start[node + 1];
    }
    return !failed(scope);
}

/* Lists the nodes that share a cell with one. Those that are new are noted in a word of bits first,
 * so that no load waits for the address of a store. */
static RowSum nodes_around(const Incidence *in, int node, RowSum row) {
    enum { BITS = 64 };
    const Nodes *nodes = &in->space->numbering.nodes;
    const int *owner = in->space->owner, per_cell = nodes->per_cell;
    for (size_t e = in->start[node], end = in->start[node + 1]; e < end;) {
        int met[BITS], count = 0;
        uint64_t is_new = 0;
        for (; e < end && count + per_cell <= BITS; e++)
            for (const int *other = nodes_of_cell(nodes, in->cell[e]), *last = other + per_cell;
                 other < last; other++, count++) {
                Slot *slot = &row.slot[met[count] = owner[*other]];
                is_new |= (uint64_t)(slot->stamp != row.stamp) << count;
                slot->stamp = row.stamp;
            }
        for (; is_new; is_new &= is_new - 1)
            row.column[row.count++] = met[__builtin_ctzll(is_new)];
    }
    return row;
}

/* In order: the place of a node is the count of those below it. */
static RowSum neighbours_of(const void *context, int site, RowSum row, RowSum spare) {
    const Incidence *in = context;
    const MeshSpace *space = in->space;
    const int nodes = space->numbering.nodes.count;
    if (!site_size(space, site))
        return row;
    spare = nodes_around(in, site < nodes ? site : site - nodes, spare);
    for (int k = 0; k < spare.count; k++) {
        int place = 0;
        for (int l = 0; l < spare.count; l++)
            place += spare.column[l] < spare.column[k];
        row.column[place] = spare.column[k];
    }
    memcpy(spare.column, row.column, (size_t)spare.count * sizeof *row.column);
    for (int first = 0; first < count_sites(space); first += nodes)
        for (int k = 0; k < spare.count; k++)
            if (site_size(space, first + spare.column[k]))
                row.column[row.count++] = first + spare.column[k];
    return row;
}

/* A node that holds no multipliers has those of the nodes around it. */
static bool is_plain_in(const MeshSpace *space, const Csr *map, int node) {
    const int count = space->numbering.nodes.count;
    int next[] = {space->first[space->owner[node]], 0};
    if (space->problem->form.has_multiplier)
        next[1] = space->first[count + space->owner[node]];
    for (int field = 0, row = node * space->fields; field < space->fields; field++, row++) {
        const FormRow *form = &space->problem->form.row[field];
        const size_t e = map->start[row];
        if (form->is_multiplier && !holds_multipliers(space, node))
            continue;
        if (map->start[row + 1] != e + 1 || map->column[e] != next[form->is_multiplier]++ ||
            map->value[e] != form->scale)
            return false;
    }
    return true;
}

bool find_pattern(Scope *scope, const MeshSpace *space, Pattern *pattern) {
    const int sites = count_sites(space);
    WORK_SCOPE(work, scope);
    Incidence in = {.space = space};
    Csr *graph = find_incidence(&work, &in)
                     ? csr_build(scope, (RowRecipe){.rows = sites,
                                                    .columns = sites,
                                                    .spare_columns = space->numbering.nodes.count,
                                                    .fill = neighbours_of,
                                                    .context = &in})
                     : NULL;
    scope_free(&work);
    if (!graph)
        return false;

    *pattern = (Pattern){.start = graph->start,
                         .neighbour = graph->column,
                         .offset = space->fields > 1 ? NEW(scope, int, csr_count(graph)) : NULL,
                         .row_length = NEW(scope, int, sites)};
    if (pattern->offset)
        pattern->is_plain = NEW(scope, bool, space->numbering.nodes.count);
    if (failed(scope))
        return false;
#pragma omp parallel for schedule(static) if (sites > PARALLEL_MINIMUM)
    for (int site = 0; site < sites; site++) {
        if (pattern->offset && site < space->numbering.nodes.count)
            pattern->is_plain[site] =
                is_plain_in(space, space->trial, site) && is_plain_in(space, space->test, site);
        pattern->row_length[site] =
            pattern->offset ? 0 : (int)(graph->start[site + 1] - graph->start[site]);
        for (size_t e = graph->start[site]; pattern->offset && e < graph->start[site + 1]; e++) {
            pattern->offset[e] = pattern->row_length[site];
            pattern->row_length[site] += site_size(space, graph->column[e]);
        }
    }
    return !failed(scope);
}

Csr *pattern_matrix(Scope *scope, const MeshSpace *space, const Pattern *pattern) {
    const int sites = count_sites(space);
    size_t total = 0;
    for (int site = 0; site < sites; site++)
        total += (size_t)site_size(space, site) * (size_t)pattern->row_length[site];
    Csr *a = csr_create(scope, space->unknowns, total);
    if (!a)
        return NULL;
    for (int site = 0; site < sites; site++)
        for (int row = space->first[site]; row < space->first[site + 1]; row++)
            a->start[row + 1] = a->start[row] + (size_t)pattern->row_length[site];
#pragma omp parallel for schedule(static, 1024) if (total > PARALLEL_MINIMUM)
    for (int site = 0; site < sites; site++) {
        int *column = a->column + a->start[space->first[site]];
        for (int row = space->first[site]; row < space->first[site + 1]; row++)
            for (size_t e = pattern->start[site]; e < pattern->start[site + 1]; e++)
                for (int k = space->first[pattern->neighbour[e]];
                     k < space->first[pattern->neighbour[e] + 1]; k++)
                    *column++ = k;
    }
    return a;
}
