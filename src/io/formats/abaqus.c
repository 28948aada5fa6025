/* A line that starts with * is a keyword, and the lines after it hold its numbers. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/numeric.h"
#include "base/text.h"
#include "io/formats/formats.h"
#include "io/formats/gmsh_cells.h"

enum { MOST_NODES = 27, MOST_ITEMS = 64 };

typedef struct {
    long id;
    int index; /* of a node, among the points */
    ElementType type;
    size_t first; /* of an element's nodes */
} Item;

typedef struct {
    Item *item;
    size_t count, capacity;
    bool is_sorted;
} Items;

/* A node or an element in a set; or with `face` from 1, one of the element's faces. */
typedef struct {
    long id;
    int set, face;
} Member;

typedef enum { OTHER, NODES, ELEMENTS, NODE_SET, ELEMENT_SET, SURFACE, INSTANCE } Keyword;

typedef struct {
    const char *name;
    Keyword kind;
} Set;

typedef struct {
    Scope *scope;
    Elements out;
    int line, instances;
    Keyword keyword;
    ElementType type;
    int set; /* of the present keyword, or -1 */
    bool generates;
    Items nodes, elements;
    long *node_ids; /* of all elements */
    Set *sets;
    Member *members;
    size_t id_count, set_count, member_count, capacity[4];
    int missing; /* nodes of the last element that are still to come */
} Reader;

static bool fault(const Reader *r, const char *what) {
    return refuse(r->scope, "%s, line %d: %s", r->out.file, r->line, what);
}

static int find_set(const Reader *r, const char *name, Keyword kind) {
    for (size_t s = 0; s < r->set_count; s++)
        if (r->sets[s].kind == kind && text_equal_nocase(r->sets[s].name, name))
            return (int)s;
    return -1;
}

static int open_set(Reader *r, const char *name, Keyword kind) {
    if (!name || find_set(r, name, kind) >= 0)
        return name ? find_set(r, name, kind) : -1;
    if (r->set_count == MAX_GROUPS ||
        !(r->sets = scope_grow(r->scope, r->sets, r->set_count, &r->capacity[0], sizeof(Set))))
        return fault(r, "there are too many sets") - 1;
    r->sets[r->set_count] = (Set){text_format(r->scope, "%s", name), kind};
    return (int)r->set_count++;
}

static void add_member(Reader *r, long id, int face) {
    if (r->set >= 0 && !failed(r->scope) &&
        (r->members =
             scope_grow(r->scope, r->members, r->member_count, &r->capacity[1], sizeof(Member))))
        r->members[r->member_count++] = (Member){id, r->set, face};
}

static void add_item(Reader *r, Items *list, Item item) {
    if ((list->item = scope_grow(r->scope, list->item, list->count, &list->capacity, sizeof item)))
        list->item[list->count++] = item;
    add_member(r, item.id, 0);
}

/* The number in a name such as CPS4R or DC3D10 counts the nodes. Bars keep only their ends. */
static ElementType type_named(const char *name) {
    const char *space = strpbrk(name, "123");
    const bool has_dim = space && toupper((unsigned char)space[1]) == 'D',
               is_beam = toupper((unsigned char)*name) == 'B';
    const long number = strtol(has_dim ? space + 2 : name + strcspn(name, "0123456789"), NULL, 10);
    const int nodes = (int)(is_beam ? 2 + (number % 10 == 2) : labs(number) % 100);
    if (is_beam || toupper((unsigned char)*name) == 'T' || (has_dim && *space == '1'))
        return nodes == 2 || nodes == 3 ? (ElementType){1, 2, 1, nodes} : (ElementType){0};
    if (!has_dim || *space != '3' || space == name || toupper((unsigned char)space[-1]) != 'C')
        return element_type(nodes < 10 ? (int[]){0, 0, 0, 2, 3, 0, 9, 0, 16, 10}[nodes] : 0);
    static const int of_solids[MOST_NODES + 1] = {
        [4] = 4, [5] = 7, [6] = 6, [8] = 5, [10] = 11, [15] = 18, [20] = 17, [27] = 12};
    return element_type(nodes <= MOST_NODES ? of_solids[nodes] : 0);
}

