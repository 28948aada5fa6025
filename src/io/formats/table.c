#include "io/formats/table.h"

#include "base/numeric.h"
#include "base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { MOST_HEADERS = 64 };

typedef struct {
    char **cell;
    int count;  /* with any empty ones at the end */
    int filled; /* without them */
    long number;
    bool is_comment;
} Line;

typedef struct {
    Scope *scope;
    Table *table;
    bool csv;
    Line line;
    size_t cell_capacity, most_rows;
    int least_cells;            /* of a line of numbers */
    Line headers[MOST_HEADERS]; /* the last lines of text before the numbers */
    int header_count;
    bool has_semicolons; /* in this line */
    bool has_point;      /* in any number */
    BadCell *comma;      /* the first decimal comma of each column */
} TableReader;

/* Just past the quote that closes the one at `open`; NULL if none does. */
static char *after_quoted(char *open) {
    for (char *at = open + 1; (at = strchr(at, '"')); at += 2)
        if (at[1] != '"')
            return at + 1;
    return NULL;
}

/* Which separators a line has outside its quotes. */
typedef struct {
    bool semicolon, tab, comma, comma_and_tab, decimal_comma;
} Marks;

/* Returns the end of the line, which a quoted cell of a CSV file may carry past a line break. */
static char *scan_line(char *line, bool may_go_on, Marks *marks, long *breaks) {
    char *at = line;
    for (; *at && *at != '\n'; at++) {
        char *past =
            *at == '"' && (at == line || strchr(",;\t ", at[-1])) ? after_quoted(at) : NULL;
        if (past && strchr(",;\t \n", *past) &&
            (may_go_on || !memchr(at, '\n', (size_t)(past - at)))) {
            for (; at + 1 < past; at++)
                *breaks += *at == '\n';
            continue;
        }
        marks->semicolon |= *at == ';';
        marks->tab |= *at == '\t';
        marks->comma |= *at == ',';
        marks->comma_and_tab |= *at == ',' && at[1] == '\t';
        marks->decimal_comma |= *at == ',' && at > line && isdigit((unsigned char)at[-1]) &&
                                isdigit((unsigned char)at[1]);
    }
    return at;
}

static const char *separators_of(Marks marks, bool csv) {
    if (marks.semicolon)
        return ";";
    if (csv && marks.tab && (!marks.comma || marks.decimal_comma) && !marks.comma_and_tab)
        return "\t";
    return csv && marks.comma ? "," : " \t";
}

static void undouble_quotes(char *text) {
    char *out = text;
    for (const char *at = text; *at; at++) {
        *out++ = *at;
        at += at[0] == '"' && at[1] == '"';
    }
    *out = '\0';
}

/* Cuts the next cell off a line, in place. NULL at the end of the line. */
static char *next_cell(char **cursor, const char *separators) {
    char *cell = *cursor;
    if (!cell)
        return NULL;
    cell += strspn(cell, separators[0] == '\t' ? " " : " \t");
    char *closed = *cell == '"' ? after_quoted(cell) : NULL, *end = closed ? closed : cell;
    end += strcspn(end, separators);
    /* Between blanks, a unit in brackets belongs to the name before it. */
    while (separators[0] == ' ' && *end && strchr("[(", end[strspn(end, " \t")]) &&
           end[strspn(end, " \t")]) {
        end += strspn(end, " \t");
        end += strcspn(end, "])");
        end += strcspn(end, separators);
    }
    *cursor = *end ? end + 1 : NULL;
    while (end > cell && strchr(" \t", end[-1]))
        end--;
    *end = '\0';
    if (!closed || closed != end)
        return cell;
    for (end--; end > cell + 1 && end[-1] == ' ';)
        end--;
    *end = '\0';
    undouble_quotes(cell + 1);
    return cell + 1 + strspn(cell + 1, " ");
}

static bool split_line(TableReader *r, char *text, const char *separators) {
    Line *line = &r->line;
    line->count = line->filled = 0;
    for (char *cell; (cell = next_cell(&text, separators));) {
        line->cell =
            scope_grow(r->scope, line->cell, (size_t)line->count, &r->cell_capacity, sizeof cell);
        if (!line->cell)
            return false;
        line->cell[line->count++] = cell;
        line->filled = *cell ? line->count : line->filled;
    }
    line->count = separators[0] == ' ' ? line->filled : line->count;
    return true;
}

static bool cell_value(const char *cell, double *value) {
    const bool minus = strncmp(cell, "−", strlen("−")) == 0;
    const char *end = scan_number(minus ? cell + strlen("−") : cell, value);
    if (!end) {
        *value = MISSING;
        return strcasecmp(cell + (*cell == '-'), "nan") == 0;
    }
    *value = minus ? -*value : *value;
    return !*end && isfinite(*value);
}

