/* .dat and .csv files: a line for each node, with its coordinates and then its value. The lines
 * may come in any order, under a title and a header. */
#include "io/load.h"

#include "base/numeric.h"
#include "base/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MOST_COLUMNS = 4 };

typedef struct {
    double cell[MOST_COLUMNS];
    long line;
} Row;

typedef struct {
    Scope *scope;
    const char *name;
    bool csv;
    Row *rows;
    size_t count;
    int columns;
    int column_of[MOST_COLUMNS]; /* where x, y, z and the value stand, if a header names them */
} Table;

/* Cuts the next cell off a line, in place. NULL at the end of the line. */
static char *next_cell(char **cursor, const char *separators) {
    char *cell = *cursor;
    if (!cell || !*(cell += strspn(cell, separators[0] == '\t' ? " " : " \t")))
        return NULL;
    char *end = *cell == '"' && strchr(cell + 1, '"') ? strchr(cell + 1, '"') : cell;
    end += strcspn(end, separators);
    *cursor = *end ? end + 1 : NULL;
    while (end > cell && strchr(" \t\"", end[-1]))
        end--;
    *end = '\0';
    return cell + strspn(cell, "\" ");
}

static bool cell_value(const char *cell, double *value) {
    const bool minus = strncmp(cell, "−", strlen("−")) == 0;
    const char *end = scan_number(minus ? cell + strlen("−") : cell, value);
    *value = !end ? MISSING : minus ? -*value : *value;
    return end ? !*end && isfinite(*value) : strcasecmp(cell + (*cell == '-'), "nan") == 0;
}

static const char *separators_of(const Table *t, const char *line) {
    if (strchr(line, ';'))
        return ";";
    if (t->csv && strchr(line, '\t') && !(strchr(line, ',') && !has_decimal_comma(line)) &&
        !strstr(line, ",\t"))
        return "\t";
    return t->csv && strchr(line, ',') ? "," : " \t";
}

/* A header may put the coordinates in another order. */
static void note_header(Table *t, char *const *cells, int count) {
    int place[MOST_COLUMNS] = {-1, -1, -1, -1}, named = 0;
    for (int c = 0; c < count && count <= MOST_COLUMNS; c++) {
        const int axis = strlen(cells[c]) == 1 ? tolower((unsigned char)cells[c][0]) - 'x' : -1;
        const int role = axis >= 0 && axis < count - 1 ? axis : count - 1;
        named += place[role] < 0;
        place[role] = c;
    }
    if (named == count)
        memcpy(t->column_of, place, sizeof place);
}

static bool read_line(Table *t, char *line, long number) {
    const bool comment = line[strspn(line, " \t")] == '#';
    line += comment ? strspn(line, " \t#") : 0;
    const char *separators = separators_of(t, line), *bad = NULL;
    char *cells[MOST_COLUMNS + 1];
    Row row = {.line = number};
    int count = 0, used = 0, numbers = 0;
    for (char *cell; count <= MOST_COLUMNS && (cell = next_cell(&line, separators)); count++) {
        double value;
        const bool good = cell_value(cells[count] = cell, &value);
        row.cell[min_int(count, MOST_COLUMNS - 1)] =
            *cell ? value : row.cell[min_int(count, MOST_COLUMNS - 1)];
        used = *cell ? count + 1 : used;
        numbers += good || has_decimal_comma(cell);
        bad = bad || good ? bad : cell;
    }
    if (!t->count && used > 1 && !numbers)
        note_header(t, cells, used);
    if (comment || !used ||
        (!t->count && 2 * numbers <= used && (used != 2 || !numbers || bad == cells[0])))
        return true;
    for (int c = 0; bad && c < used; c++)
        if (bad == cells[c])
            return refuse(t->scope, "%s:%ld: '%.40s' is not a number%s", t->name, number, bad,
                          strchr(bad, ',') ? "; write a point for a decimal comma" : "");
    if (used < 2 || used > MOST_COLUMNS || (t->count && used != t->columns))
        return refuse(
            t->scope,
            "%s:%ld: every line needs the same 2 to 4 columns: the coordinates, and one value%s",
            t->name, number, separators[0] == ',' ? "; a decimal comma would split a number" : "");
    t->columns = used;
    t->rows[t->count++] = row;
    return true;
}

static int compare_numbers(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static bool find_nodes(const Table *t, int axis, Nodal *nodal) {
    double *node = NEW(t->scope, double, t->count);
    if (!node)
        return false;
    size_t count = 0;
    for (size_t r = 0; r < t->count; r++) {
        const double x = t->rows[r].cell[t->column_of[axis]];
        if (isnan(x))
            return refuse(t->scope, "%s:%ld: a coordinate is NaN", t->name, t->rows[r].line);
        if (!count || x != node[count - 1])
            node[count++] = x;
    }
    qsort(node, count, sizeof *node, compare_numbers);
    nodal->count[axis] = 1;
    for (size_t i = 1; i < count; i++)
        if (node[i] != node[i - 1])
            node[nodal->count[axis]++] = node[i];
    nodal->node[axis] = node;
    return true;
}

static bool place_values(const Table *t, Nodal *nodal) {
    if ((double)nodal->count[0] * nodal->count[1] * nodal->count[2] > (double)t->count)
        return refuse(t->scope, "%s: its %zu lines do not fill a grid of %d x %d x %d nodes",
                      t->name, t->count, nodal->count[0], nodal->count[1], nodal->count[2]);
    double *values = NEW(t->scope, double, t->count);
    bool *seen = NEW(t->scope, bool, t->count);
    for (const Row *row = t->rows; values && seen && row < t->rows + t->count; row++) {
        size_t index = 0;
        for (int a = nodal->dim - 1; a >= 0; a--) {
            const double x = row->cell[t->column_of[a]];
            const int below = find_interval(nodal->node[a], nodal->count[a], x);
            index = index * (size_t)nodal->count[a] + (size_t)below + (x > nodal->node[a][below]);
        }
        if (seen[index])
            return refuse(t->scope, "%s:%ld: this node has a value already", t->name, row->line);
        seen[index] = true;
        values[index] = row->cell[t->column_of[nodal->dim]];
    }
    nodal->values = values;
    return values && seen;
}

bool parse_columns(Scope *scope, const char *name, Bytes bytes, bool csv, Nodal *nodal) {
    if (!file_decode(scope, name, &bytes))
        return false;
    size_t lines = 1;
    for (const char *at = bytes.data; (at = strchr(at, '\n')); at++)
        lines += at[1] != '\n';
    Table t = {scope, name, csv, NEW(scope, Row, lines), .column_of = {0, 1, 2, 3}};
    long number = 1;
    for (char *line = bytes.data, *next; t.rows && line; line = next, number++) {
        if ((next = strchr(line, '\n')))
            *next++ = '\0';
        if (!read_line(&t, line, number))
            return false;
    }
    if (!t.count)
        return refuse(scope, "%s has no lines of numbers", name);
    nodal->dim = t.columns - 1;
    for (int c = 0; c < t.columns; c++)
        if (t.column_of[c] < 0 || t.column_of[c] >= t.columns)
            return refuse(scope,
                          "%s: the header and the lines differ in their number of columns; is "
                          "there a decimal comma?",
                          name);
    for (int a = 0; a < nodal->dim; a++)
        if (!find_nodes(&t, a, nodal))
            return false;
    return place_values(&t, nodal);
}
