#include "base/text.h"
#include "geometry/mesh/locate.h"
#include "io/formats/formats.h"
#include "io/formats/gmsh_cells.h"
#include "io/formats/gmsh_data.h"
#include "io/formats/input.h"
#include "io/formats/writers.h"

#include <limits.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define PARTITION_MARK "}_physical{"

typedef struct {
    GmshCursor c;
    Elements elements;
    int version;
    bool is_4_0; /* it has the blocks of 4.1, with other heads */
    /* An open hash from the tags of the nodes to their numbers plus 1. */
    long long *tag;
    int *slot;
    size_t mask;
    int sorted_sets;
    bool has_groups_of_partitions, wants_field;
    NodeData data;
} GmshReader;

static int *slot_of_tag(const GmshReader *r, long long tag) {
    size_t place =
        (size_t)((uint64_t)tag + ((uint64_t)tag / (r->mask + 1) * 0x9E3779B97F4A7C15U >> 20)) &
        r->mask;
    while (r->slot[place] && r->tag[r->slot[place] - 1] != tag)
        place = (place + 1) & r->mask;
    return &r->slot[place];
}

static int node_of_tag(GmshReader *r, long long tag) {
    const int node = r->slot ? *slot_of_tag(r, tag) - 1 : -1;
    return node >= 0 ? node
                     : cursor_fault(&r->c, text_format(r->c.scope, "there is no node %lld", tag));
}

static void read_format(GmshReader *r) {
    GmshCursor *c = &r->c;
    const double version = read_real(c);
    const bool binary = read_text_whole(c);
    c->size_width = (size_t)read_text_whole(c);
    r->version = (int)fmax(fmin(version, 9), 0);
    r->is_4_0 = version == 4;
    if ((r->version != 2 && !r->is_4_0 && round(10 * version) != 41) ||
        (c->size_width != 4 && c->size_width != 8))
        cursor_fault(
            c, text_format(c->scope, "version %g is not known; save it as 2.2 or 4.1", version));
    end_line(c);
    c->binary = binary;
    c->swapped = binary && read_int(c) != 1;
    r->elements.repeats_cells = r->version == 2;
}

static void read_names(GmshReader *r) {
    GmshCursor *c = &r->c;
    const size_t count = checked_count(c, read_text_whole(c), 4);
    PhysicalName *names = r->elements.names = NEW(c->scope, PhysicalName, count);
    for (r->elements.name_count = 0; (size_t)r->elements.name_count < count && !failed(c->scope);
         names++) {
        names->dim = (int)read_text_whole(c);
        names->number = (int)read_text_whole(c);
        names->name = read_line_text(c);
        r->has_groups_of_partitions |= strstr(names->name, PARTITION_MARK) != NULL;
        r->elements.name_count++;
    }
}

/* Returns the one number of a list, or else 0. */
static int read_list(GmshCursor *c) {
    const size_t count = checked_count(c, read_size(c), 2);
    long long last = 0;
    for (size_t k = 0; k < count && !failed(c->scope); k++)
        last = read_int(c);
    return count == 1 ? (int)(last % INT_MAX) : 0;
}

/* The sign of a group's number is only an orientation. Gmsh may give each partition groups of its
 * own, with names such as _part{2}_physical{5}_dim{1}; those between partitions are in no group. */
static int read_group(GmshReader *r, int dim) {
    const int number = (int)(llabs(read_int(&r->c)) % INT_MAX);
    for (int n = 0; r->has_groups_of_partitions && n < r->elements.name_count; n++) {
        const PhysicalName *name = &r->elements.names[n];
        const char *whole =
            name->dim == dim && name->number == number ? strstr(name->name, PARTITION_MARK) : NULL;
        if (whole)
            return strchr(name->name, ',')
                       ? 0
                       : (int)(strtoul(whole + strspn(whole, PARTITION_MARK "-"), NULL, 10) %
                               INT_MAX);
    }
    return number;
}

/* The face between two partitions has the groups of the cells around it, which it is not in. */
static void read_entity(GmshReader *r, int dim, bool is_partitioned) {
    GmshCursor *c = &r->c;
    ElementSet set = {.dim = dim, .entity = read_int(c)};
    const bool is_whole = !is_partitioned || read_int(c) == dim;
    if (is_partitioned) {
        read_int(c);
        set.partition = read_list(c);
    }
    for (int k = 0; k < (dim || r->is_4_0 ? 6 : 3); k++)
        read_real(c);
    const size_t count = checked_count(c, read_size(c), 2);
    int *physical = NEW(c->scope, int, count);
    for (size_t p = 0; p < count && !failed(c->scope); p++) {
        physical[set.count] = read_group(r, dim);
        set.count += is_whole && physical[set.count] && set.count < MAX_GROUPS;
    }
    if (dim)
        read_list(c);
    set.physical = physical;
    add_set(&r->elements, set);
}

