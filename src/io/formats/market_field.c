/* Matrix Market arrays as fields. */
#include "io/formats/format.h"
#include "io/formats/market.h"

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

static void write_market_field(FILE *out, const BoxOutput *o) {
    const size_t size = nodal_size(&o->nodal),
                 rows = o->fields > 1 ? size : (size_t)o->nodal.count[0];
    market_write_array(out, o->nodal.values, rows, size * (size_t)o->fields / rows, o->is_complex);
}

const FieldFormat mtx_format = {".mtx", parse_market_field, write_market_field, .is_array = true};