/* The value of NAME=VALUE, "" for a bare NAME, or NULL. */
static const char *parameter(char *const *item, int count, const char *name) {
    for (int k = 1; k < count; k++)
        if (strncasecmp(item[k], name, strlen(name)) == 0 && strchr(" =", item[k][strlen(name)]))
            return item[k] + strlen(name) + strspn(item[k] + strlen(name), " =");
    return NULL;
}

static void read_keyword(Reader *r, char *const *item, int count) {
    static const char *const words[] = {"", "*node", "*element", "*nset", "*elset", "*surface"};
    static const char *const set_keys[] = {"", "nset", "elset", "nset", "elset", "name"};
    static const Keyword set_kinds[] = {OTHER,    NODE_SET,    ELEMENT_SET,
                                        NODE_SET, ELEMENT_SET, SURFACE};
    const char *type = parameter(item, count, "type");
    r->keyword = OTHER;
    for (Keyword k = NODES; k <= SURFACE; k++)
        r->keyword = text_equal_nocase(item[0], words[k]) ? k : r->keyword;
    r->keyword =
        r->keyword == SURFACE && type && !text_equal_nocase(type, "element") ? OTHER : r->keyword;
    r->set = r->keyword
                 ? open_set(r, parameter(item, count, set_keys[r->keyword]), set_kinds[r->keyword])
                 : -1;
    r->generates = parameter(item, count, "generate");
    r->instances += text_equal_nocase(item[0], "*instance");
    if (text_equal_nocase(item[0], "*include") || (r->keyword && parameter(item, count, "input")))
        fault(r, "other files are not read; write the mesh as one file");
    if (r->instances > 1 || r->missing)
        fault(r, r->missing
                     ? "the last element lacks some nodes"
                     : "there are several instances; write the file without parts and assemblies");
    if (r->keyword == ELEMENTS && !(r->type = type_named(type ? type : "")).nodes)
        fault(r, text_format(r->scope, "elements of type '%.20s' are not known", type ? type : ""));
    r->keyword = text_equal_nocase(item[0], "*instance") ? INSTANCE : r->keyword;
}

static long whole(const Reader *r, const char *text) {
    char *end;
    const long number = strtol(text, &end, 10);
    return end > text && !*end
               ? number
               : fault(r, text_format(r->scope, "expected a whole number, not '%.20s'", text));
}

static void read_node(Reader *r, char *const *item, int count) {
    Point *point = r->out.point =
        scope_grow(r->scope, r->out.point, r->nodes.count, &r->capacity[2], sizeof(Point));
    for (int a = 0; point && a < 3; a++) {
        double *x = &point[r->nodes.count][a];
        const char *end = a + 1 < count ? scan_number(item[a + 1], x) : "";
        *x = a + 1 < count ? *x : 0;
        if (!end || *end || !isfinite(*x))
            fault(r, "a coordinate is not a finite number");
    }
    add_item(r, &r->nodes, (Item){whole(r, item[0]), .index = r->out.point_count++});
}

static void read_element(Reader *r, char *const *item, int count) {
    for (int k = 0; k < count && !failed(r->scope); k++) {
        if (!r->missing) {
            add_item(r, &r->elements,
                     (Item){whole(r, item[k]), .type = r->type, .first = r->id_count});
            r->missing = r->type.nodes;
        } else if ((r->node_ids = scope_grow(r->scope, r->node_ids, r->id_count, &r->capacity[3],
                                             sizeof(long)))) {
            r->node_ids[r->id_count++] = whole(r, item[k]);
            r->missing--;
        }
    }
}

/* A number, or the name of an earlier set. */
static void read_member(Reader *r, const char *text, int face) {
    const char *dot = strrchr(text, '.'), *own = dot ? dot + 1 : text;
    const int named = find_set(r, own, r->keyword == NODE_SET ? NODE_SET : ELEMENT_SET);
    if (named < 0)
        add_member(r, whole(r, own), face);
    for (size_t m = 0, count = r->member_count;
         named >= 0 && named != r->set && m < count && !failed(r->scope); m++)
        if (r->members[m].set == named)
            add_member(r, r->members[m].id, face);
}

