#include "io/formats/writers.h"
#include "io/quote.h"

#include <stdint.h>
#include <string.h>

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
void write_box_columns(FILE *out, const BoxOutput *o, char separator) {
    const Nodal *nodal = &o->nodal;
    const int fields = o->fields;
    const size_t size = nodal_size(nodal), n = (size_t)nodal->count[0],
                 plane = n * (size_t)nodal->count[1];
    fputs(separator == ' ' ? "# " : "", out);
    write_names(out, nodal, fields, o->names, separator);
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

/* Binary VTK files are big-endian. Unlike text ones, they carry NaN to every reader. */
static void write_big_endian(FILE *out, double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    for (int shift = 56; shift >= 0; shift -= 8)
        putc_unlocked((int)(bits >> shift & 0xFF), out);
}

void write_box_vtk(FILE *out, const BoxOutput *o) {
    const Nodal *nodal = &o->nodal;
    const size_t size = nodal_size(nodal);
    fputs("# vtk DataFile Version 3.0\npdesolve: ", out);
    write_one_line(out, o->title, 200);
    fprintf(out, "\nBINARY\nDATASET RECTILINEAR_GRID\nDIMENSIONS %d %d %d", nodal->count[0],
            nodal->count[1], nodal->count[2]);
    for (int a = 0; a < 3; a++) {
        fprintf(out, "\n%c_COORDINATES %d double\n", 'X' + a, nodal->count[a]);
        for (size_t i = 0; i < (size_t)nodal->count[a]; i++)
            write_big_endian(out, coordinate(nodal, a, i));
    }
    fprintf(out, "\nPOINT_DATA %zu\n", size);
    for (int f = 0; f < o->fields; f++) {
        fprintf(out, "SCALARS %s double 1\nLOOKUP_TABLE default\n", o->names[f]);
        for (size_t i = 0; i < size; i++)
            write_big_endian(out, nodal->values[(size_t)f * size + i]);
        fputc('\n', out);
    }
}
