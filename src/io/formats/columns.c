/* .dat and .csv files. Either each line is a node, with its coordinates and its value, and the
 * lines come in any order; or the file is a plain table of values, with x along its lines. */
#include "base/numeric.h"
#include "base/text.h"
#include "io/formats/table.h"
#include "io/formats/writers.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { NAMES_SHOWN = 12, MOST_RADIAL_COLUMNS = 100 };

/* Which columns hold what. */
typedef struct {
    int dim, axis[3], value;
} Roles;

static Roles by_position(int columns) {
    return (Roles){.dim = columns - 1, .axis = {0, 1, 2}, .value = columns - 1};
}

/* The distinct values of each coordinate. Returns the number of nodes of their grid. */
static double find_nodes(Scope *scope, const Table *t, Roles roles, Nodal *nodal) {
    *nodal = (Nodal){.dim = roles.dim, .count = {1, 1, 1}};
    for (int a = 0; a < roles.dim; a++) {
        double *node = NEW(scope, double, t->rows);
        size_t count = 0;
        for (size_t r = 0; node && r < t->rows; r++) {
            const double x = table_at(t, r, roles.axis[a]);
            if (!isnan(x) && (!count || x != node[count - 1]))
                node[count++] = x;
        }
        if (node)
            qsort(node, count, sizeof *node, compare_doubles);
        for (size_t i = 1; i < count; i++)
            if (node[i] != node[i - 1])
                node[nodal->count[a]++] = node[i];
        nodal->node[a] = node;
    }
    return (double)nodal->count[0] * nodal->count[1] * nodal->count[2];
}

static bool place_values(Scope *scope, const Table *t, Roles roles, Nodal *nodal) {
    double *values = NEW(scope, double, t->rows);
    bool *seen = NEW(scope, bool, t->rows);
    for (size_t r = 0; values && seen && r < t->rows; r++) {
        size_t index = 0;
        for (int a = nodal->dim - 1; a >= 0; a--) {
            const double x = table_at(t, r, roles.axis[a]);
            if (isnan(x))
                return refuse(scope, "%s:%ld: a coordinate is missing, or NaN", t->file,
                              t->line[r]);
            const int below = find_interval(nodal->node[a], nodal->count[a], x);
            index = index * (size_t)nodal->count[a] + (size_t)below + (x > nodal->node[a][below]);
        }
        if (seen[index])
            return refuse(scope, "%s:%ld: this node has a value already", t->file, t->line[r]);
        seen[index] = true;
        values[index] = table_at(t, r, roles.value);
    }
    nodal->values = values;
    return values && seen;
}

static const double *column_of(Scope *scope, const Table *t, int column) {
    double *values = NEW(scope, double, t->rows);
    for (size_t r = 0; values && r < t->rows; r++)
        values[r] = table_at(t, r, column);
    return values;
}

/* Named columns that fill no grid may be the nodes of a mesh. */
static bool read_nodes(Scope *scope, const Table *t, Roles roles, Nodal *nodal) {
    for (int a = 0; a <= roles.dim; a++)
        if (!table_check_column(scope, t, a < roles.dim ? roles.axis[a] : roles.value))
            return false;
    if (find_nodes(scope, t, roles, nodal) <= (double)t->rows)
        return !failed(scope) && place_values(scope, t, roles, nodal);
    const char *fault =
        text_format(scope, "%s: its %zu lines do not fill a grid of %d x %d x %d nodes%s", t->file,
                    t->rows, nodal->count[0], nodal->count[1], nodal->count[2],
                    t->names && t->columns > 2 ? ", and are not the nodes of this problem's mesh. "
                                                 "If it has several fields, pick one as FILE:NAME; "
                                                 "on another mesh, a solution reopens from .vtu"
                                               : "");
    if (!t->names || t->rows > INT_MAX)
        return refuse(scope, "%s", fault);
    *nodal = (Nodal){roles.dim,
                     {(int)t->rows, 1, 1},
                     .values = column_of(scope, t, roles.value),
                     .not_a_grid = fault};
    for (int a = 0; a < roles.dim; a++)
        nodal->node[a] = column_of(scope, t, roles.axis[a]);
    return !failed(scope);
}

/* What a header says. */
typedef struct {
    int axis[3]; /* the columns, or -1 */
    int axes, others, other, chosen;
    bool in_place; /* each axis that it names stands where it would without a header */
} Naming;

static int column_named(const Table *t, const char *name) {
    for (int c = 0; c < t->columns; c++)
        if (name_matches(t->names[c], name))
            return c;
    return -1;
}

