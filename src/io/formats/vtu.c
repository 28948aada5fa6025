/* VTK's XML files with an unstructured grid. */
#include "base/numeric.h"
#include "base/text.h"
#include "io/formats/vtk_cells.h"
#include "io/formats/vtu_data.h"
#include "io/formats/writers.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

typedef enum { IN_POINTS, IN_CELLS, IN_POINT_DATA, IN_CELL_DATA, ELSEWHERE } Section;

typedef struct {
    Scope *scope;
    DataFile file;
    Payload
        appended; /* at the start of that data, or at NULL; it also has the file's own settings */
    Section section;
    int pieces;
    size_t name_capacity;
    double cells; /* as the piece announces them */
    UnstructuredGrid grid;
} VtuReader;

static const char blanks[] = " \t\r\n";

static bool has_value(const VtuReader *r, const Tag *tag, const char *name, const char *value) {
    return strcmp(attribute_of(r->scope, tag, name, ""), value) == 0;
}

/* Such as Float64 or UInt8. Its width is 0 if it is no type of number. */
static NumberType number_type(const VtuReader *r, const char *name) {
    const long bits = strtol(name + strcspn(name, "0123456789"), NULL, 10);
    const bool is_real = name[0] == 'F',
               is_known = bits == 32 || bits == 64 || (!is_real && (bits == 8 || bits == 16));
    const int integer = name[0] == 'U' ? 'u' : 'i';
    return (NumberType){(char)(is_real ? 'f' : integer), is_known ? (size_t)bits / 8 : 0,
                        r->appended.header.big_endian};
}

static bool read_text_numbers(const VtuReader *r, const char *at, Numbers *numbers) {
    double *list = NEW(r->scope, double, 1);
    size_t count = 0, capacity = 1;
    while (list && *(at += strspn(at, blanks)) != '<') {
        double value = MISSING;
        const char *word = at + (*at == '-'),
                   *end = strncasecmp(word, "nan", 3) == 0 || strncasecmp(word, "inf", 3) == 0
                              ? word + 3
                              : scan_number(at, &value);
        if (!end || !*end || !strchr(" \t\r\n<", *end))
            return refuse(r->scope, "%s: expected a number, not '%.*s'", r->file.name,
                          min_int((int)strcspn(at, blanks), 40), at);
        if ((list = scope_grow(r->scope, list, count, &capacity, sizeof value)))
            list[count++] = value;
        at = end;
    }
    *numbers = (Numbers){list, count};
    return list;
}

static bool read_binary_numbers(const VtuReader *r, Payload payload, NumberType type,
                                Numbers *numbers) {
    WORK_SCOPE(work, r->scope);
    Bytes bytes = {0};
    payload.scope = &work;
    double *list =
        unpack_payload(&payload, &bytes) ? NEW(r->scope, double, bytes.size / type.width) : NULL;
    *numbers = (Numbers){list, bytes.size / type.width};
    for (size_t k = 0; list && k < numbers->count; k++)
        list[k] = decode_number(bytes.data + k * type.width, type);
    return list;
}

/* The text of an array may come after keys of VTK's own. */
static const char *own_text(const Tag *array) {
    const char *at = array->end;
    Tag tag;
    while (at[strspn(at, blanks)] == '<' && next_tag(at, &tag) && tag_is(&tag, "InformationKey") &&
           (tag.is_empty || strstr(at, "</InformationKey>")))
        at = tag.is_empty ? tag.end : strstr(at, "</InformationKey>") + strlen("</InformationKey>");
    return at;
}

static bool read_numbers(const VtuReader *r, const Tag *tag, NumberType type, Numbers *numbers) {
    Payload payload = r->appended;
    if (!type.width)
        return refuse(r->scope, "%s: an array of the mesh does not hold numbers", r->file.name);
    if (has_value(r, tag, "format", "appended")) {
        const double offset = strtod(attribute_of(r->scope, tag, "offset", "-1"), NULL);
        if (!payload.at || !(offset >= 0 && offset <= (double)(payload.end - payload.at)))
            return refuse(r->scope, "%s: an array lies outside the appended data", r->file.name);
        payload.at += (size_t)offset;
        return read_binary_numbers(r, payload, type, numbers);
    }
    payload.at = own_text(tag);
    payload.is_base64 = true;
    return has_value(r, tag, "format", "binary") ? read_binary_numbers(r, payload, type, numbers)
                                                 : read_text_numbers(r, payload.at, numbers);
}

/* As meshio has them: a number for each cell, and among the field data the number and the dimension
 * of each name. */
static bool read_groups(VtuReader *r, const Tag *tag, NumberType type, const char *name) {
    UnstructuredGrid *g = &r->grid;
    Numbers pair = {0};
    if (r->section == IN_CELL_DATA)
        return (strcmp(name, "group") != 0 && strcmp(name, "gmsh:physical") != 0 &&
                strcmp(name, "CellEntityIds") != 0) ||
               read_numbers(r, tag, type, &g->groups);
    if (!read_numbers(r, tag, type, &pair) || pair.count != 2 ||
        !(fabs(pair.number[0]) + fabs(pair.number[1]) < INT32_MAX))
        return !failed(r->scope);
    if ((g->names = scope_grow(r->scope, g->names, (size_t)g->name_count, &r->name_capacity,
                               sizeof *g->names)))
        g->names[g->name_count++] = (PhysicalName){(int)pair.number[1], (int)pair.number[0], name};
    return g->names;
}

