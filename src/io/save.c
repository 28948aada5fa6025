#include "io/save.h"

#include "io/market.h"
#include "io/output.h"
#include "io/quote.h"

#include <stdint.h>
#include <string.h>

size_t nodal_size(const Nodal *nodal) {
    return (size_t)nodal->count[0] * (size_t)nodal->count[1] * (size_t)nodal->count[2];
}

static double coordinate(const Nodal *nodal, int axis, size_t i) {
    return nodal->node[axis] ? nodal->node[axis][i] : (double)i + (axis < nodal->dim);
}

static void write_names(FILE *out, const Nodal *nodal, int fields, const char *const *names,
                        char separator) {
    for (int a = 0; a < nodal->dim; a++)
        fprintf(out, "%c%c", nodal->node[a] ? 'x' + a : 'i', separator);
    for (int f = 1; f <= fields; f++)
        fprintf(out, "%s%c", names[f - 1], f < fields ? separator : '\n');
}

/* For gnuplot, a blank line ends each grid line, and a second one each plane. */
static void write_columns(FILE *out, const Nodal *nodal, int fields, const char *const *names,
                          char separator) {
    const size_t size = nodal_size(nodal), n = (size_t)nodal->count[0],
                 plane = n * (size_t)nodal->count[1];
    write_names(out, nodal, fields, names, separator);
    for (size_t i = 0; i < size && !ferror(out); i++) {
        const size_t index[] = {i % n, i % plane / n, i / plane};
        if (separator == ' ' && i && !index[0])
            fputs(index[1] ? "\n" : "\n\n", out);
        for (int a = 0; a < nodal->dim && a < 3; a++) {
            write_exact(out, coordinate(nodal, a, index[a]));
            fputc(separator, out);
        }
        for (size_t f = 0; f < (size_t)fields; f++) {
            write_exact(out, nodal->values[f * size + i]);
            fputc(f + 1 < (size_t)fields ? separator : '\n', out);
        }
    }
}

size_t npy_header(char header[NPY_HEADER_ROOM], const int *shape, int rank, bool is_complex) {
    enum { PREFIX = 10 };
    const bool little = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    int length = PREFIX + snprintf(header + PREFIX, 80,
                                   "{'descr': '%c%s', 'fortran_order': False, 'shape': (",
                                   little ? '<' : '>', is_complex ? "c16" : "f8");
    for (int r = 0; r < rank; r++)
        length += snprintf(header + length, 16,
                           r + 1 < rank ? "%d, "
                           : rank == 1  ? "%d,"
                                        : "%d",
                           shape[r]);
    length += snprintf(header + length, 8, "), }");
    const int total = (length + 64) / 64 * 64;
    memset(header + length, ' ', (size_t)(total - length));
    header[total - 1] = '\n';
    memcpy(
        header,
        (unsigned char[]){0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, (unsigned char)(total - PREFIX), 0},
        PREFIX);
    return (size_t)total;
}

static void write_npy(FILE *out, const Nodal *nodal, int fields, bool is_complex) {
    char header[NPY_HEADER_ROOM];
    int shape[4] = {fields}, rank = fields > 1;
    for (int a = nodal->dim - 1; a >= 0; a--)
        shape[rank++] = nodal->count[a];
    fwrite(header, 1, npy_header(header, shape, rank, is_complex), out);
    fwrite(nodal->values, sizeof(double) << is_complex, nodal_size(nodal) * (size_t)fields, out);
}

/* Binary VTK files are big-endian. Unlike text ones, they carry NaN to every reader. */
static void write_big_endian(FILE *out, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    for (int shift = 56; shift >= 0; shift -= 8)
        putc_unlocked((int)(bits >> shift & 0xFF), out);
}

static void write_vtk(FILE *out, const Nodal *nodal, int fields, const char *const *names,
                      const char *title) {
    const size_t size = nodal_size(nodal);
    fputs("# vtk DataFile Version 3.0\npdesolve: ", out);
    write_one_line(out, title, 200);
    fprintf(out, "\nBINARY\nDATASET RECTILINEAR_GRID\nDIMENSIONS %d %d %d", nodal->count[0],
            nodal->count[1], nodal->count[2]);
    for (int a = 0; a < 3; a++) {
        fprintf(out, "\n%c_COORDINATES %d double\n", 'X' + a, nodal->count[a]);
        for (size_t i = 0; i < (size_t)nodal->count[a]; i++)
            write_big_endian(out, coordinate(nodal, a, i));
    }
    fprintf(out, "\nPOINT_DATA %zu\n", size);
    for (int f = 0; f < fields; f++) {
        fprintf(out, "SCALARS %s double 1\nLOOKUP_TABLE default\n", names[f]);
        for (size_t i = 0; i < size; i++)
            write_big_endian(out, nodal->values[(size_t)f * size + i]);
        fputc('\n', out);
    }
}

static const double *side_by_side(Scope *scope, const double *values, size_t size, size_t fields) {
    double *joined = NEW(scope, double, size *fields);
    for (size_t i = 0; joined && i < size * fields; i++)
        joined[i] = values[(i / (2 * size) * 2 + i % 2) * size + i / 2 % size];
    return joined;
}

bool save_fields(Scope *scope, const char *path, const Nodal *given, int fields,
                 const char *const *names, const char *title, bool is_complex) {
    const int format = output_kind_or(scope, path, FIELD_EXTENSIONS, FILE_DAT);
    Nodal own = *given;
    const Nodal *nodal = &own;
    if (is_complex && (format == FILE_NPY || format == FILE_MTX)) {
        if (!(own.values = side_by_side(scope, given->values, nodal_size(given), (size_t)fields)))
            return false;
        fields /= 2;
    }
    const size_t size = nodal_size(nodal), rows = fields > 1 ? size : (size_t)nodal->count[0];
    Output out;
    if (format < 0 || !output_open(scope, path, &out))
        return false;
    switch ((FieldFormat)format) {
    case FILE_DAT:
        fputs("# ", out.file);
        write_columns(out.file, nodal, fields, names, ' ');
        break;
    case FILE_CSV: write_columns(out.file, nodal, fields, names, ','); break;
    case FILE_NPY: write_npy(out.file, nodal, fields, is_complex); break;
    case FILE_VTK: write_vtk(out.file, nodal, fields, names, title); break;
    default:
        market_write_array(out.file, nodal->values, rows, size * (size_t)fields / rows, is_complex);
        break;
    }
    return output_close(scope, &out);
}
