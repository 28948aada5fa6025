#include "fem/pattern.h"

#include "base/machine.h"
#include "linalg/products.h"

typedef struct {
    const MeshSpace *space;
    size_t *start; /* of the cells of each node */
    int *cell;
} Incidence;

static bool find_incidence(Scope *scope, Incidence *in) {
    const Nodes *nodes = &in->space->numbering.nodes;
    const size_t entries = (size_t)nodes->cell_count * (size_t)nodes->per_cell;
    in->start = NEW(scope, size_t, nodes->count + 2);
    in->cell = NEW(scope, int, entries);
    if (failed(scope))
        return false;
    for (size_t e = 0; e < entries; e++)
        in->start[in->space->owner[nodes->of_cell[e]] + 2]++;
    for (int node = 0; node < nodes->count; node++)
        in->start[node + 2] += in->start[node + 1];
    for (int cell = 0; cell < nodes->cell_count; cell++)
        for (int i = 0; i < nodes->per_cell; i++)
            in->cell[in->start[in->space->owner[nodes_of_cell(nodes, cell)[i]] + 1]++] = cell;
    return true;
}

static RowSum neighbours_of(const void *context, int site, RowSum row, RowSum spare) {
    const Incidence *in = context;
    const MeshSpace *space = in->space;
    const int node = site % space->numbering.nodes.count;
    int others[MAX_CELL_SITES] = {0};
    (void)spare;
    for (size_t e = in->start[node]; site_size(space, site) && e < in->start[node + 1]; e++)
        for (int k = cell_sites(space, in->cell[e], others); k--;)
            if (site_size(space, others[k]))
                row_add(&row, others[k], 1);
    return row;
}

static int count_sites(const MeshSpace *space) {
    return space->numbering.nodes.count * (space->problem->form.has_multiplier ? 2 : 1);
}

bool find_pattern(Scope *scope, const MeshSpace *space, Pattern *pattern) {
    const int sites = count_sites(space);
    WORK_SCOPE(work, scope);
    Incidence in = {.space = space};
    Csr *graph = find_incidence(&work, &in) ? csr_build(scope, (RowRecipe){.rows = sites,
                                                                           .columns = sites,
                                                                           .fill = neighbours_of,
                                                                           .context = &in})
                                            : NULL;
    scope_free(&work);
    if (!graph)
        return false;
    csr_sort_rows(graph);
    *pattern = (Pattern){.start = graph->start,
                         .neighbour = graph->column,
                         .offset = space->fields > 1 ? NEW(scope, int, csr_count(graph)) : NULL,
                         .row_length = NEW(scope, int, sites)};
    for (int site = 0; site < sites && !failed(scope); site++) {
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
