#include "io/formats/pieces.h"

#include "base/team.h"
#include "base/text.h"
#include "io/formats/formats.h"
#include "io/formats/writers.h"
#include "io/output.h"

#include <errno.h>
#include <string.h>

const char *name_in_folder(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *stem_for_xml(Scope *scope, const char *path) {
    const char *at = name_in_folder(path), *end = strrchr(path, '.');
    const char *stem = text_format(scope, "%.*s", (int)(at - path), path);
    for (const char *next = at; at < end; at = next)
        stem = utf8_next(&next) < ' '
                   ? text_format(scope, "%s%%%02X", stem, (unsigned)(unsigned char)*at)
                   : text_format(scope, "%s%.*s", stem, (int)(next - at), at);
    return stem;
}

/* Numbers the nodes of the own cells as those first meet them; `number` holds that plus 1. */
static void keep_own_cells(const MeshOutput *all, int *number, Nodes *kept, Mesh *grouped) {
    const Nodes *nodes = &all->fields.nodes;
    int *next = kept->of_cell;
    for (int cell = 0; cell < nodes->cell_count; cell++) {
        if (!all->fields.is_own[cell])
            continue;
        for (int i = 0; i < nodes->per_cell; i++) {
            const int node = nodes_of_cell(nodes, cell)[i];
            number[node] = number[node] ? number[node] : ++kept->count;
            *next++ = number[node] - 1;
            memcpy(kept->point[number[node] - 1], nodes->point[node], sizeof(Point));
        }
        grouped->label[kept->cell_count++] = all->mesh ? cell_label(all->mesh, cell) : 0;
    }
    grouped->cells.count = kept->cell_count;
}

static bool find_own_part(Scope *scope, const MeshOutput *all, MeshOutput *own) {
    const Nodes *nodes = &all->fields.nodes;
    const size_t count = (size_t)nodes->count;
    Nodes kept = {nodes->element, nodes->dim, nodes->per_cell, .point = NEW(scope, Point, count),
                  .of_cell = NEW(scope, int, (size_t)nodes->cell_count *(size_t)nodes->per_cell)};
    int *number = NEW(scope, int, count), *label = NEW(scope, int, nodes->cell_count);
    double *values = NEW(scope, double, count *(size_t)all->fields.count);
    Mesh *grouped = NEW(scope, Mesh, 1);
    if (failed(scope))
        return false;
    *grouped = all->mesh ? *all->mesh : *grouped;
    grouped->label = label;
    keep_own_cells(all, number, &kept, grouped);
    for (size_t field = 0; field < (size_t)all->fields.count; field++)
        for (size_t node = 0; node < count; node++)
            if (number[node])
                values[field * (size_t)kept.count + (size_t)number[node] - 1] =
                    all->fields.values[field * count + node];
    *own = (MeshOutput){{kept, all->fields.count, values, NULL},
                        all->names,
                        all->vectors,
                        all->vector_count,
                        .mesh = all->mesh ? grouped : NULL};
    return true;
}

bool save_pieces(Scope *scope, const char *path, const MeshOutput *output) {
    const bool is_in_group = output_is_in_group();
    WORK_SCOPE(work, scope);
    const char *stem = stem_for_xml(&work, path);
    MeshOutput own = *output;
    Output out;
    if (!is_in_group)
        output_group_begin(&work);
    if (!output->fields.is_own || find_own_part(&work, output, &own))
        save_cells(&work, text_format(&work, "%s_%d.vtu", stem, team_member(scope)), &vtu_format,
                   &own);
    if (!team_member(scope) && !failed(scope) && output_open(&work, path, &out)) {
        write_list_of_pieces(out.file, &own, name_in_folder(stem), team_size(scope));
        output_close(&work, &out);
    }
    team_agrees(scope);
    if (!is_in_group)
        output_group_end(&work);
    return team_agrees(scope);
}

enum { CHUNK = 1 << 17 }; /* values in one message */

typedef struct {
    Scope *scope;
    Output out;
    size_t offset; /* of the array, in bytes */
    const int *shape;
    double *chunk;
} ArrayFile;

/* Writes the chunk, which has the values from number `first` of a box up to number `end`. */
static void write_chunk(ArrayFile *file, Box box, size_t first, size_t end) {
    const size_t width = (size_t)(box.high[0] - box.low[0]),
                 lines = (size_t)(box.high[1] - box.low[1]);
    for (size_t at = first, count; at < end && !failed(file->scope); at += count) {
        const size_t i = (size_t)box.low[0] + at % width,
                     j = (size_t)box.low[1] + at / width % lines,
                     k = (size_t)box.low[2] + at / width / lines,
                     index = (k * (size_t)file->shape[1] + j) * (size_t)file->shape[0] + i;
        count = width - at % width < end - at ? width - at % width : end - at;
        if (fseeko(file->out.file, (off_t)(file->offset + index * sizeof(double)), SEEK_SET) != 0 ||
            fwrite(file->chunk + (at - first), sizeof(double), count, file->out.file) != count)
            lack(file->scope, "cannot write %s: %s", file->out.path, strerror(errno));
    }
}

static void pass_patch(ArrayFile *file, int member, ArrayPatch patch) {
    Scope *scope = file->scope;
    team_share(scope, &patch.box, sizeof patch.box, member);
    for (size_t first = 0, size = box_size(&patch.box); first < size && !failed(scope);
         first += CHUNK) {
        const size_t count = size - first < CHUNK ? size - first : CHUNK;
        if (member == team_member(scope))
            memcpy(file->chunk, patch.values + first, count * sizeof(double));
        if (team_pass_to_leader(scope, file->chunk, count * sizeof(double), member) &&
            !team_member(scope))
            write_chunk(file, patch.box, first, first + count);
    }
}

bool save_patches(Scope *scope, const char *path, int dim, const int shape[3],
                  const ArrayPatch *patches, int count) {
    WORK_SCOPE(work, scope);
    char header[NPY_HEADER_ROOM];
    const int reversed[] = {shape[2], shape[1], shape[0]};
    ArrayFile file = {.scope = &work,
                      .offset = npy_header(header, reversed + 3 - dim, dim, false),
                      .shape = shape,
                      .chunk = NEW(&work, double, CHUNK)};
    const bool is_open = !team_member(scope) && file.chunk && output_open(&work, path, &file.out);
    if (is_open)
        fwrite(header, 1, file.offset, file.out.file);
    for (int k = 0; k < team_size(scope) * count && file.chunk; k++)
        pass_patch(&file, k / count, patches[k % count]);
    team_agrees(scope);
    if (is_open)
        output_close(&work, &file.out);
    return team_agrees(scope);
}
