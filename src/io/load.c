#include "io/load.h"

#include "io/market.h"
#include "io/output.h"

#include <stdint.h>
#include <string.h>

double decode_number(const char *bytes, NumberType type) {
    uint64_t bits = 0;
    for (size_t b = 0; b < type.width; b++)
        bits = bits << 8 | (unsigned char)bytes[type.big_endian ? b : type.width - 1 - b];
    if (type.kind != 'f') {
        const uint64_t sign =
            type.kind == 'i' && type.width ? (uint64_t)1 << (8 * type.width - 1) : 0;
        return bits & sign ? -(double)(sign - (bits ^ sign)) : (double)bits;
    }
    const uint32_t low = (uint32_t)bits;
    double wide;
    float narrow;
    memcpy(&wide, &bits, sizeof wide);
    memcpy(&narrow, &low, sizeof narrow);
    return type.width == sizeof wide ? wide : (double)narrow;
}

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

bool parse_field(Scope *scope, const char *name, FieldFormat format, Bytes bytes, Nodal *nodal) {
    *nodal = (Nodal){.count = {1, 1, 1}};
    const bool ok = format == FILE_NPY   ? parse_npy(scope, name, bytes, nodal)
                    : format == FILE_VTK ? parse_vtk(scope, name, bytes, nodal)
                    : format == FILE_MTX
                        ? parse_market_field(scope, name, bytes, nodal)
                        : parse_columns(scope, name, bytes, format == FILE_CSV, nodal);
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