static void read_data(Reader *r, char *const *item, int count) {
    if (r->keyword == INSTANCE) {
        fault(r, "the instance is moved; write the file without parts and assemblies");
    } else if (r->keyword == NODES) {
        read_node(r, item, count);
    } else if (r->keyword == ELEMENTS) {
        read_element(r, item, count);
    } else if (r->keyword == SURFACE && count == 2 && isdigit((unsigned char)item[1][!!*item[1]])) {
        read_member(r, item[0], item[1][1] - '0');
    } else if (r->keyword != OTHER && r->generates && count > 1) {
        const long first = whole(r, item[0]), last = whole(r, item[1]),
                   step = count > 2 ? whole(r, item[2]) : 1;
        if (step < 1 || step > INT32_MAX || first < 0 || last < 0 || last > INT32_MAX ||
            (last - first) / step > (long)(r->nodes.count + r->elements.count))
            fault(r, "this range is longer than the mesh");
        for (long id = first; id <= last && !failed(r->scope); id += step)
            add_member(r, id, 0);
    } else {
        for (int k = 0; k < count && r->keyword != OTHER && r->keyword != SURFACE; k++)
            read_member(r, item[k], 0);
    }
}

/* Cuts a line at its commas, without the blanks and the quotes. */
static int split_line(char *line, char *item[MOST_ITEMS]) {
    int count = 0;
    for (char *next = line; next && count < MOST_ITEMS; line = next) {
        char *end = line + strcspn(line, ",");
        next = *end ? end + 1 : NULL;
        line += strspn(line, " \t");
        while (end > line && strchr(" \t\r", end[-1]))
            end--;
        *end = '\0';
        char *kept = item[count] = line;
        for (; line <= end; line++)
            if (*line != '"')
                *kept++ = *line;
        count += !!*item[count];
    }
    return count;
}

static int compare_ids(const void *a, const void *b) {
    return (((const Item *)a)->id > ((const Item *)b)->id) -
           (((const Item *)a)->id < ((const Item *)b)->id);
}

/* NULL after an error. */
static const Item *find_item(const Reader *r, Items *list, long id) {
    const char *kind = list == &r->nodes ? "node" : "element";
    if (!list->is_sorted && list->count)
        qsort(list->item, list->count, sizeof(Item), compare_ids);
    for (size_t k = 1; !list->is_sorted && k < list->count; k++)
        if (list->item[k].id == list->item[k - 1].id)
            refuse(r->scope,
                   "%s: %s %ld is given twice; write the file without parts and assemblies",
                   r->out.file, kind, list->item[k].id);
    list->is_sorted = true;
    const Item *found =
        list->count ? bsearch(&(Item){.id = id}, list->item, list->count, sizeof(Item), compare_ids)
                    : NULL;
    if (!found)
        refuse(r->scope, "%s: there is no %s %ld", r->out.file, kind, id);
    return found;
}

/* The corners of each face, counted from 1, by the corners of the element. */
static const char *face_corners(ElementType type, int face) {
    static const char *const faces[][6] = {{"12", "23", "31"},
                                           {"12", "23", "34", "41"},
                                           {"123", "142", "243", "341"},
                                           {"1234", "152", "253", "354", "451"},
                                           {"123", "465", "1452", "2563", "3641"},
                                           {"1234", "5876", "1562", "2673", "3784", "4851"}};
    const int shape = type.dim == 2 ? type.corners - 3 : min_int(type.corners - 2, 5);
    return type.dim > 1 && face >= 1 && face <= 6 ? faces[shape][face - 1] : NULL;
}

/* The whole element, or one face. Gmsh has the last two middles of a tetrahedron the other way
 * round. */
static void pass_on(Reader *r, const Item *element, int face, int group) {
    const char *corners = element && face ? face_corners(element->type, face) : NULL;
    if (!element || (face && !corners))
        return;
    const ElementType type = face ? element_type((long long)strlen(corners) - 1) : element->type;
    int node[MOST_NODES] = {0};
    for (int i = 0; i < type.nodes; i++) {
        int own = type.nodes == 10 && i >= 8 ? 17 - i : i;
        own = type.dim == 1 && i ? type.nodes - 1 : own;
        const Item *found = find_item(
            r, &r->nodes, r->node_ids[element->first + (size_t)(face ? corners[i] - '1' : own)]);
        node[i] = found ? found->index : 0;
    }
    if (!failed(r->scope))
        add_element(&r->out, type, node, set_of_group(&r->out, type.dim, group, 0));
}

