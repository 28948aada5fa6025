#include "backends/mpi.h"
#include "cluster/part.h"
#include "io/formats/formats.h"
#include "io/output.h"

#include <assert.h>
#include <errno.h>
#include <string.h>

enum { CHUNK = 1 << 17 }; /* values in one message */

/* A box of the array, with its values, x fastest. It may be empty. */
typedef struct {
    Box box;
    const double *values;
} BoxOfValues;

/* The first rank alone writes, so that every failure is seen and no disk need be shared. */
typedef struct {
    Scope *scope;
    Output out;
    size_t offset; /* of the array, in bytes */
    int shape[3];
    double *chunk;
} ArrayFile;

static size_t box_size(Box box) {
    size_t size = 1;
    for (int a = 0; a < 3; a++)
        size *= (size_t)(box.high[a] - box.low[a]);
    return size;
}

/* Writes the values from number `first` of a box up to number `end`, a line at a time. */
static void write_chunk(ArrayFile *file, Box box, size_t first, size_t end, const double *values) {
    const size_t width = (size_t)(box.high[0] - box.low[0]),
                 lines = (size_t)(box.high[1] - box.low[1]);
    for (size_t at = first, count; at < end && !failed(file->scope); at += count) {
        const size_t i = (size_t)box.low[0] + at % width,
                     j = (size_t)box.low[1] + at / width % lines,
                     k = (size_t)box.low[2] + at / width / lines,
                     index = (k * (size_t)file->shape[1] + j) * (size_t)file->shape[0] + i;
        count = width - at % width < end - at ? width - at % width : end - at;
        if (fseeko(file->out.file, (off_t)(file->offset + index * sizeof(double)), SEEK_SET) != 0 ||
            fwrite(values + (at - first), sizeof(double), count, file->out.file) != count)
            lack(file->scope, "cannot write %s: %s", file->out.path, strerror(errno));
    }
}

/* Brings a rank's patch to the file. That rank and the first both call this. */
static void pass_patch(ArrayFile *file, int rank, BoxOfValues patch) {
    if (rank_index())
        ranks_send_to_first(&patch.box, sizeof patch.box);
    else if (rank)
        ranks_receive(rank, &patch.box, sizeof patch.box);
    for (size_t first = 0, size = box_size(patch.box); first < size; first += CHUNK) {
        const size_t count = size - first < CHUNK ? size - first : CHUNK;
        if (rank_index()) {
            ranks_send_to_first(patch.values + first, count * sizeof(double));
            continue;
        }
        if (rank)
            ranks_receive(rank, file->chunk, count * sizeof(double));
        write_chunk(file, patch.box, first, first + count,
                    rank ? file->chunk : patch.values + first);
    }
}

/* BoxOfValues 0 is the owned nodes. The others are their images at the far ends of periodic axes.
 */
static BoxOfValues make_patch(Scope *scope, const Part *part, const double *u, int image) {
    Box box = part->space->owned;
    for (int a = 0; a < 3; a++) {
        const Axis *axis = &part->grid.axis[a];
        if (image >> a & 1) {
            box.high[a] = axis->cells + (axis->periodic && box.low[a] == 0);
            box.low[a] = axis->cells;
        }
    }
    double *values = NEW(scope, double, box_size(box)), *next = values;
    for (int k = box.low[2]; values && k < box.high[2]; k++)
        for (int j = box.low[1]; j < box.high[1]; j++)
            for (int i = box.low[0]; i < box.high[0]; i++)
                *next++ = space_value(part->space, u, (int[]){i, j, k});
    return (BoxOfValues){box, values};
}

bool spread_save(Scope *scope, const Part *part, const double *u, const char *path) {
    const int dim = part->model ? part->grid.dim : 1, first = (int)part->share.first_row;
    assert(dim <= 3);
    int shape[3] = {(int)part->unknowns, 1, 1}, reversed[3], count = 1;
    BoxOfValues patches[8] = {{{{first, 0, 0}, {first + (int)part->share.count, 1, 1}}, u}};
    for (int a = 0; part->model && a < 3; a++)
        shape[a] = part->grid.axis[a].cells + 1;
    for (int a = 0; a < dim; a++)
        reversed[dim - 1 - a] = shape[a];
    for (int image = 0; part->model && image < 1 << dim; count = ++image)
        patches[image] = make_patch(scope, part, u, image);
    char header[NPY_HEADER_ROOM];
    ArrayFile file = {.scope = scope,
                      .offset = npy_header(header, reversed, dim, false),
                      .shape = {shape[0], shape[1], shape[2]},
                      .chunk = NEW(scope, double, CHUNK)};
    const bool opened = rank_index() == 0 && !failed(scope) && output_open(scope, path, &file.out);
    if (opened)
        fwrite(header, 1, file.offset, file.out.file);
    const int senders = ranks_agree(scope) ? rank_count() : 0;
    for (int rank = 0; rank < senders; rank++)
        for (int p = 0; p < count && (opened || rank == rank_index()); p++)
            pass_patch(&file, rank, patches[p]);
    if (opened)
        output_close(scope, &file.out);
    return ranks_agree(scope);
}