/* In a header with no x or y, r is the first axis if z or an angle goes with it. */
static int axis_of_column(const Table *t, int column) {
    const int theta = column_named(t, "theta"), angle = theta >= 0 ? theta : column_named(t, "phi");
    bool is_radial = t->columns > 2 && column_named(t, "r") >= 0;
    bool has_z = false;
    for (int c = 0; is_radial && c < t->columns; c++) {
        has_z |= axis_of_name(t->names[c]) == 2;
        is_radial = axis_of_name(t->names[c]) < 0 || axis_of_name(t->names[c]) == 2;
    }
    if (is_radial && (has_z || angle >= 0) && name_matches(t->names[column], "r"))
        return 0;
    /* Beside r and z, a last column called theta or phi is the value. */
    if (is_radial && column == angle && t->columns > 2 + has_z)
        return 1;
    return axis_of_name(t->names[column]);
}

static const char *listed_names(Scope *scope, const Table *t) {
    const char *names = "";
    for (int c = 0; c < t->columns && c < NAMES_SHOWN; c++)
        names = text_joined(scope, names, text_format(scope, "%.20s", t->names[c]));
    return names;
}

static Naming read_names(const Table *t, const char *field) {
    Naming n = {.axis = {-1, -1, -1}, .chosen = -1, .in_place = true};
    for (int c = 0; c < t->columns; c++) {
        const int axis =
            t->columns <= MOST_RADIAL_COLUMNS ? axis_of_column(t, c) : axis_of_name(t->names[c]);
        if (name_matches(t->names[c], field ? field : "u") &&
            (n.chosen < 0 || (field && strcmp(t->names[c], field) == 0))) {
            n.chosen = c;
        } else if (axis >= 0 && n.axis[axis] < 0) {
            n.axis[axis] = c;
            n.axes++;
            n.in_place &= axis == c;
        } else if (*t->names[c]) {
            n.other = c;
            n.others++;
        }
    }
    return n;
}

/* With no other column, the last of x, y and z is the value. A section in x and z is a plane too.
 */
static Roles by_name(Naming n) {
    Roles roles = {.value = n.chosen >= 0 ? n.chosen : n.other};
    for (int a = 0; a < 3; a++)
        if (n.axis[a] >= 0)
            roles.axis[roles.dim++] = n.axis[a];
    if (n.chosen < 0 && !n.others)
        roles.value = roles.axis[--roles.dim];
    return roles;
}

static bool fills_grid(Scope *scope, const Table *t, Roles roles) {
    WORK_SCOPE(work, scope);
    Nodal nodal;
    return find_nodes(&work, t, roles, &nodal) == (double)t->rows;
}

static bool read_named(Scope *scope, const Table *t, const char *field, Nodal *nodal) {
    const Naming n = read_names(t, field);
    if (field && n.chosen < 0)
        return refuse(scope, "%s:%ld: there is no column '%.40s' among %s", t->file, t->names_line,
                      field, listed_names(scope, t));
    const bool is_clear = n.axes && (n.chosen >= 0 || n.others == 1 || (!n.others && n.axes > 1));
    const bool could_go_by_position = n.in_place && t->columns >= 2 && t->columns <= 4 &&
                                      (n.chosen < 0 || n.chosen == t->columns - 1);
    if (is_clear && (!could_go_by_position || !n.others || fills_grid(scope, t, by_name(n)) ||
                     (n.axes > 1 && !fills_grid(scope, t, by_position(t->columns)))))
        return read_nodes(scope, t, by_name(n), nodal);
    if (!could_go_by_position && (!t->names_are_a_comment || field || t->columns > 4))
        return refuse(scope,
                      "%s:%ld: it is not clear which columns are which: name the coordinates x, y "
                      "and z, and the value u, or pick it as FILE:NAME; the columns are %s",
                      t->file, t->names_line, listed_names(scope, t));
    if (!could_go_by_position)
        warn(scope,
             "%s:%ld: this comment was not taken for a header; the columns are read as the "
             "coordinates and then the value",
             t->file, t->names_line);
    return read_nodes(scope, t, by_position(t->columns), nodal);
}