static void read_entities(GmshReader *r, bool is_partitioned) {
    GmshCursor *c = &r->c;
    size_t count[4];
    if (is_partitioned) {
        r->elements.partitions = read_size(c);
        for (size_t k = 2 * checked_count(c, read_size(c), 4); k > 0 && !failed(c->scope); k--)
            read_int(c);
    }
    for (int dim = 0; dim < 4; dim++)
        count[dim] = checked_count(c, read_size(c), 8);
    for (int dim = 0; dim < 4; dim++)
        for (size_t k = 0; k < count[dim] && !failed(c->scope); k++)
            read_entity(r, dim, is_partitioned);
    for (int dim = 0; dim < 4; dim++)
        r->elements.entities[dim] = count[dim];
}

static void read_point(GmshReader *r, int node, int extra) {
    for (int a = 0; a < 3; a++)
        if (!isfinite(r->elements.point[node][a] = read_real(&r->c)))
            cursor_fault(&r->c, "a coordinate is not a finite number");
    for (int k = 0; k < extra; k++)
        read_real(&r->c);
}

static void take_tag(GmshReader *r, long long tag) {
    int *slot = slot_of_tag(r, tag);
    if (*slot)
        cursor_fault(&r->c, text_format(r->c.scope, "node %lld is given twice", tag));
    r->tag[r->elements.point_count] = tag;
    *slot = ++r->elements.point_count;
}

static bool make_room_for_nodes(GmshReader *r, size_t count) {
    Scope *scope = r->c.scope;
    if (r->slot || count > INT_MAX / 4)
        return cursor_fault(&r->c, "there are too many nodes, or a second list of them");
    for (r->mask = 15; r->mask < 2 * count;)
        r->mask = 2 * r->mask + 1;
    r->elements.point = NEW(scope, Point, count);
    r->tag = NEW(scope, long long, count);
    r->slot = failed(scope) ? NULL : NEW(scope, int, r->mask + 1);
    return r->slot;
}

/* A parametric node goes on with its entity, and its parameters on a curve or a surface. */
static void read_nodes_2(GmshReader *r, bool is_parametric) {
    GmshCursor *c = &r->c;
    const size_t count = checked_count(c, read_text_whole(c), 8);
    end_line(c);
    for (int node = make_room_for_nodes(r, count) ? 0 : INT_MAX;
         (size_t)node < count && !failed(c->scope); node++) {
        take_tag(r, read_int(c));
        read_point(r, node, 0);
        if (!is_parametric)
            continue;
        const long long dim = read_int(c);
        read_int(c);
        for (int k = 0; k < dim && dim < 3; k++)
            read_real(c);
    }
}

static long long read_tag(GmshReader *r) {
    return r->version == 2 || r->is_4_0 ? read_int(&r->c) : read_size(&r->c);
}

/* The dimension and the entity of a block. */
static ElementSet read_block_head(GmshReader *r) {
    const long long first = read_int(&r->c), second = read_int(&r->c);
    return (ElementSet){.dim = (int)((r->is_4_0 ? second : first) & 3),
                        .entity = r->is_4_0 ? first : second};
}

static void read_nodes_4(GmshReader *r) {
    GmshCursor *c = &r->c;
    const size_t blocks = checked_count(c, read_size(c), 8),
                 total = checked_count(c, read_size(c), 8);
    for (int k = 0; k < 2 && !r->is_4_0; k++)
        read_size(c);
    make_room_for_nodes(r, total);
    for (size_t b = 0; b < blocks && !failed(c->scope); b++) {
        const int dim = read_block_head(r).dim, first = r->elements.point_count;
        const bool is_parametric = read_int(c);
        const size_t count = checked_count(c, read_size(c), 8);
        if ((size_t)first + count > total)
            cursor_fault(c, "there are more nodes than its first line says");
        for (size_t k = 0; k < count && !failed(c->scope); k++) {
            take_tag(r, read_tag(r));
            if (r->is_4_0)
                read_point(r, first + (int)k, is_parametric ? dim : 0);
        }
        for (int node = first; node < r->elements.point_count && !r->is_4_0 && !failed(c->scope);
             node++)
            read_point(r, node, is_parametric ? dim : 0);
    }
}

