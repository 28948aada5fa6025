#include "geometry/grid/layout.h"

#include "kernels/kernels.h"

#include <string.h>

void layout_measure(Layout *layout) {
    const int n = layout->n[0];
    layout->half = (n + 1) / 2 + 1;
    if (n > 32 || layout->dim > 1)
        layout->half = (layout->half + 7) / 8 * 8; /* whole cache lines */
    layout->row = layout->packed ? n : 2 * layout->half;
    const ptrdiff_t row_of_zeros = layout->dim > 1 ? layout->row : 0;
    layout->origin = layout->packed ? 0 : MARGIN + row_of_zeros;
    layout->size = (size_t)(layout->origin + layout->row * layout_rows(layout)) +
                   (layout->packed ? 0 : MARGIN);
}

Layout layout_of_box(const Grid *grid, Box box, bool packed) {
    Layout layout = {.dim = grid->dim, .packed = packed};
    for (int a = 0; a < 3; a++) {
        layout.n[a] = box.high[a] - box.low[a];
        layout.first[a] = box.low[a];
        layout.periodic[a] = grid->axis[a].periodic && layout.n[a] == grid->axis[a].cells;
    }
    layout_measure(&layout);
    return layout;
}

Layout layout_of_grid(const Grid *grid, bool packed) {
    return layout_of_box(grid, grid_unknowns(grid), packed);
}

void layout_read(const Layout *layout, const double *row, double *line) {
    if (layout->packed)
        memcpy(line, row, (size_t)layout->n[0] * sizeof *line);
    else
        kernels()->interleave(line, row, row + layout->half, layout->n[0]);
}

void layout_write(const Layout *layout, double *row, const double *line) {
    if (layout->packed)
        memcpy(row, line, (size_t)layout->n[0] * sizeof *line);
    else
        kernels()->separate(row, row + layout->half, line, layout->n[0]);
}

void layout_random(const Layout *layout, const bool *active, double *vector, unsigned long seed) {
    uint64_t count = 0;
    FOR_EACH_POINT (layout, i, j, k) {
        const ptrdiff_t at = layout_at(layout, i, j, k);
        vector[at] = !active || active[at] ? random_at(seed, count++) : 0;
    }
}

void layout_pack(const Layout *layout, const double *vector, double *packed) {
    for (ptrdiff_t r = 0; r < layout_rows(layout); r++)
        layout_read(layout, vector + layout->origin + r * layout->row, packed + r * layout->n[0]);
}

void layout_unpack(const Layout *layout, double *vector, const double *packed) {
    for (ptrdiff_t r = 0; r < layout_rows(layout); r++)
        layout_write(layout, vector + layout->origin + r * layout->row, packed + r * layout->n[0]);
}