/* A set of nodes stands for the faces that it covers, since elements may get nodes between those of
 * the file. The rest of it are points. */
static void pass_on_nodes(Reader *r, int set, int dim) {
    WORK_SCOPE(work, r->scope);
    bool *is_in = NEW(&work, bool, r->nodes.count), *is_covered = NEW(&work, bool, r->nodes.count);
    for (size_t k = 0; is_in && k < r->member_count && !failed(r->scope); k++) {
        const Member *m = &r->members[k];
        const Item *node = m->set == set ? find_item(r, &r->nodes, m->id) : NULL;
        if (node)
            is_in[node->index] = true;
    }
    const SimplexList *cells = &r->out.list[dim];
    for (size_t k = 0; k < cells->count * (size_t)(dim + 1) && !failed(r->scope); k++) {
        const size_t first = k - k % (size_t)(dim + 1);
        int node[3] = {0}, count = 0;
        for (size_t corner = first; corner <= first + (size_t)dim; corner++)
            if (corner != k && is_in[cells->vertex[corner]])
                node[count++] = cells->vertex[corner];
        for (int i = 0; count == dim && i < dim; i++)
            is_covered[node[i]] = true;
        if (count == dim)
            add_element(&r->out, (ElementType){dim - 1, dim, 1, dim}, node,
                        set_of_group(&r->out, dim - 1, set + 1, 0));
    }
    for (int node = 0; node < r->out.point_count && !failed(r->scope); node++)
        if (is_in[node] && !is_covered[node])
            add_element(&r->out, (ElementType){0, 1, 1, 1}, &node,
                        set_of_group(&r->out, 0, set + 1, 0));
}

static bool pass_on_all(Reader *r) {
    PhysicalName *names = r->out.names = NEW(r->scope, PhysicalName, 4 * r->set_count);
    for (size_t k = 0; k < r->elements.count && !failed(r->scope); k++)
        pass_on(r, &r->elements.item[k], 0, 0);
    const int dim = failed(r->scope) ? 0 : elements_dim(&r->out);
    for (size_t s = 0; s < r->set_count && !failed(r->scope); s++) {
        for (int own = 0; own < 4; own++)
            names[r->out.name_count++] = (PhysicalName){own, (int)s + 1, r->sets[s].name};
        if (r->sets[s].kind == NODE_SET)
            pass_on_nodes(r, (int)s, dim);
    }
    for (size_t k = 0; k < r->member_count && !failed(r->scope); k++) {
        const Member *m = &r->members[k];
        if (r->sets[m->set].kind != NODE_SET)
            pass_on(r, find_item(r, &r->elements, m->id), m->face, m->set + 1);
    }
    return !failed(r->scope);
}

Mesh *parse_abaqus(Scope *scope, DataFile file) {
    WORK_SCOPE(work, scope);
    Reader r = {.scope = &work,
                .out = {.scope = &work, .file = file.name, .repeats_cells = true},
                .set = -1};
    char nothing[] = "", *item[MOST_ITEMS];
    for (int k = 0; k < MOST_ITEMS; k++)
        item[k] = nothing;
    for (char *line = file_decode(&work, file.name, &file.bytes) ? file.bytes.data : NULL, *next;
         line && !failed(scope); line = next) {
        if ((next = strchr(line, '\n')))
            *next++ = '\0';
        r.line++;
        const int count = strncmp(line, "**", 2) == 0 ? 0 : split_line(line, item);
        if (count == MOST_ITEMS)
            fault(&r, "this line has too many entries; Abaqus allows 16, so break it");
        else if (count)
            (*item[0] == '*' ? read_keyword : read_data)(&r, item, count);
    }
    if (r.missing || !r.elements.count)
        fault(&r, r.missing ? "the file ends within an element"
                            : "there is no *ELEMENT, so this is no mesh in the format of Abaqus");
    return !failed(scope) && pass_on_all(&r) ? elements_to_mesh(scope, &r.out) : NULL;
}