static ElementType read_type(GmshReader *r) {
    const long long number = read_int(&r->c);
    const ElementType type = element_type(number);
    if (!type.nodes)
        cursor_fault(&r->c, text_format(r->c.scope, "elements of type %lld are not known", number));
    return type;
}

static void read_element(GmshReader *r, ElementType type, int set) {
    int node[MAX_ELEMENT_NODES];
    for (int i = 0; i < type.nodes; i++)
        node[i] = node_of_tag(r, read_tag(r));
    if (!failed(r->c.scope))
        add_element(&r->elements, type, node, set);
}

static void read_elements_2(GmshReader *r) {
    GmshCursor *c = &r->c;
    size_t left = checked_count(c, read_text_whole(c), 8), in_block = 0, tags = 0;
    ElementType type = {0};
    for (end_line(c); left > 0 && !failed(c->scope); left--, in_block--) {
        if (!c->binary)
            read_int(c);
        if (!c->binary || !in_block) {
            type = read_type(r);
            in_block = c->binary ? checked_count(c, read_int(c), 8) : 1;
            tags = checked_count(c, read_int(c), 2);
        }
        if (c->binary)
            read_int(c);
        /* The tags are the group, the entity, a count of partitions, and those. */
        const int group = tags ? read_group(r, type.dim) : 0;
        int partition = 0;
        for (size_t t = 1; t < tags && !failed(c->scope); t++) {
            const int tag = (int)(read_int(c) % INT_MAX);
            partition = t == 3 ? tag : partition;
        }
        read_element(r, type, set_of_group(&r->elements, type.dim, group, partition));
    }
}

static int compare_sets(const void *first, const void *second) {
    const ElementSet *a = first, *b = second;
    return a->dim != b->dim ? a->dim - b->dim : (a->entity > b->entity) - (a->entity < b->entity);
}

static void read_elements_4(GmshReader *r) {
    GmshCursor *c = &r->c;
    Elements *e = &r->elements;
    const size_t blocks = checked_count(c, read_size(c), 8);
    for (int k = 0; k < (r->is_4_0 ? 1 : 3); k++)
        read_size(c);
    if (!r->sorted_sets && add_set(e, (ElementSet){.dim = -1}) >= 0)
        qsort(e->sets, (size_t)(r->sorted_sets = e->set_count), sizeof *e->sets, compare_sets);
    for (size_t b = 0; b < blocks && !failed(c->scope); b++) {
        const ElementSet key = read_block_head(r);
        const ElementType type = read_type(r);
        const ElementSet *set =
            bsearch(&key, e->sets, (size_t)r->sorted_sets, sizeof key, compare_sets);
        for (size_t left = checked_count(c, read_size(c), 4); left > 0 && !failed(c->scope);
             left--) {
            read_tag(r);
            read_element(r, type, set ? (int)(set - e->sets) : 0);
        }
    }
}

/* A link has its matrix, or else is taken for the translation between its first two nodes. */
static Shift read_link(GmshReader *r) {
    enum { ENTRIES = 16 };
    GmshCursor *c = &r->c;
    Shift shift = {{{1}, {0, 1}, {0, 0, 1}}};
    for (int k = 0; k < 3; k++)
        read_int(c);
    c->at += r->version == 2 ? strspn(c->at, " \t\r\n") : 0;
    const bool is_named = r->version == 2 && strncmp(c->at, "Affine", strlen("Affine")) == 0;
    c->at += is_named ? strlen("Affine") : 0;
    const bool has_matrix = r->version == 2 ? is_named : read_size(c) == ENTRIES;
    for (int k = 0; has_matrix && k < ENTRIES; k++) {
        const double entry = read_real(c);
        if (k / 4 < 3)
            shift.row[k / 4][k % 4] = entry;
    }
    const size_t pairs = checked_count(c, read_tag(r), 4);
    for (size_t k = 0; k < pairs && !failed(c->scope); k++) {
        const int image = node_of_tag(r, read_tag(r)), origin = node_of_tag(r, read_tag(r));
        for (int a = 0; a < 3 && !has_matrix && !k && !failed(c->scope); a++)
            shift.row[a][3] = r->elements.point[image][a] - r->elements.point[origin][a];
    }
    return shift;
}