/* Between semicolons, a comma is the decimal mark. */
static bool value_with_comma(const char *cell, double *value) {
    char text[64];
    if (snprintf(text, sizeof text, "%s", cell) >= (int)sizeof text || !strchr(text, ','))
        return false;
    *strchr(text, ',') = '.';
    return cell_value(text, value);
}

static bool is_text(const TableReader *r) {
    const Line *line = &r->line;
    int numbers = 0, filled = 0;
    double value;
    for (int c = 0; c < line->filled; c++) {
        numbers += cell_value(line->cell[c], &value) ||
                   (has_decimal_comma(line->cell[c]) && scan_number(line->cell[c], &value));
        filled += *line->cell[c] != '\0';
    }
    const bool follows_names =
        r->header_count && r->headers[(r->header_count - 1) % MOST_HEADERS].filled == line->filled;
    return !numbers ||
           (!follows_names && 2 * numbers <= filled && !cell_value(line->cell[0], &value));
}

static bool keep_header(TableReader *r) {
    Line kept = r->line;
    if (!(kept.cell = NEW(r->scope, char *, kept.count)))
        return false;
    memcpy(kept.cell, r->line.cell, (size_t)kept.count * sizeof *kept.cell);
    r->headers[r->header_count++ % MOST_HEADERS] = kept;
    return true;
}

static bool names_an_axis(const Line *line) {
    for (int c = 0; c < line->filled; c++)
        if (axis_of_name(line->cell[c]) >= 0)
            return true;
    return false;
}

/* A line of units may stand between the names and the numbers, so one that names an axis wins. */
static bool begin_numbers(TableReader *r, size_t bytes_left) {
    Table *t = r->table;
    const Line *header = NULL;
    for (int h = max_int(r->header_count - MOST_HEADERS, 0); h < r->header_count; h++) {
        const Line *line = &r->headers[h % MOST_HEADERS];
        if (line->filled >= r->line.filled && line->filled <= r->line.count &&
            (!header || names_an_axis(line) || !names_an_axis(header)))
            header = line;
    }
    t->columns = header ? header->filled : r->line.count;
    if (header) {
        t->names = header->cell;
        t->names_line = header->number;
        t->names_are_a_comment = header->is_comment;
    }
    const size_t most = (size_t)fmin((double)r->most_rows, (double)bytes_left / r->line.filled + 2);
    t->cells = NEW(r->scope, double, most *(size_t)t->columns);
    t->line = NEW(r->scope, long, most);
    t->bad = NEW(r->scope, BadCell, t->columns);
    r->comma = NEW(r->scope, BadCell, t->columns);
    r->most_rows = most;
    return !failed(r->scope);
}

static bool take_numbers(TableReader *r) {
    Table *t = r->table;
    const Line *line = &r->line;
    if (line->filled > t->columns || t->rows == r->most_rows || line->count < r->least_cells)
        return refuse(
            r->scope, "%s:%ld: every line needs the same columns, and this one has %d, not %d%s",
            t->file, line->number, line->filled, r->least_cells,
            r->csv && line->filled > t->columns ? "; a decimal comma would split a number" : "");
    double *cells = t->cells + t->rows * (size_t)t->columns;
    for (int c = 0; c < t->columns; c++) {
        const char *cell = c < line->count ? line->cell[c] : "";
        if (cell_value(cell, &cells[c]) || !*cell) {
            r->has_point |= strchr(cell, '.') != NULL;
            continue;
        }
        BadCell *first =
            r->has_semicolons && value_with_comma(cell, &cells[c]) ? &r->comma[c] : &t->bad[c];
        if (!first->text)
            *first = (BadCell){cell, line->number};
    }
    t->line[t->rows++] = line->number;
    return true;
}

static bool take_line(TableReader *r, char *text, Marks marks, size_t bytes_left) {
    Line *line = &r->line;
    r->has_semicolons = marks.semicolon;
    if (line->is_comment && r->table->rows)
        return true;
    if (!split_line(r, text + (line->is_comment ? strspn(text, " \t#%") : 0),
                    separators_of(marks, r->csv)))
        return false;
    if (!line->filled)
        return true;
    if (!r->table->rows) {
        if (line->is_comment || is_text(r))
            return keep_header(r);
        if (!begin_numbers(r, bytes_left))
            return false;
        r->least_cells = r->table->names ? r->table->columns : line->filled;
    }
    return take_numbers(r);
}

