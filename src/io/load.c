#include "io/load.h"

#include "io/market.h"
#include "io/output.h"
#include "io/readers.h"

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

static bool parse_format(Scope *scope, const char *name, FieldFormat format, Bytes bytes,
                         Nodal *nodal) {
    switch (format) {
    case FILE_NPY: return parse_npy(scope, name, bytes, nodal);
    case FILE_VTK: return parse_vtk(scope, name, bytes, nodal);
    case FILE_MTX: return parse_market_field(scope, name, bytes, nodal);
    default: return parse_columns(scope, name, bytes, format == FILE_CSV, nodal);
    }
}

bool parse_field(Scope *scope, const char *name, FieldFormat format, Bytes bytes, Nodal *nodal) {
    *nodal = (Nodal){.count = {1, 1, 1}};
    const bool ok = parse_format(scope, name, format, bytes, nodal);
    for (int a = 0; ok && a < nodal->dim; a++) {
        if (nodal->count[a] < 2)
            return refuse(scope, "%s: the data needs two nodes or more along %c", name, 'x' + a);
        for (int i = 1; nodal->node[a] && i < nodal->count[a]; i++)
            if (!(nodal->node[a][i] > nodal->node[a][i - 1]))
                return refuse(scope, "%s: the %c coordinates do not increase", name, 'x' + a);
    }
    return ok;
}

Nodal *load_field(Scope *scope, const char *path) {
    const int format = output_kind(scope, path, FIELD_EXTENSIONS);
    Nodal *nodal = NEW(scope, Nodal, 1);
    Scope work = scope_beside(scope);
    Bytes bytes;
    const bool ok = format >= 0 && nodal && file_read(&work, path, MAX_DATA_FILE, &bytes) &&
                    parse_field(scope, path, (FieldFormat)format, bytes, nodal);
    scope_free(&work);
    return ok ? nodal : NULL;
}
