/* Legacy VTK files, as text or binary: a rectilinear grid, structured points, or an unstructured
 * grid. */
#include "base/numeric.h"
#include "base/text.h"
#include "io/formats/input.h"
#include "io/formats/vtk_cells.h"
#include "io/formats/writers.h"

#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

typedef struct {
    Scope *scope;
    const char *name, *at, *end;
    bool binary;
    Nodal *nodal;
    UnstructuredGrid grid; /* its arrays are those of any kind of dataset */
    double tuples;         /* of each array in this section */
    bool on_points, is_damaged;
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
                                   "RECTILINEAR_GRID, STRUCTURED_POINTS or an UNSTRUCTURED_GRID",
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
    if (!end && r->at == r->end)
        return refuse(r->scope, "%s is cut short", r->name);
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
                 {"vtktypeuint64", 'u', 8},  {"vtktypeint8", 'i', 1},   {"vtktypeuint8", 'u', 1},
                 {"vtktypeint16", 'i', 2},   {"vtktypeuint16", 'u', 2}};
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

/* A name has its blanks and other marks as %XX. */
static const char *decoded_name(Scope *scope, const char *name) {
    char *plain = NEW(scope, char, strlen(name) + 1);
    for (char *out = plain; out && *name; name++) {
        const bool is_code =
            *name == '%' && isxdigit((unsigned char)name[1]) && isxdigit((unsigned char)name[2]);
        *out++ = (char)(is_code ? strtol((char[]){name[1], name[2], 0}, NULL, 16) : *name);
        name += is_code ? 2 : 0;
    }
    return plain ? plain : "";
}

static bool take_array(VtkReader *r, const char *name, double components, double tuples,
                       NumberType type) {
    const double *values = read_array(r, components * tuples, type);
    r->is_damaged = !values;
    return values && add_array(r->scope, &r->grid.arrays,
                               (NamedArray){.name = decoded_name(r->scope, name),
                                            .values = values,
                                            .count = (size_t)(components * tuples)},
                               r->on_points && tuples == r->tuples, components);
}

/* The numbers after the rest of a line, which names their type unless that is int. */
static bool read_numbers(VtkReader *r, double count, bool has_type, Numbers *numbers) {
    NumberType type = {'i', 4, true};
    if (has_type && !read_type(r, &type))
        return false;
    skip_line(r);
    numbers->number = read_array(r, count, type);
    numbers->count = numbers->number ? (size_t)count : 0;
    return numbers->number;
}

/* Before version 5, each cell begins with the number of its nodes. */
static bool read_counted_cells(VtkReader *r, double cells, double size) {
    Numbers all;
    if (!read_numbers(r, size, false, &all) || cells > size)
        return refuse(r->scope, "%s: CELLS does not match its numbers", r->name);
    double *ends = NEW(r->scope, double, cells), *nodes = NEW(r->scope, double, all.count);
    size_t at = 0, kept = 0;
    for (size_t c = 0; ends && nodes && c < (size_t)cells; c++) {
        if (at == all.count || !(all.number[at] >= 0 && all.number[at] < (double)(all.count - at)))
            return refuse(r->scope, "%s: CELLS does not match its numbers", r->name);
        for (size_t left = (size_t)all.number[at++]; left > 0; left--)
            nodes[kept++] = all.number[at++];
        ends[c] = (double)kept;
    }
    r->grid.ends = (Numbers){ends, (size_t)cells};
    r->grid.connectivity = (Numbers){nodes, kept};
    return !failed(r->scope);
}

