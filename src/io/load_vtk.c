/* Legacy VTK files with a rectilinear grid or structured points, as text or binary. */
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
    const char *wanted;
    Nodal *nodal;
    double tuples; /* of each array in this section */
    bool on_points;
    const char *passed_over; /* why the last array would not do */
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
    return take(r, word) || refuse(r->scope,
                                   "%s: expected %s, as in a legacy VTK file with a "
                                   "RECTILINEAR_GRID or STRUCTURED_POINTS",
                                   r->name, word);
}

static void skip_line(VtkReader *r) {
    r->at += strcspn(r->at, "\n");
    r->at += *r->at == '\n';
}

static bool read_number(VtkReader *r, double *value) {
    *value = MISSING;
    if (take(r, "nan") || take(r, "-nan"))
        return true;
    const char *end = scan_number(r->at, value);
    r->at = end ? end : r->at;
    return (end && strchr(spaces, *end)) || refuse(r->scope, "%s: expected a number", r->name);
}

static const char *read_word(VtkReader *r) {
    r->at += strspn(r->at, spaces);
    const size_t length = strcspn(r->at, spaces);
    r->at += length;
    return text_trimmed(r->scope, r->at - length, length);
}

static bool read_count(VtkReader *r, double *count) {
    return read_number(r, count) && ((*count >= 0 && *count == floor(*count)) ||
                                     refuse(r->scope, "%s: expected a count", r->name));
}