static bool read_plain(Scope *scope, const Table *t, Nodal *nodal) {
    for (int c = 0; c < t->columns; c++)
        if (!table_check_column(scope, t, c))
            return false;
    bool has_labels = isnan(t->cells[0]) && t->columns > 2 && t->rows > 2;
    for (int c = 2; c < t->columns; c++)
        has_labels &= t->cells[c] > t->cells[c - 1];
    if (has_labels)
        return refuse(scope,
                      "%s:%ld: this looks like a line of labels; a plain table has values only",
                      t->file, t->line[0]);
    if (t->rows > INT_MAX)
        return refuse(scope, "%s has too many lines", t->file);
    const bool is_list = t->columns == 1 || t->rows == 1;
    *nodal = (Nodal){.dim = 2, .count = {t->columns, (int)t->rows, 1}, .values = t->cells};
    if (is_list)
        *nodal = (Nodal){.dim = 1, .count = {t->columns * (int)t->rows, 1, 1}, .values = t->cells};
    return true;
}

/* A file of three or four columns that misses its grid is more likely damaged, or of scattered
 * points, than a table. */
static bool read_unnamed(Scope *scope, const Table *t, Nodal *nodal) {
    if (t->columns == 1 || (t->rows == 1 && t->columns > 4))
        return read_plain(scope, t, nodal);
    if (t->columns > 4) {
        if (t->rows > 8 &&
            (fills_grid(scope, t, by_position(3)) || fills_grid(scope, t, by_position(4))))
            return refuse(scope,
                          "%s has coordinates and several fields; name its columns in a header, "
                          "and pick one as FILE:NAME",
                          t->file);
        return read_plain(scope, t, nodal);
    }
    const Roles roles = by_position(t->columns);
    if (t->columns == 2 || t->rows == 1 || t->rows > 8 ||
        find_nodes(scope, t, roles, nodal) < 2.0 * (double)t->rows)
        return read_nodes(scope, t, roles, nodal);
    warn(scope,
         "%s is read as a plain table of values, as its first columns are not the coordinates of a "
         "grid",
         t->file);
    return read_plain(scope, t, nodal);
}

/* The column of the field whose imaginary part is in column `imaginary`, or -1. */
static int real_column(Scope *scope, const Table *t, int imaginary) {
    for (int c = 0; c < t->columns && !failed(scope); c++)
        for (const char *joint = "_ -"; *joint; joint++) {
            const char *name = text_format(scope, "%.*s%cimag", (int)bare_length(t->names[c]),
                                           t->names[c], *joint);
            if (name_matches(t->names[imaginary], name))
                return c;
        }
    return -1;
}

/* With no field named, a complex one comes first. */
static bool read_parts(Scope *scope, const Table *t, const char *field, Nodal *nodal) {
    for (int c = 0; c < t->columns; c++) {
        const size_t length = bare_length(t->names[c]);
        const int real = length > 5 && strncasecmp(t->names[c] + length - 4, "imag", 4) == 0
                             ? real_column(scope, t, c)
                             : -1;
        if (real < 0 || (field && read_names(t, field).chosen != real))
            continue;
        Nodal *imaginary = NEW(scope, Nodal, 1);
        return imaginary && read_named(scope, t, t->names[c], imaginary) &&
               read_named(scope, t, t->names[real], nodal) && (nodal->imaginary = imaginary);
    }
    return read_named(scope, t, field, nodal);
}

static bool parse_columns(Scope *scope, DataFile file, bool csv, Nodal *nodal) {
    Table t;
    if (!table_parse(scope, file.name, file.bytes, csv, &t))
        return false;
    const bool is_mere_title = t.names && !file.field && !read_names(&t, NULL).axes &&
                               (t.names_are_a_comment || t.columns == 1);
    if (t.names && !is_mere_title)
        return read_parts(scope, &t, file.field, nodal);
    if (file.field)
        return refuse(scope, "%s has no header that names a column '%.40s'", file.name, file.field);
    return read_unnamed(scope, &t, nodal);
}

static bool read_dat(Scope *scope, DataFile file, Nodal *nodal) {
    return parse_columns(scope, file, false, nodal);
}

static void write_dat_box(FILE *out, const BoxOutput *o) {
    write_box_columns(out, o, ' ');
}

static void write_dat_cells(FILE *out, const MeshOutput *o) {
    write_cells_columns(out, o, ' ');
}

const FieldFormat dat_format = {".dat", read_dat, write_dat_box, .write_cells = write_dat_cells};

static bool read_csv(Scope *scope, DataFile file, Nodal *nodal) {
    return parse_columns(scope, file, true, nodal);
}

static void write_csv_box(FILE *out, const BoxOutput *o) {
    write_box_columns(out, o, ',');
}

static void write_csv_cells(FILE *out, const MeshOutput *o) {
    write_cells_columns(out, o, ',');
}

const FieldFormat csv_format = {".csv", read_csv, write_csv_box, .write_cells = write_csv_cells};
