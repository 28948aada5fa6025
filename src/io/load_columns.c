/* .dat and .csv files: a line for each node, with its coordinates and then its value. The lines
 * may come in any order, under a title and a header. */
#include "io/readers.h"

#include "base/numeric.h"
#include "base/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* The roles of a column are x, y, z and the value. */
enum { ROLES = 4, MOST_CELLS = 32 };

typedef struct {
    double cell[ROLES];
    long line;
} Row;

typedef struct {
    Scope *scope;
    const char *name;
    bool csv;
    Row *rows;
    size_t count;
    int columns, dim;
    int column_of[ROLES]; /* where the coordinates and then the value stand */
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

/* A header that names x may put the columns in any order, and add others beside u. */
static void note_header(Table *t, char *const *cells, int count) {
    int place[ROLES] = {-1, -1, -1, -1}, dim = 0, others = 0, value = -1;
    for (int c = 0; c < count; c++) {
        const int letter = strlen(cells[c]) == 1 ? tolower((unsigned char)cells[c][0]) : 0;
        if (letter >= 'x' && letter <= 'z')
            place[letter - 'x'] = c;
        else if (others++ == 0 || letter == 'u')
            value = c;
    }
    while (dim < 3 && place[dim] >= 0)
        dim++;
    if (!dim || value < 0 || (others > 1 && !text_equal_nocase(cells[value], "u")))
        return;
    place[dim] = value;
    memcpy(t->column_of, place, sizeof place);
    t->columns = count;
    t->dim = dim;
}

/* Returns the number of cells, without the empty ones at the end. */
static int split_line(const Table *t, char *line, char **cells) {
    const char *separators = separators_of(t, line);
    int used = 0;
    for (int count = 0; count < MOST_CELLS && (cells[count] = next_cell(&line, separators));
         count++)
        used = *cells[count] ? count + 1 : used;
    return used;
}

static bool read_row(Table *t, char *const *cells, int count, long number) {
    Row *row = &t->rows[t->count++];
    if (!t->dim) {
        t->columns = count;
        t->dim = count - 1;
    }
    if (count != t->columns || t->dim < 1 || t->dim > 3)
        return refuse(t->scope,
                      "%s:%ld: every line needs the same columns: the coordinates, and one value%s",
                      t->name, number,
                      t->csv && count > t->dim + 1 ? "; a decimal comma would split a number" : "");
    row->line = number;
    for (int role = 0; role <= t->dim; role++) {
        const char *cell = cells[t->column_of[role]];
        if (!cell_value(cell, &row->cell[role]))
            return refuse(t->scope, "%s:%ld: '%.40s' is not a number%s", t->name, number, cell,
                          strchr(cell, ',')
                              ? "; write a point for a decimal comma, and no comma for thousands"
                              : "");
    }
    return true;
}

static bool read_line(Table *t, char *line, long number) {
    const char *first = line + strspn(line, " \t");
    /* In a spreadsheet, #N/A and its like are errors, not comments. */
    const bool comment = first[0] == '#' && !(t->csv && isupper((unsigned char)first[1]));
    char *cells[MOST_CELLS];
    const int count = split_line(t, line + (comment ? strspn(line, " \t#") : 0), cells);
    int numbers = 0;
    double value;
    for (int c = 0; c < count; c++)
        numbers += cell_value(cells[c], &value) ||
                   (has_decimal_comma(cells[c]) && scan_number(cells[c], &value));
    if (!t->count && !numbers)
        note_header(t, cells, count);
    const bool title =
        !t->count &&
        (t->dim ? !numbers : 2 * numbers <= count && !(numbers && cell_value(cells[0], &value)));
    return comment || !count || title || read_row(t, cells, count, number);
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
        const double x = t->rows[r].cell[axis];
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
            const double x = row->cell[a];
            const int below = find_interval(nodal->node[a], nodal->count[a], x);
            index = index * (size_t)nodal->count[a] + (size_t)below + (x > nodal->node[a][below]);
        }
        if (seen[index])
            return refuse(t->scope, "%s:%ld: this node has a value already", t->name, row->line);
        seen[index] = true;
        values[index] = row->cell[nodal->dim];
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
    nodal->dim = t.dim;
    for (int a = 0; a < nodal->dim; a++)
        if (!find_nodes(&t, a, nodal))
            return false;
    return place_values(&t, nodal);
}