static bool read_cells(VtkReader *r) {
    UnstructuredGrid *g = &r->grid;
    double cells, size;
    if (!read_count(r, &cells) || !read_count(r, &size))
        return false;
    const char *line_end = r->at;
    if (!take(r, "OFFSETS")) {
        r->at = line_end;
        return read_counted_cells(r, cells, size);
    }
    if (!read_numbers(r, cells, true, &g->ends))
        return false;
    if (g->ends.count)
        g->ends = (Numbers){g->ends.number + 1, g->ends.count - 1};
    return expect(r, "CONNECTIVITY") && read_numbers(r, size, true, &g->connectivity);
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
    if (is_scalars && r->on_points && components == 1 && !r->grid.arrays.active)
        r->grid.arrays.active = decoded_name(r->scope, name);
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
    for (size_t k = 0; (double)k < count; k++) {
        if (take(r, "METADATA"))
            skip_metadata(r);
        const char *name = read_word(r);
        if (strcmp(name, "NULL_ARRAY") == 0)
            continue;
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
           (!on_points || r->grid.points.count || r->tuples == (double)n[0] * n[1] * n[2] ||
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
    double count;
    if (take(r, "POINTS"))
        return read_count(r, &count) && read_numbers(r, 3 * count, true, &r->grid.points);
    if (take(r, "CELLS"))
        return read_cells(r);
    if (take(r, "CELL_TYPES"))
        return read_count(r, &count) && read_numbers(r, count, false, &r->grid.types);
    if (take(r, "POINT_DATA"))
        return begin_section(r, true);
    if (take(r, "CELL_DATA"))
        return begin_section(r, false);
    if (take(r, "FIELD"))
        return read_field_data(r);
    if (take(r, "SCALARS"))
        return read_attribute(r, 1, true);
    if (take(r, "GLOBAL_IDS") || take(r, "PEDIGREE_IDS"))
        return read_attribute(r, 1, false);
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

static bool has_wanted_field(const VtkReader *r, const char *wanted) {
    for (size_t k = 0; k < r->grid.arrays.count; k++)
        if (r->grid.arrays.item[k].values &&
            (!wanted || strcmp(r->grid.arrays.item[k].name, wanted) == 0))
            return true;
    return false;
}

/* After the field, a kind of data that is not known here, such as text or colours, does no harm. */
static bool read_keywords(VtkReader *r, const char *wanted, double origin[3], double spacing[3]) {
    while (r->at[strspn(r->at, spaces)]) {
        if (read_keyword(r, origin, spacing))
            continue;
        if (r->scope->context->error != ERROR_INPUT || r->is_damaged ||
            !has_wanted_field(r, wanted))
            return false;
        clear_error(r->scope);
        break;
    }
    return true;
}

static bool take_lattice(Scope *scope, DataFile file, const VtkReader *r, const double *origin,
                         const double *spacing) {
    Nodal *nodal = r->nodal;
    const double size = (double)nodal->count[0] * nodal->count[1] * nodal->count[2], *part[2];
    if (!choose_field(scope, file, &r->grid.arrays, (size_t)fmin(size, (double)file.bytes.size),
                      part))
        return false;
    if (size > (double)file.bytes.size)
        return refuse(scope, "%s: POINT_DATA does not match DIMENSIONS", r->name);
    for (int a = 0; a < 3; a++) {
        if (!origin && !nodal->node[a])
            return refuse(scope, "%s has no %c_COORDINATES", r->name, 'X' + a);
        double *node = NEW(scope, double, nodal->count[a]);
        for (int i = 0; node && i < nodal->count[a]; i++)
            node[i] = origin ? origin[a] + i * spacing[a] : nodal->node[a][i];
        nodal->node[a] = node;
    }
    nodal->dim = 3;
    nodal->values = part[0];
    Nodal *imaginary = part[1] ? NEW(scope, Nodal, 1) : NULL;
    if (imaginary) {
        *imaginary = *nodal;
        imaginary->values = part[1];
        nodal->imaginary = imaginary;
    }
    return !failed(scope);
}

static bool read_dataset(Scope *scope, DataFile file, VtkReader *r) {
    double origin[3] = {0}, spacing[3] = {1, 1, 1};
    if (!expect(r, "# vtk"))
        return false;
    skip_line(r);
    skip_line(r);
    r->binary = take(r, "BINARY");
    if ((!r->binary && !expect(r, "ASCII")) || !expect(r, "DATASET"))
        return false;
    const bool is_uniform = take(r, "STRUCTURED_POINTS"),
               is_mesh = !is_uniform && take(r, "UNSTRUCTURED_GRID");
    if ((!is_uniform && !is_mesh && !expect(r, "RECTILINEAR_GRID")) ||
        !read_keywords(r, file.field, origin, spacing))
        return false;
    if (is_mesh)
        return unstructured_field(scope, file, &r->grid, r->nodal);
    return take_lattice(scope, file, r, is_uniform ? origin : NULL, spacing);
}

static bool parse_vtk(Scope *scope, DataFile file, Nodal *nodal) {
    WORK_SCOPE(work, scope);
    bool ok = strstr(file.bytes.data, "\nBINARY") || file_decode(&work, file.name, &file.bytes);
    VtkReader r = {.scope = &work,
                   .name = file.name,
                   .at = file.bytes.data,
                   .end = file.bytes.data + file.bytes.size,
                   .nodal = nodal};
    ok = ok && read_dataset(scope, file, &r);
    return ok;
}

const FieldFormat vtk_format = {".vtk", parse_vtk, write_box_vtk, .write_cells = write_cells_vtk};
