/* NumPy's .npy files: real or complex numbers of any common type, in C or Fortran order, with x the
 * last axis.
 */
#include "io/formats/formats.h"
#include "io/formats/input.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* What follows 'key': in the header; "" if it is not there. */
static const char *value_of(const char *header, const char *key) {
    const char *at = strstr(header, key);
    at = at ? strchr(at, ':') : NULL;
    return at ? at + 1 + strspn(at + 1, " ") : "";
}

static bool read_type(const char *text, NumberType *type) {
    if (strnlen(text, 5) < 5 || !strchr("<>|=", text[1]) || !strchr("fiub", text[2]) ||
        !strchr("1248", text[3]) || text[4] != text[0])
        return false;
    *type = (NumberType){text[2], (size_t)(text[3] - '0'), text[1] == '>'};
    return type->kind != 'f' || type->width >= 2;
}

/* With `fields`, the first axis counts those. */
static bool read_shape(const char *text, int *fields, Nodal *nodal) {
    long shape[3];
    if (*text++ != '(')
        return false;
    for (char *end; *(text += strspn(text, " ,L")) != ')'; text = end) {
        const long count = strtol(text, &end, 10);
        if (nodal->dim == 3 || count < 1 || count > INT_MAX)
            return false;
        if (fields && !*fields)
            *fields = (int)count;
        else
            shape[nodal->dim++] = count;
    }
    for (int a = 0; a < nodal->dim; a++)
        nodal->count[a] = (int)shape[nodal->dim - 1 - a];
    return nodal->dim > 0;
}

static bool parse_npy(Scope *scope, DataFile file, Nodal *nodal) {
    const char *name = file.name;
    const Bytes bytes = file.bytes;
    if (bytes.size < 12 || memcmp(bytes.data, "\x93NUMPY", 6) != 0)
        return refuse(scope, "%s is not a NumPy .npy file", name);
    const size_t width = bytes.data[6] == 1 ? 2 : 4;
    const size_t start =
        8 + width + (size_t)decode_number(bytes.data + 8, (NumberType){'u', width, false});
    if (start > bytes.size || start == 8 + width)
        return refuse(scope, "%s ends within its header", name);
    const char *header = bytes.data + 8 + width;
    bytes.data[start - 1] = '\0';
    NumberType type;
    const char *descr = value_of(header, "descr");
    const bool is_complex = strnlen(descr, 5) == 5 &&
                            (strncmp(descr + 2, "c16", 3) == 0 || strncmp(descr + 2, "c8", 2) == 0);
    if (is_complex)
        type = (NumberType){'f', descr[3] == '8' ? 4 : 8, descr[1] == '>'};
    else if (!read_type(descr, &type))
        return refuse(scope, "%s must hold real or complex numbers, such as float64", name);
    const size_t stride = type.width << is_complex;
    int fields = !file.field, field = 0;
    if (!read_shape(value_of(header, "shape"), file.field ? &fields : NULL, nodal))
        return refuse(scope, "%s must hold an array of 1, 2 or 3 dimensions%s", name,
                      file.field ? " for each field" : "");
    if (file.field && !field_position(scope, file, fields, &field))
        return false;
    const int *n = nodal->count;
    if ((double)fields * n[0] * n[1] * n[2] * (double)stride > (double)(bytes.size - start))
        return refuse(scope, "%s is shorter than its header says", name);
    const bool fortran = strncmp(value_of(header, "fortran_order"), "True", 4) == 0;
    const size_t nx = (size_t)n[0], ny = (size_t)n[1], nz = (size_t)n[2];
    double *values = NEW(scope, double, (nx * ny * nz) << is_complex);
    for (size_t i = 0; values && i < nx * ny * nz; i++) {
        const size_t from =
            fortran
                ? ((i % nx * ny + i / nx % ny) * nz + i / nx / ny) * (size_t)fields + (size_t)field
                : (size_t)field * nx * ny * nz + i;
        for (size_t part = 0; part <= is_complex; part++)
            values[part * nx * ny * nz + i] =
                decode_number(bytes.data + start + from * stride + part * type.width, type);
    }
    nodal->values = values;
    return values && (!is_complex || add_imaginary(scope, nodal));
}

size_t npy_header(char header[NPY_HEADER_ROOM], const int *shape, int rank, bool is_complex) {
    enum { PREFIX = 10 };
    const bool little = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    int length = PREFIX + snprintf(header + PREFIX, 80,
                                   "{'descr': '%c%s', 'fortran_order': False, 'shape': (",
                                   little ? '<' : '>', is_complex ? "c16" : "f8");
    for (int r = 0; r < rank; r++)
        length += snprintf(header + length, 16, "%s%d", r ? ", " : "", shape[r]);
    length += snprintf(header + length, 8, "%s), }", rank == 1 ? "," : "");
    const int total = (length + 64) / 64 * 64;
    memset(header + length, ' ', (size_t)(total - length));
    header[total - 1] = '\n';
    memcpy(
        header,
        (unsigned char[]){0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, (unsigned char)(total - PREFIX), 0},
        PREFIX);
    return (size_t)total;
}

static void write_npy(FILE *out, const BoxOutput *o) {
    const Nodal *nodal = &o->nodal;
    const int fields = o->fields;
    char header[NPY_HEADER_ROOM];
    int shape[4] = {fields}, rank = fields > 1;
    for (int a = nodal->dim - 1; a >= 0; a--)
        shape[rank++] = nodal->count[a];
    fwrite(header, 1, npy_header(header, shape, rank, o->is_complex), out);
    fwrite(nodal->values, sizeof(double) << o->is_complex, nodal_size(nodal) * (size_t)fields, out);
}

const FieldFormat npy_format = {".npy", parse_npy, write_npy, .is_array = true};