/* Spreadsheets pad their lines with separators. */
static void drop_empty_columns(Table *t) {
    int used = 0;
    for (size_t i = 0; i < t->rows * (size_t)t->columns; i++)
        if (!isnan(t->cells[i]) || t->bad[i % (size_t)t->columns].text)
            used = max_int(used, (int)(i % (size_t)t->columns) + 1);
    if (t->names || used == t->columns || !used)
        return;
    for (size_t row = 0; row < t->rows; row++)
        memmove(t->cells + row * (size_t)used, t->cells + row * (size_t)t->columns,
                (size_t)used * sizeof *t->cells);
    t->columns = used;
}

bool table_parse(Scope *scope, const char *file, Bytes bytes, bool csv, Table *table) {
    if (!file_decode(scope, file, &bytes))
        return false;
    *table = (Table){.file = file};
    TableReader r = {.scope = scope, .table = table, .csv = csv, .most_rows = 1};
    for (const char *at = bytes.data; (at = strchr(at, '\n')); at++)
        r.most_rows += at[1] != '\n';
    long number = 1;
    for (char *text = bytes.data, *next; text; text = next, number++) {
        const char *first = text + strspn(text, " \t");
        Marks marks = {0};
        r.line.number = number;
        /* In a spreadsheet, #N/A and its like are errors, not comments. */
        r.line.is_comment =
            first[0] == '%' || (first[0] == '#' && !(csv && isupper((unsigned char)first[1])));
        char *end = scan_line(text, csv && !r.line.is_comment, &marks, &number);
        next = *end ? end + 1 : NULL;
        *end = '\0';
        if (!take_line(&r, text, marks, bytes.size - (size_t)(text - bytes.data)))
            return false;
    }
    if (!table->rows)
        return refuse(scope, "%s has no lines of numbers", file);
    for (int c = 0; r.has_point && c < table->columns; c++) /* one of the two marks thousands */
        table->bad[c] = table->bad[c].text ? table->bad[c] : r.comma[c];
    if (csv && table->columns == 2 && !table->names && !r.has_point && r.header_count == 1 &&
        r.headers[0].filled == 1 && !r.headers[0].is_comment && !r.has_semicolons)
        warn(scope,
             "%s:%ld: one name stands over two columns; if they are one column with decimal "
             "commas, write points",
             file, r.headers[0].number);
    if (r.least_cells < table->columns)
        drop_empty_columns(table);
    return true;
}

bool table_check_column(Scope *scope, const Table *table, int column) {
    const BadCell bad = table->bad[column];
    return !bad.text ||
           refuse(scope, "%s:%ld: '%.40s' is not a number%s", table->file, bad.line, bad.text,
                  strchr(bad.text, ',') ? "; a decimal comma needs semicolons between the cells, "
                                          "no decimal point beside it, and no mark for thousands"
                                        : "");
}

/* The length of a name without a unit such as [m], (m) or /m. */
size_t bare_length(const char *name) {
    size_t length = strcspn(name, "[(/,{");
    while (length && name[length - 1] == ' ')
        length--;
    return length;
}

bool name_matches(const char *name, const char *wanted) {
    return strcasecmp(name, wanted) == 0 ||
           (bare_length(name) == strlen(wanted) && strncasecmp(name, wanted, strlen(wanted)) == 0);
}

static bool is_qualifier(const char *text, size_t length) {
    static const char *const words[] = {"",      "m",      "km",         "cm",   "mm",  "um",
                                        "µm",    "nm",     "ft",         "in m", "pos", "position",
                                        "coord", "coords", "coordinate", "axis"};
    for (int w = 0; w < COUNT_OF(words); w++)
        if (length == strlen(words[w]) && strncasecmp(text, words[w], length) == 0)
            return true;
    return false;
}

int axis_of_name(const char *name) {
    static const char joints[] = " _-.:";
    const size_t length = bare_length(name);
    if (length == strlen("Points:0") && strncasecmp(name, "Points", 6) == 0 &&
        strchr("012", name[7]))
        return name[7] - '0';
    for (int axis = 0; length && axis < 3; axis++) {
        const size_t joint = length > 1 && strchr(joints, name[1]),
                     last_joint = length > 1 && strchr(joints, name[length - 2]);
        if (tolower((unsigned char)name[0]) == 'x' + axis &&
            is_qualifier(name + 1 + joint, length - 1 - joint))
            return axis;
        if (tolower((unsigned char)name[length - 1]) == 'x' + axis && length > 3 &&
            is_qualifier(name, length - 1 - last_joint))
            return axis;
    }
    return -1;
}
