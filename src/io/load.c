#include "io/load.h"

#include "base/text.h"
#include "io/input.h"
#include "io/market.h"
#include "io/output.h"

#include <string.h>
#include <unistd.h>

bool add_imaginary(Scope *scope, Nodal *nodal) {
    Nodal *other = NEW(scope, Nodal, 1);
    if (other) {
        *other = *nodal;
        other->values += nodal_size(nodal);
    }
    return (nodal->imaginary = other);
}

/* The rows of the array go along x. */
static bool parse_market_field(Scope *scope, const char *name, Bytes bytes, Nodal *nodal) {
    Market m;
    if (!market_parse(scope, name, bytes, true, &m))
        return false;
    const size_t size = (size_t)m.rows * (size_t)m.columns;
    if (size > 1000000 + 100 * m.count)
        return refuse(scope, "%s:%ld: it has far fewer entries than nodes", name, m.size_line);
    double *values = NEW(scope, double, m.imaginary ? 2 * size : size);
    for (size_t e = 0; values && e < m.count; e++) {
        const size_t at = (size_t)m.entries[e].column * (size_t)m.rows + (size_t)m.entries[e].row;
        values[at] += m.entries[e].value;
        if (m.imaginary)
            values[size + at] += m.imaginary[e];
    }
    *nodal = (Nodal){m.columns > 1 ? 2 : 1, {m.rows, m.columns, 1}, .values = values};
    return values && (!m.imaginary || add_imaginary(scope, nodal));
}

static bool parse_format(Scope *scope, DataFile file, FieldFormat format, Nodal *nodal) {
    if (file.field && (format == FILE_NPY || format == FILE_MTX))
        return refuse(scope, "%s has no names for its fields, so it has none called '%.40s'",
                      file.name, file.field);
    switch (format) {
    case FILE_NPY: return parse_npy(scope, file, nodal);
    case FILE_VTK: return parse_vtk(scope, file, nodal);
    case FILE_MTX: return parse_market_field(scope, file.name, file.bytes, nodal);
    default: return parse_columns(scope, file, format == FILE_CSV, nodal);
    }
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

bool parse_field(Scope *scope, DataFile file, FieldFormat format, Nodal *nodal) {
    *nodal = (Nodal){.count = {1, 1, 1}};
    if (format >= FILE_VTU ||
        (format == FILE_VTK && strstr(file.bytes.data, "DATASET UNSTRUCTURED_GRID")))
        return parse_mesh_field(scope, file, format == FILE_MSH, nodal);
    if (!parse_format(scope, file, format, nodal))
        return false;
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

/* NAME_imag, if the text of a VTK or Gmsh file has that; with no name, the first that ends so. */
static const char *imaginary_name(Scope *scope, DataFile file) {
    static const char ending[] = "_imag";
    const char *start = file.bytes.data, *end = start + file.bytes.size;
    for (const char *at = start; (at = memchr(at, '_', (size_t)(end - at))); at++) {
        if (strncmp(at, ending, strlen(ending)) != 0 || !strchr(" ,\"\r\n", at[strlen(ending)]))
            continue;
        const char *name = at;
        while (name > start && !strchr(" ,\"\r\n", name[-1]))
            name--;
        const char *own = text_trimmed(scope, name, (size_t)(at - name));
        if (!file.field || strcmp(own, file.field) == 0)
            return own;
    }
    return NULL;
}

/* *pair gets the name of a field that has an imaginary part, unless `pair` is NULL. */
static Nodal *load_part(Scope *scope, DataFile file, const char **pair) {
    const int format = output_kind(scope, unpacked_name(scope, file.name), FIELD_EXTENSIONS);
    Nodal *nodal = NEW(scope, Nodal, 1);
    Scope work = scope_beside(scope);
    bool ok = format >= 0 && nodal && input_read(&work, file.name, &file.bytes);
    if (ok && pair && (format == FILE_VTK || format >= FILE_VTU) &&
        (*pair = imaginary_name(scope, file)))
        file.field = *pair;
    ok = ok && parse_field(scope, file, (FieldFormat)format, nodal);
    scope_free(&work);
    return ok ? nodal : NULL;
}

Nodal *load_field(Scope *scope, const char *path) {
    DataFile file = split_path(scope, path);
    const char *pair = NULL;
    Nodal *nodal = load_part(scope, file, &pair);
    file.field = pair ? text_format(scope, "%s_imag", pair) : NULL;
    if (nodal && pair)
        nodal->imaginary = load_part(scope, file, NULL);
    return failed(scope) ? NULL : nodal;
}
