#include "io/load.h"

#include "base/text.h"
#include "io/input.h"
#include "io/market.h"
#include "io/output.h"

#include <string.h>
#include <unistd.h>

/* The rows of the array go along x. */
static bool parse_market_field(Scope *scope, const char *name, Bytes bytes, Nodal *nodal) {
    Market m;
    if (!market_parse(scope, name, bytes, true, &m))
        return false;
    const size_t size = (size_t)m.rows * (size_t)m.columns;
    if (size > 1000000 + 100 * m.count)
        return refuse(scope, "%s:%ld: it has far fewer entries than nodes", name, m.size_line);
    double *values = NEW(scope, double, size);
    for (size_t e = 0; values && e < m.count; e++)
        values[(size_t)m.entries[e].column * (size_t)m.rows + (size_t)m.entries[e].row] +=
            m.entries[e].value;
    *nodal = (Nodal){m.columns > 1 ? 2 : 1, {m.rows, m.columns, 1}, .values = values};
    return values;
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
    Nodal kept = {.count = {1, 1, 1}, .values = nodal->values};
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
    for (int a = 0; a < nodal->dim; a++) {
        if (nodal->count[a] < 2)
            return refuse(scope, "%s: the data needs two nodes or more along %c", file.name,
                          'x' + a);
        for (int i = 1; nodal->node[a] && i < nodal->count[a]; i++)
            if (!(nodal->node[a][i] > nodal->node[a][i - 1]))
                return refuse(scope, "%s: the %c coordinates do not increase", file.name, 'x' + a);
    }
    return true;
}

/* FILE:NAME, unless a file has that whole name. */
static DataFile split_path(Scope *scope, const char *path) {
    const char *colon = strrchr(path, ':');
    if (!colon || strchr(colon, '/') || !colon[1] || access(path, F_OK) == 0)
        return (DataFile){.name = path};
    return (DataFile){.name = text_format(scope, "%.*s", (int)(colon - path), path),
                      .field = colon + 1};
}

Nodal *load_field(Scope *scope, const char *path) {
    DataFile file = split_path(scope, path);
    const int format = output_kind(scope, unpacked_name(scope, file.name), FIELD_EXTENSIONS);
    Nodal *nodal = NEW(scope, Nodal, 1);
    Scope work = scope_beside(scope);
    const bool ok = format >= 0 && nodal && input_read(&work, file.name, &file.bytes) &&
                    parse_field(scope, file, (FieldFormat)format, nodal);
    scope_free(&work);
    return ok ? nodal : NULL;
}
