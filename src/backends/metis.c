#include "backends/metis.h"

#include "backends/library.h"
#include "base/machine.h"
#include "config.h"

#if !HAVE_METIS
bool metis_partition(Scope *scope, const CellGraph *cells, int *member) {
    (void)scope, (void)cells, (void)member;
    return false;
}
#else
#include <limits.h>
#include <metis.h>

static const Library metis = {METIS_LIBRARY, "libmetis-dev", false};

bool metis_partition(Scope *scope, const CellGraph *cells, int *member) {
    enum { IMBALANCE_PER_MILLE = 10 };
    __typeof__(METIS_PartMeshDual) *partition =
        (__typeof__(partition))library_optional(metis, "METIS_PartMeshDual");
    const size_t entries = (size_t)cells->count * (size_t)cells->corners;
    if (!partition || entries > INT_MAX)
        return false;
    WORK_SCOPE(work, scope);
    idx_t *start = NEW(&work, idx_t, cells->count + 1), *vertex = NEW(&work, idx_t, entries),
          *of_cell = NEW(&work, idx_t, cells->count),
          *of_vertex = NEW(&work, idx_t, cells->vertex_count);
    if (!start || !vertex || !of_cell || !of_vertex)
        return false;
    for (int cell = 0; cell <= cells->count; cell++)
        start[cell] = (idx_t)cell * cells->corners;
    for (size_t k = 0; k < entries; k++)
        vertex[k] = cells->vertex[k];
    idx_t options[METIS_NOPTIONS], cut;
    for (int k = 0; k < METIS_NOPTIONS; k++)
        options[k] = -1; /* the default */
    options[METIS_OPTION_UFACTOR] = IMBALANCE_PER_MILLE;
    hold_termination(); /* METIS takes SIGTERM for its own errors */
    const int status =
        partition(&(idx_t){cells->count}, &(idx_t){cells->vertex_count}, start, vertex, NULL, NULL,
                  &(idx_t){cells->corners - 1}, &(idx_t){team_size(scope)}, NULL, options, &cut,
                  of_cell, of_vertex);
    allow_termination();
    for (int cell = 0; cell < cells->count; cell++)
        member[cell] = (int)of_cell[cell];
    return status == METIS_OK;
}
#endif
