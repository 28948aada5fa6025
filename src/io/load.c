#include "io/load.h"

#include "base/text.h"
#include "io/gmsh.h"
#include "io/input.h"
#include "io/market.h"
#include "io/output.h"

#include <stdlib.h>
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

bool field_position(Scope *scope, DataFile file, int count, int *position) {
    char *end;
    const long number = strtol(file.field, &end, 10),
               total = strncmp(end, " of ", strlen(" of ")) == 0
                           ? strtol(end + strlen(" of "), &end, 10)
                           : count;
    if (*end)
        return refuse(scope,
                      "%s has no names for its fields, so it has none called '%.40s'; pick one by "
                      "number, as FILE:1",
                      file.name, file.field);
    if (number < 1 || number > count || total != count)
        return refuse(scope, "%s: field %.40s is wanted, but the array holds %d", file.name,
                      file.field, count);
    *position = (int)number - 1;
    return true;
}

/* The rows of the array go along x. Or each column is a field. */
static bool parse_market_field(Scope *scope, DataFile file, Nodal *nodal) {
    const char *name = file.name;
    Market m;
    int field = 0;
    if (!market_parse(scope, name, file.bytes, true, &m) ||
        (file.field && !field_position(scope, file, m.columns, &field)))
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
    if (!values || (m.imaginary && !add_imaginary(scope, nodal)))
        return false;
    for (Nodal *part = nodal; file.field && part; part = part->imaginary)
        *part = (Nodal){1,
                        {m.rows, 1, 1},
                        .values = part->values + (size_t)field * (size_t)m.rows,
                        .imaginary = part->imaginary};
    return true;
}

static bool parse_format(Scope *scope, DataFile file, FieldFormat format, Nodal *nodal) {
    switch (format) {
    case FILE_NPY: return parse_npy(scope, file, nodal);
    case FILE_VTK: return parse_vtk(scope, file, nodal);
    case FILE_VTU: return parse_vtu(scope, file, nodal);
    case FILE_MSH: return parse_gmsh_field(scope, file, nodal);
    case FILE_MTX: return parse_market_field(scope, file, nodal);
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
    if (!parse_format(scope, file, format, nodal))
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