static bool read_type(VtkReader *r, NumberType *type) {
    static const struct {
        const char *name;
        char kind;
        size_t width;
    } types[] = {{"double", 'f', 8},         {"float", 'f', 4},         {"char", 'i', 1},
                 {"signed_char", 'i', 1},    {"unsigned_char", 'u', 1}, {"short", 'i', 2},
                 {"unsigned_short", 'u', 2}, {"int", 'i', 4},           {"unsigned_int", 'u', 4},
                 {"long", 'i', 8},           {"unsigned_long", 'u', 8}, {"vtkIdType", 'i', 4},
                 {"vtktypeint32", 'i', 4},   {"vtktypeuint32", 'u', 4}, {"vtktypeint64", 'i', 8},
                 {"vtktypeuint64", 'u', 8}};
    const char *name = read_word(r);
    for (int t = 0; t < COUNT_OF(types); t++)
        if (text_equal_nocase(name, types[t].name)) {
            *type = (NumberType){types[t].kind, types[t].width, true};
            return true;
        }
    return refuse(r->scope, "%s: expected a type such as double or int, not '%.40s'", r->name,
                  name);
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

static bool read_dimensions(VtkReader *r) {
    for (int a = 0; a < 3; a++) {
        double count;
        if (!read_count(r, &count) || count < 1 ||
            count > fmin(INT_MAX, (double)(r->end - r->at)) || r->nodal->node[a])
            return refuse(r->scope,
                          "%s: DIMENSIONS needs three positive counts, with data for them",
                          r->name);
        r->nodal->count[a] = (int)count;
    }
    return true;
}

static bool read_coordinates(VtkReader *r, int axis) {
    double count;
    NumberType type;
    if (!read_count(r, &count) || count != r->nodal->count[axis])
        return refuse(r->scope, "%s: %c_COORDINATES does not match DIMENSIONS", r->name,
                      'X' + axis);
    if (!read_type(r, &type))
        return false;
    skip_line(r);
    return (r->nodal->node[axis] = read_array(r, count, type));
}

static bool read_triple(VtkReader *r, double values[3]) {
    return read_number(r, &values[0]) && read_number(r, &values[1]) && read_number(r, &values[2]);
}

/* Reads the values of an array, and keeps them if they are the field that is wanted. */
static bool take_array(VtkReader *r, const char *name, double components, double tuples,
                       NumberType type) {
    const double *values = read_array(r, components * tuples, type);
    if (!values || (r->wanted && strcmp(name, r->wanted) != 0))
        return values;
    if (!r->on_points)
        r->passed_over = text_format(r->scope, "'%.40s' is not point data", name);
    else if (components != 1)
        r->passed_over = text_format(r->scope, "'%.40s' has %.0f components, and a field has one",
                                     name, components);
    else if (tuples == r->tuples)
        r->nodal->values = values;
    return true;
}

static bool read_attribute(VtkReader *r, double components, bool is_scalars) {
    const char *name = read_word(r);
    NumberType type;
    if (!read_type(r, &type))
        return false;
    r->at += strspn(r->at, " \t\r");
    if (is_scalars && *r->at != '\n' && !read_count(r, &components))
        return false;
    skip_line(r);
    const char *data = r->at;
    if (is_scalars && take(r, "LOOKUP_TABLE"))
        skip_line(r);
    else
        r->at = data;
    return take_array(r, name, components, r->tuples, type);
}

/* It ends at an empty line. */
static void skip_metadata(VtkReader *r) {
    do
        skip_line(r);
    while (*r->at && *r->at != '\n' && *r->at != '\r');
}

static bool read_field_data(VtkReader *r) {
    double count, components, tuples;
    NumberType type;
    read_word(r);
    if (!read_count(r, &count))
        return false;
    for (size_t k = 0; (double)k < count && !r->nodal->values; k++) {
        if (take(r, "METADATA"))
            skip_metadata(r);
        const char *name = read_word(r);
        if (!read_count(r, &components) || !read_count(r, &tuples) || !read_type(r, &type))
            return false;
        skip_line(r);
        if (!take_array(r, name, components, tuples, type))
            return false;
    }
    return true;
}

static bool begin_section(VtkReader *r, bool on_points) {
    const int *n = r->nodal->count;
    r->on_points = on_points;
    return read_count(r, &r->tuples) &&
           (!on_points || r->tuples == (double)n[0] * n[1] * n[2] ||
            refuse(r->scope, "%s: POINT_DATA does not match DIMENSIONS", r->name));
}

static bool read_keyword(VtkReader *r, double origin[3], double spacing[3]) {
    static const char *const labels[] = {"X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES"};
    for (int a = 0; a < 3; a++)
        if (take(r, labels[a]))
            return read_coordinates(r, a);
    if (take(r, "DIMENSIONS"))
        return read_dimensions(r);
    if (take(r, "ORIGIN"))
        return read_triple(r, origin);
    if (take(r, "SPACING") || take(r, "ASPECT_RATIO"))
        return read_triple(r, spacing);
    if (take(r, "POINT_DATA"))
        return begin_section(r, true);
    if (take(r, "CELL_DATA"))
        return begin_section(r, false);
    if (take(r, "FIELD"))
        return read_field_data(r);
    if (take(r, "SCALARS"))
        return read_attribute(r, 1, true);
    if (take(r, "VECTORS") || take(r, "NORMALS"))
        return read_attribute(r, 3, false);
    if (take(r, "TENSORS"))
        return read_attribute(r, 9, false);
    if (!take(r, "METADATA"))
        return refuse(r->scope, "%s: expected a keyword such as SCALARS, not '%.40s'", r->name,
                      read_word(r));
    skip_metadata(r);
    return true;
}

static bool read_dataset(VtkReader *r, bool is_uniform) {
    Nodal *nodal = r->nodal;
    double origin[3] = {0}, spacing[3] = {1, 1, 1};
    while (!nodal->values && r->at[strspn(r->at, spaces)])
        if (!read_keyword(r, origin, spacing))
            return false;
    if (!nodal->values && r->passed_over)
        return refuse(r->scope, "%s: %s", r->name, r->passed_over);
    if (!nodal->values)
        return refuse(r->scope, "%s has no point data%s%.40s", r->name, r->wanted ? " named " : "",
                      r->wanted ? r->wanted : "");
    if (r->tuples != (double)nodal->count[0] * nodal->count[1] * nodal->count[2])
        return refuse(r->scope, "%s: POINT_DATA does not match DIMENSIONS", r->name);
    nodal->dim = 3;
    for (int a = 0; a < 3; a++) {
        double *node = is_uniform ? NEW(r->scope, double, nodal->count[a]) : NULL;
        for (int i = 0; node && i < nodal->count[a]; i++)
            node[i] = origin[a] + i * spacing[a];
        if (!(nodal->node[a] = is_uniform ? node : nodal->node[a]))
            return refuse(r->scope, "%s has no %c_COORDINATES", r->name, 'X' + a);
    }
    return true;
}

bool parse_vtk(Scope *scope, DataFile file, Nodal *nodal) {
    if (!strstr(file.bytes.data, "\nBINARY") && !file_decode(scope, file.name, &file.bytes))
        return false;
    VtkReader r = {.scope = scope,
                   .name = file.name,
                   .at = file.bytes.data,
                   .end = file.bytes.data + file.bytes.size,
                   .wanted = file.field,
                   .nodal = nodal};
    if (!expect(&r, "# vtk"))
        return false;
    skip_line(&r);
    skip_line(&r);
    r.binary = take(&r, "BINARY");
    if ((!r.binary && !expect(&r, "ASCII")) || !expect(&r, "DATASET"))
        return false;
    const bool is_uniform = take(&r, "STRUCTURED_POINTS");
    return (is_uniform || expect(&r, "RECTILINEAR_GRID")) && read_dataset(&r, is_uniform);
}
