/* Legacy VTK files with a rectilinear grid, as text or binary. The first scalar field is read. */
#include "io/readers.h"

#include "base/numeric.h"
#include "base/text.h"
#include "io/binary.h"

#include <limits.h>
#include <string.h>
#include <strings.h>

typedef struct {
    Scope *scope;
    const char *name, *at, *end;
    bool binary;
} VtkReader;

static const char spaces[] = " \t\r\n";

static bool take(VtkReader *r, const char *word) {
    r->at += strspn(r->at, spaces);
    if (strncasecmp(r->at, word, strlen(word)) != 0)
        return false;
    r->at += strlen(word);
    return true;
}

static bool expect(VtkReader *r, const char *word) {
    return take(r, word) ||
           refuse(r->scope, "%s: expected %s, as in a VTK file with a rectilinear grid", r->name,
                  word);
}

static void skip_line(VtkReader *r) {
    r->at += strcspn(r->at, "\n");
    r->at += *r->at == '\n';
}

static bool read_number(VtkReader *r, double *value) {
    *value = MISSING;
    if (take(r, "nan"))
        return true;
    const char *end = scan_number(r->at, value);
    r->at = end ? end : r->at;
    return (end && strchr(spaces, *end)) || refuse(r->scope, "%s: expected a number", r->name);
}

static bool read_type(VtkReader *r, NumberType *type) {
    *type = (NumberType){'f', take(r, "float") ? 4 : 8, true};
    const bool known = type->width == 4 || expect(r, "double");
    skip_line(r);
    return known;
}

static double *read_array(VtkReader *r, double count, NumberType type) {
    if (count * (r->binary ? (double)type.width : 1) > (double)(r->end - r->at)) {
        refuse(r->scope, "%s is shorter than its header says", r->name);
        return NULL;
    }
    double *values = NEW(r->scope, double, count);
    for (size_t i = 0; values && i < (size_t)count; i++) {
        if (!r->binary && !read_number(r, &values[i]))
            return NULL;
        values[i] = r->binary ? decode_number(r->at, type) : values[i];
        r->at += r->binary ? type.width : 0;
    }
    return values;
}

static bool read_grid(VtkReader *r, Nodal *nodal) {
    static const char *const labels[] = {"X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES"};
    double count;
    NumberType type;
    for (int a = 0; a < 3; a++) {
        if (!read_number(r, &count) || !(count >= 1 && count <= INT_MAX))
            return refuse(r->scope, "%s: DIMENSIONS needs three positive counts", r->name);
        nodal->count[a] = (int)count;
        nodal->dim = count >= 2 || a == 0 ? a + 1 : nodal->dim;
    }
    for (int a = 0; a < 3; a++) {
        if (!expect(r, labels[a]) || !read_number(r, &count) || count != nodal->count[a])
            return refuse(r->scope, "%s: %s does not match DIMENSIONS", r->name, labels[a]);
        if (!read_type(r, &type) || !(nodal->node[a] = read_array(r, count, type)))
            return false;
    }
    return true;
}

bool parse_vtk(Scope *scope, const char *name, Bytes bytes, Nodal *nodal) {
    const char *mark = strstr(bytes.data, "\nBINARY");
    if (!mark && !file_decode(scope, name, &bytes))
        return false;
    VtkReader r = {scope, name, bytes.data, bytes.data + bytes.size, false};
    if (!expect(&r, "# vtk"))
        return false;
    skip_line(&r);
    skip_line(&r);
    r.binary = take(&r, "BINARY");
    if ((!r.binary && !expect(&r, "ASCII")) || !expect(&r, "DATASET") ||
        !expect(&r, "RECTILINEAR_GRID") || !expect(&r, "DIMENSIONS") || !read_grid(&r, nodal) ||
        !expect(&r, "POINT_DATA"))
        return false;
    skip_line(&r);
    if (!expect(&r, "SCALARS"))
        return false;
    r.at += strspn(r.at, spaces);
    r.at += strcspn(r.at, spaces);
    NumberType type;
    if (!read_type(&r, &type) || !expect(&r, "LOOKUP_TABLE"))
        return false;
    skip_line(&r);
    return (nodal->values =
                read_array(&r, (double)nodal->count[0] * nodal->count[1] * nodal->count[2], type));
}