static bool is_listed(const Elements *e, const Shift *shift) {
    bool is_same = false;
    for (int k = 0; k < e->shift_count && !is_same; k++) {
        is_same = true;
        for (int i = 0; i < 12; i++)
            is_same &= e->shifts[k].row[i / 4][i % 4] == shift->row[i / 4][i % 4];
    }
    return is_same;
}

/* Version 2 has it as text in any file. The mesh opens without links that cannot be read. */
static void read_periodic(GmshReader *r) {
    Elements *e = &r->elements;
    const GmshCursor start = r->c;
    Trial trial;
    r->c.binary &= r->version != 2;
    trial_begin(e->scope, &trial);
    const size_t links = checked_count(&r->c, read_tag(r), 4);
    e->is_periodic = links;
    for (size_t k = 0; k < links && e->shift_count < MAX_SHIFTS && !failed(e->scope); k++) {
        const Shift shift = read_link(r);
        if (!failed(e->scope) && !is_listed(e, &shift))
            e->shifts[e->shift_count++] = shift;
    }
    trial_end(&trial, EXCUSE_INPUT);
    r->c = start;
}

static void read_node_data(GmshReader *r) {
    GmshCursor *c = &r->c;
    const DataHead head = read_data_head(c);
    double *values = values_for(c->scope, &r->data, head, (size_t)r->elements.point_count);
    for (size_t left = values ? checked_count(c, head.count, 4) : 0; left > 0 && !failed(c->scope);
         left--) {
        const int node = node_of_tag(r, read_int(c));
        if (!failed(c->scope))
            values[node] = read_real(c);
    }
}

static void read_section(GmshReader *r) {
    const char *name = r->c.section;
    if (strcmp(name, "MeshFormat") == 0 && !r->version)
        read_format(r);
    else if (!r->version)
        return;
    else if (strcmp(name, "PhysicalNames") == 0)
        read_names(r);
    else if (r->version == 4 &&
             (strcmp(name, "Entities") == 0 || strcmp(name, "PartitionedEntities") == 0))
        read_entities(r, name[0] == 'P');
    else if (r->version == 2 &&
             (strcmp(name, "Nodes") == 0 || strcmp(name, "ParametricNodes") == 0))
        read_nodes_2(r, name[0] == 'P');
    else if (strcmp(name, "Nodes") == 0)
        read_nodes_4(r);
    else if (strcmp(name, "Periodic") == 0)
        read_periodic(r);
    else if (strcmp(name, "Elements") == 0)
        (r->version == 2 ? read_elements_2 : read_elements_4)(r);
    else if (strcmp(name, "NodeData") == 0 && r->wants_field && r->slot)
        read_node_data(r);
}

static bool read_file(Scope *work, DataFile file, GmshReader *r) {
    const char *head = file.bytes.data;
    const char *format = strstr(head, "$MeshFormat"),
               *version = format ? strchr(format, '.') : NULL;
    const bool is_binary = version && version[1] && strncmp(version + 2, " 1 ", 3) == 0;
    if (!is_binary && !file_decode(work, file.name, &file.bytes))
        return false;
    r->c = (GmshCursor){.scope = work,
                        .file = file.name,
                        .start = file.bytes.data,
                        .at = file.bytes.data,
                        .end = file.bytes.data + file.bytes.size};
    r->elements = (Elements){.scope = work, .file = file.name, .is_ours = file.is_ours};
    while (next_section(&r->c)) {
        read_section(r);
        end_section(&r->c);
    }
    return !failed(work) &&
           (r->version || refuse(work, "%s is no Gmsh mesh: it has no $MeshFormat", file.name));
}

Mesh *parse_gmsh(Scope *scope, DataFile file) {
    WORK_SCOPE(work, scope);
    GmshReader r = {0};
    Mesh *mesh = read_file(&work, file, &r) ? elements_to_mesh(scope, &r.elements) : NULL;
    return mesh;
}

/* A scalar field at the nodes, at its last time. */
static bool parse_gmsh_field(Scope *scope, DataFile file, Nodal *nodal) {
    GmshReader r = {.wants_field = true};
    const double *part[2];
    Nodes nodes;
    if (!read_file(scope, file, &r) ||
        !choose_field(scope, file, &r.data.arrays, (size_t)r.elements.point_count, part))
        return false;
    warn_of_steps(scope, file, &r.data);
    return elements_to_nodes(scope, &r.elements, &nodes) &&
           nodal_on_mesh(scope, &nodes, part[0], part[1], nodal);
}

const FieldFormat msh_format = {".msh", parse_gmsh_field, .write_cells = write_cells_msh};
