#include "io/formats/formats.h"

#include "base/text.h"
#include "io/formats/input.h"
#include "io/output.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const FieldFormat *const formats[] = {&dat_format, &csv_format, &npy_format, &vtk_format,
                                             &mtx_format, &vtu_format, &msh_format, NULL};

const char *field_extensions(Scope *scope) {
    const char *list = formats[0]->extension;
    for (int k = 1; formats[k]; k++)
        list = text_format(scope, "%s %s", list, formats[k]->extension);
    return list;
}

const FieldFormat *output_format(Scope *scope, const char *path) {
    const int index = output_kind_or(scope, path, field_extensions(scope), 0);
    return index >= 0 && !failed(scope) ? formats[index] : NULL;
}

/* A plane or a line in space has a coordinate that never changes. */
static void drop_flat_axes(Nodal *nodal) {
    Nodal kept = {.count = {1, 1, 1}, .values = nodal->values, .imaginary = nodal->imaginary};
    for (int a = 0; a < nodal->dim; a++)
        if (nodal->count[a] > 1 || !nodal->node[a]) {
            kept.count[kept.dim] = nodal->count[a];
            kept.node[kept.dim++] = nodal->node[a];
        }
    if (kept.dim)
        *nodal = kept;
}

bool parse_field(Scope *scope, DataFile file, const FieldFormat *format, Nodal *nodal) {
    *nodal = (Nodal){.count = {1, 1, 1}};
    if (!format->read(scope, file, nodal))
        return false;
    if (nodal->sample || nodal->not_a_grid)
        return true;
    drop_flat_axes(nodal);
    Nodal *imaginary = nodal->imaginary ? NEW(scope, Nodal, 1) : NULL;
    if (imaginary) {
        *imaginary = *nodal->imaginary;
        drop_flat_axes(imaginary);
        nodal->imaginary = imaginary;
    }
    for (int a = 0; a < nodal->dim; a++) {
        if (nodal->count[a] < 2)
            return refuse(scope, "%s: the data needs two nodes or more along %c", file.name,
                          'x' + a);
        for (int i = 1; nodal->node[a] && i < nodal->count[a]; i++)
            if (!(nodal->node[a][i] > nodal->node[a][i - 1]))
                return refuse(scope, "%s: the %c coordinates do not increase", file.name, 'x' + a);
    }
    return !failed(scope);
}

/* FILE:NAME, unless a file has that whole name. */
static DataFile split_path(Scope *scope, const char *path) {
    const char *colon = strrchr(path, ':');
    if (!colon || strchr(colon, '/') || !colon[1] || access(path, F_OK) == 0)
        return (DataFile){.name = path};
    return (DataFile){.name = text_format(scope, "%.*s", (int)(colon - path), path),
                      .field = colon + 1};
}

Nodal *load_field(Scope *scope, const char *path, const char *const *unknowns, int unknown_count) {
    DataFile file = split_path(scope, path);
    const int index = output_kind(scope, unpacked_name(scope, file.name), field_extensions(scope));
    Nodal *nodal = NEW(scope, Nodal, 1);
    if (failed(scope))
        return NULL;
    file.unknowns = unknowns;
    file.unknown_count = unknown_count;
    /* The only unknown is the whole of an array. */
    if (formats[index]->is_array && file.field && unknown_count == 1 &&
        strcmp(file.field, *unknowns) == 0)
        file.field = NULL;
    WORK_SCOPE(work, scope);
    const bool ok = input_read(&work, file.name, &file.bytes) &&
                    parse_field(scope, file, formats[index], nodal);
    return ok ? nodal : NULL;
}

static const double *side_by_side(Scope *scope, const double *values, size_t size, size_t fields) {
    double *joined = NEW(scope, double, size *fields);
    for (size_t i = 0; joined && i < size * fields; i++)
        joined[i] = values[(i / (2 * size) * 2 + i % 2) * size + i / 2 % size];
    return joined;
}

bool save_box(Scope *scope, const char *path, const FieldFormat *format, BoxOutput o) {
    Output out;
    if (o.is_complex && format->is_array) {
        o.nodal.values =
            side_by_side(scope, o.nodal.values, nodal_size(&o.nodal), (size_t)o.fields);
        o.fields /= 2;
    }
    if (failed(scope) || !output_open(scope, path, &out))
        return false;
    format->write_box(out.file, &o);
    return output_close(scope, &out);
}

bool save_cells(Scope *scope, const char *path, const FieldFormat *format,
                const MeshOutput *output) {
    Output out;
    if (!output_open(scope, path, &out))
        return false;
    format->write_cells(out.file, output);
    return output_close(scope, &out);
}
