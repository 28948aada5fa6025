#include "cluster/save.h"

#include "backends/mpi.h"
#include "io/output.h"
#include "io/save.h"

#include <limits.h>

/* Patch 0 is the owned nodes. The others are their images at the far ends of periodic axes. */
static Patch make_patch(Scope *scope, const Part *part, const double *u, int image) {
    Box box = part->space->owned;
    size_t count = 1;
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &part->grid.axis[a];
        if (image >> a & 1) {
            box.high[a] = axis->cells + (axis->periodic && box.low[a] == 0);
            box.low[a] = axis->cells;
        }
        count *= (size_t)(box.high[a] - box.low[a]);
    }
    double *values = NEW(scope, double, count), *next = values;
    for (int k = box.low[2]; values && k < box.high[2]; k++)
        for (int j = box.low[1]; j < box.high[1]; j++)
            for (int i = box.low[0]; i < box.high[0]; i++)
                *next++ = space_value(part->space, u, (int[]){i, j, k});
    return (Patch){box, values};
}

bool spread_save(Scope *scope, const Part *part, const double *u, const char *path) {
    const int dim = part->model ? part->grid.dim : 1, first = (int)part->share.first_row;
    assert(dim <= 3);
    int shape[3] = {(int)part->unknowns, 1, 1}, reversed[3], count = 1;
    Patch patches[8] = {{{{first, 0, 0}, {first + (int)part->share.count, 1, 1}}, u}};
    for (int a = 0; part->model && a < 3; a++)
        shape[a] = part->grid.axis[a].cells + 1;
    for (int a = 0; a < dim; a++)
        reversed[dim - 1 - a] = shape[a];
    for (int image = 0; part->model && image < 1 << dim; count = ++image)
        patches[image] = make_patch(scope, part, u, image);
    char header[NPY_HEADER_ROOM], name[PATH_MAX + 64] = "";
    const size_t offset = npy_header(header, reversed, dim, false);
    Output out = {0};
    const bool opened = rank_index() == 0 && !failed(scope) && output_open(scope, path, &out);
    if (opened) {
        fwrite(header, 1, offset, out.file);
        fflush(out.file);
        snprintf(name, sizeof name, "%s", out.temporary ? out.temporary : path);
    }
    ranks_share(name, sizeof name);
    if (ranks_agree(scope))
        ranks_write(scope, name, offset, shape, patches, count);
    if (opened)
        output_close(scope, &out);
    return ranks_agree(scope);
}