static bool read_array(VtuReader *r, const Tag *tag) {
    UnstructuredGrid *g = &r->grid;
    const char *name = attribute_of(r->scope, tag, "Name", "");
    const NumberType type = number_type(r, attribute_of(r->scope, tag, "type", ""));
    const double components = strtod(attribute_of(r->scope, tag, "NumberOfComponents", "1"), NULL);
    if (r->section == IN_POINTS)
        return read_numbers(r, tag, type, &g->points);
    if (r->section == IN_CELLS && strcmp(name, "connectivity") == 0)
        return read_numbers(r, tag, type, &g->connectivity);
    if (r->section == IN_CELLS && strcmp(name, "offsets") == 0)
        return read_numbers(r, tag, type, &g->ends);
    if (r->section == IN_CELLS && strcmp(name, "types") == 0)
        return read_numbers(r, tag, type, &g->types);
    if (r->file.mesh && type.width && r->section > IN_POINT_DATA)
        return read_groups(r, tag, type, name);
    if (r->section == IN_CELLS || r->section == ELSEWHERE || !type.width)
        return true;
    Numbers numbers = {0};
    const bool on_points = r->section == IN_POINT_DATA,
               may_be_wanted =
                   !r->file.field || strncmp(name, r->file.field, strlen(r->file.field)) == 0;
    if (on_points && components == 1 && may_be_wanted && !read_numbers(r, tag, type, &numbers))
        return false;
    return add_array(r->scope, &g->arrays,
                     (NamedArray){.name = name, .values = numbers.number, .count = numbers.count},
                     on_points, components);
}

static bool read_root(VtuReader *r, const Tag *tag) {
    const char *compressor = attribute_of(r->scope, tag, "compressor", "");
    r->appended.header = (NumberType){'u', has_value(r, tag, "header_type", "UInt64") ? 8 : 4,
                                      has_value(r, tag, "byte_order", "BigEndian")};
    r->appended.is_compressed = *compressor;
    r->appended.is_zlib = strcmp(compressor, "vtkZLibDataCompressor") == 0;
    return has_value(r, tag, "type", "UnstructuredGrid") ||
           refuse(r->scope, "%s: expected a VTKFile of the type UnstructuredGrid", r->file.name);
}

static bool read_tag(VtuReader *r, const Tag *tag) {
    static const char *const sections[] = {"Points", "Cells", "PointData", "CellData", "FieldData"};
    for (int s = 0; s < COUNT_OF(sections); s++)
        r->section = tag_is(tag, sections[s]) ? (Section)s : r->section;
    if (tag_is(tag, "PointData"))
        r->grid.arrays.active = attribute_of(r->scope, tag, "Scalars", NULL);
    if (tag_is(tag, "Piece") && ++r->pieces > 1)
        return refuse(r->scope,
                      "%s has several pieces; merge them, as ParaView's Clean to Grid does",
                      r->file.name);
    if (tag_is(tag, "Piece"))
        r->cells = strtod(attribute_of(r->scope, tag, "NumberOfCells", "0"), NULL);
    if (tag_is(tag, "VTKFile"))
        return read_root(r, tag);
    return !tag_is(tag, "DataArray") || read_array(r, tag);
}

/* Returns where the XML of the grid ends, or NULL if it does not. */
static const char *find_end(VtuReader *r) {
    const char *end = NULL;
    Tag tag = {.end = r->file.bytes.data};
    while (!r->appended.at && next_tag(tag.end, &tag)) {
        end = tag_is(&tag, "/UnstructuredGrid") ? tag.start : end;
        const char *mark = tag.end + strspn(tag.end, blanks);
        if (tag_is(&tag, "AppendedData") && *mark == '_') {
            r->appended.at = mark + 1;
            r->appended.is_base64 = has_value(r, &tag, "encoding", "base64");
        }
    }
    return end;
}

static bool read_grid(VtuReader *r) {
    const char *end = find_end(r);
    Tag tag = {.end = r->file.bytes.data};
    if (!end)
        return refuse(r->scope, "%s is cut short, or is no VTK XML file with an UnstructuredGrid",
                      r->file.name);
    while (next_tag(tag.end, &tag) && tag.start < end)
        if (!read_tag(r, &tag))
            return false;
    return r->cells == (double)r->grid.types.count ||
           refuse(r->scope, "%s announces %g cells, and has the types of %zu", r->file.name,
                  r->cells, r->grid.types.count);
}

static bool parse_vtu(Scope *scope, DataFile file, Nodal *nodal) {
    WORK_SCOPE(work, scope);
    bool ok =
        strstr(file.bytes.data, "<AppendedData") || file_decode(&work, file.name, &file.bytes);
    VtuReader r = {.scope = &work,
                   .file = file,
                   .appended = {.file = file.name,
                                .end = file.bytes.data + file.bytes.size,
                                .header = {'u', 4, false}},
                   .section = ELSEWHERE};
    ok = ok && read_grid(&r) && unstructured_field(scope, file, &r.grid, nodal);
    return ok;
}

const FieldFormat vtu_format = {".vtu", parse_vtu, .write_cells = write_cells_vtu};
