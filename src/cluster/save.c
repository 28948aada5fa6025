#include "cluster/part.h"
#include "io/formats/pieces.h"

#include <assert.h>

/* Patch 0 is the owned nodes. The others are their images at the far ends of periodic axes.
 */
static ArrayPatch make_patch(Scope *scope, const Part *part, const double *u, int image) {
    Box box = part->space->owned;
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &part->grid.axis[a];
        if (image >> a & 1) {
            box.high[a] = axis->cells + (axis->periodic && box.low[a] == 0);
            box.low[a] = axis->cells;
        }
    }
    double *values = NEW(scope, double, box_size(&box)), *next = values;
    for (int k = box.low[2]; values && k < box.high[2]; k++)
        for (int j = box.low[1]; j < box.high[1]; j++)
            for (int i = box.low[0]; i < box.high[0]; i++)
                *next++ = space_value(part->space, u, (int[]){i, j, k});
    return (ArrayPatch){box, values};
}

bool part_save(Scope *scope, const Part *part, const double *u, const char *path) {
    const int dim = part->model ? part->grid.dim : 1, first = (int)part->share.first_row;
    assert(dim <= 3);
    int shape[3] = {(int)part->unknowns, 1, 1}, count = 1;
    ArrayPatch patches[8] = {{{{first, 0, 0}, {first + (int)part->share.count, 1, 1}}, u}};
    for (int a = 0; part->model && a < 3; a++)
        shape[a] = part->grid.axis[a].cells + 1;
    for (int image = 0; part->model && image < 1 << dim; count = ++image)
        patches[image] = make_patch(scope, part, u, image);
    return save_patches(scope, path, dim, shape, patches, count);
}
