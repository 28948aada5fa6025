#include "fd/sink.h"

#include "base/machine.h"

static const AssembledRow *take_row(const Sink *sink, int j, int k) {
    const Layout *layout = sink->layout;
    const AssembledRow *row =
        assembler_row(sink->assembler, j + layout->first[1], k + layout->first[2], sink->state);
    if (row && sink->rhs)
        layout_write(layout, sink->rhs + layout_row(layout, j, k), row->rhs);
    return row;
}

static RowOutcome store_row(void *context, int j, int k, unsigned known, double *record) {
    const Sink *sink = context;
    const AssembledRow *row = take_row(sink, j, k);
    if (!row)
        return ROW_FAILED;
    if (row->repeats && known & 1)
        return ROW_AS_BEFORE;
    for (int code = 0; code < CODE_COUNT; code++)
        if (row->weight[code] && sink->stencil->slot[code] >= 0)
            layout_write(&sink->stencil->layout, stencil_slot(sink->stencil, record, code),
                         row->weight[code]);
    return ROW_WRITTEN;
}

/* The weights of one node, as a row of the matrix on the unknowns that the space holds. */
static void add_sparse_row(const Space *space, const AssembledRow *row, const int node[3], Csr *a) {
    const Layout *layout = &space->layout;
    const int *first = layout->first;
    const ptrdiff_t at =
        layout_at(layout, node[0] - first[0], node[1] - first[1], node[2] - first[2]);
    for (int code = 0, other[3]; code < CODE_COUNT; code++) {
        const double weight = row->weight[code] ? row->weight[code][node[0] - first[0]] : 0;
        if (weight != 0 && space_neighbour(space, node, code, other) &&
            box_holds(&space->box, other))
            csr_row_add(a, a->start[at], &a->start[at + 1],
                        (int)layout_at(layout, other[0] - first[0], other[1] - first[1],
                                       other[2] - first[2]),
                        weight);
    }
}

const Csr *assemble_sparse(Scope *scope, const Space *space, Sink sink) {
    const Layout *layout = sink.layout = &space->layout;
    const AssembledRow *row = NULL;
    if (!sink.assembler)
        return NULL;
    Csr *a = csr_create(scope, (int)layout->size,
                        box_size(&space->part.rows) *
                            (size_t)__builtin_popcount(assembler_shape(sink.assembler)));
    if (!a)
        return NULL;
    assembler_reset(sink.assembler);
    FOR_EACH_POINT (layout, i, j, k) {
        int node[3];
        space_unknown_node(space, i, j, k, node);
        a->start[layout_at(layout, i, j, k) + 1] = a->start[layout_at(layout, i, j, k)];
        if (!i && space_has_line(space, j, k) && !(row = take_row(&sink, j, k)))
            return NULL;
        if (row && box_holds(&space->part.rows, node))
            add_sparse_row(space, row, node, a);
    }
    return a;
}

const Stencil *assemble_stencil(Scope *scope, const Space *space, bool symmetric, Sink sink) {
    const Layout layout = layout_of_grid(&space->grid, false);
    Stencil *stencil = NEW(scope, Stencil, 1);
    if (!stencil || !sink.assembler)
        return NULL;
    sink.layout = &space->layout;
    sink.stencil = stencil;
    assembler_reset(sink.assembler);
    return stencil_build(scope, stencil, &layout, assembler_shape(sink.assembler), symmetric,
                         (RowSource){store_row, .context = &sink})
               ? stencil
               : NULL;
}

bool run_rows(const Space *space, Sink sink) {
    const Layout *layout = sink.layout = &space->layout;
    int faults = 0;
#pragma omp parallel for schedule(static) reduction(+ : faults) if (layout->size > PARALLEL_MINIMUM)
    for (int r = 0; r < layout_rows(layout); r++)
        faults += space_has_line(space, r % layout->n[1], r / layout->n[1]) &&
                  !take_row(&sink, r % layout->n[1], r / layout->n[1]);
    return !faults;
}
