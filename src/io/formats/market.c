#include "io/formats/market.h"

#include "base/numeric.h"
#include "base/text.h"
#include "io/formats/input.h"
#include "io/quote.h"
#include "linalg/complex.h"

#include <ctype.h>
#include <limits.h>
#include <string.h>
#include <strings.h>

typedef enum { GENERAL, SYMMETRIC, HERMITIAN, SKEW } Symmetry;

typedef struct {
    Scope *scope;
    const char *name, *at;
    long line;
    bool array, pattern, is_complex, allow_nan;
    Symmetry symmetry;
} Reader;

#define FAULT(r, format, ...)                                                                      \
    refuse((r)->scope, "%s:%ld: " format, (r)->name, (r)->line, __VA_ARGS__)

static bool is_blank(char c) {
    return c == ' ' || c == '\t' || c == '\f' || c == '\v';
}

static bool ends_word(char c) {
    return is_blank(c) || c == '\n' || !c;
}

static void skip_blanks(Reader *r) {
    while (is_blank(*r->at))
        r->at++;
}

static int word_length(const char *at) {
    return (int)fmin(40, (double)strcspn(at, " \t\n"));
}

/* Moves to the next word that is not in a comment. False at the end of the file. */
static bool next_data(Reader *r) {
    for (;; r->at++, r->line++) {
        skip_blanks(r);
        if (*r->at == '%')
            r->at += strcspn(r->at, "\n");
        if (*r->at != '\n' || !r->at[1])
            return *r->at && *r->at != '\n';
    }
}

static bool take_word(Reader *r, const char *word) {
    skip_blanks(r);
    if (strncasecmp(r->at, word, strlen(word)) != 0 || !ends_word(r->at[strlen(word)]))
        return false;
    r->at += strlen(word);
    return true;
}

/* Such a file has its type, as RSA or PUA, at the start of its third line. */
static bool is_harwell_boeing(const char *text) {
    for (int line = 0; line < 2 && text; line++)
        text = strchr(text, '\n') ? strchr(text, '\n') + 1 : NULL;
    return text && strnlen(text, 4) == 4 && strchr("RCPIrcpi", text[0]) &&
           strchr("SUHZRsuhzr", text[1]) && strchr("AEae", text[2]) && text[3] == ' ';
}

static bool read_banner(Reader *r) {
    const char *text = r->at;
    for (; isspace((unsigned char)*r->at); r->at++)
        r->line += *r->at == '\n';
    const size_t marks = strspn(r->at, "%");
    r->at += marks;
    if (!*text)
        return FAULT(r, "%s", "the file is empty");
    if (!marks || !take_word(r, "MatrixMarket"))
        return FAULT(
            r, "%s",
            is_harwell_boeing(text)
                ? "this is a Harwell-Boeing file; convert it to Matrix Market form"
                : "expected a first line like '%%MatrixMarket matrix coordinate real general'");
    if (!take_word(r, "matrix") ||
        (!(r->array = take_word(r, "array")) && !take_word(r, "coordinate")))
        return FAULT(r, "expected 'matrix coordinate' or 'matrix array', not '%.*s'",
                     word_length(r->at), r->at);
    r->is_complex = take_word(r, "complex");
    r->pattern = !r->array && !r->is_complex && take_word(r, "pattern");
    if (!r->pattern && !r->is_complex && !take_word(r, "real") && !take_word(r, "integer") &&
        !take_word(r, "unsigned-integer") && !take_word(r, "double"))
        return FAULT(r, "expected real, complex, integer or pattern, not '%.*s'",
                     word_length(r->at), r->at);
    static const char *const symmetries[] = {"general", "symmetric", "hermitian", "skew-symmetric"};
    while (r->symmetry < SKEW && !take_word(r, symmetries[r->symmetry]))
        r->symmetry++;
    if (r->symmetry == SKEW && !take_word(r, symmetries[SKEW]))
        return FAULT(r, "expected general, symmetric, hermitian or skew-symmetric, not '%.*s'",
                     word_length(r->at), r->at);
    r->at += strcspn(r->at, "\n");
    return true;
}

static bool bad_word(const Reader *r, const char *wanted) {
    const int length = word_length(r->at);
    if (!length)
        return FAULT(r, "the line ends where %s should be", wanted);
    return FAULT(r, "expected %s, not '%.*s'%s", wanted, length, r->at,
                 memchr(r->at, ',', (size_t)length)
                     ? "; numbers take a point, not a decimal comma, and spaces between them"
                     : "");
}

static bool read_whole(Reader *r, const char *what, long long *value) {
    skip_blanks(r);
    const char *at = r->at + (*r->at == '+');
    const char *digits = at;
    for (*value = 0; *at >= '0' && *at <= '9' && at - digits < 18; at++)
        *value = 10 * *value + (*at - '0');
    if (at == digits || !ends_word(*at))
        return bad_word(r, what);
    r->at = at;
    return true;
}

static bool read_index(Reader *r, const char *what, int limit, int *index) {
    long long value;
    if (!read_whole(r, what, &value))
        return false;
    *index = (int)(value - 1);
    return (value >= 1 && value <= limit) ||
           FAULT(r, "%s must be from 1 to %d, not %lld", what, limit, value);
}

static bool read_value(Reader *r, double *value) {
    skip_blanks(r);
    const char *end = scan_number(r->at, value);
    if (!end && r->allow_nan && take_word(r, "nan")) {
        *value = MISSING;
        return true;
    }
    if (!end || !ends_word(*end) || !isfinite(*value))
        return bad_word(r, "a finite number");
    r->at = end;
    return true;
}

static bool end_line(Reader *r) {
    skip_blanks(r);
    return !*r->at || *r->at == '\n' || *r->at == '%' || bad_word(r, "the end of the line");
}

static bool read_sizes(Reader *r, Market *m, long long *declared) {
    long long rows, columns;
    if (!next_data(r))
        return FAULT(r, "%s", "the file ends before the line of sizes");
    if (!read_whole(r, "the number of rows", &rows) ||
        !read_whole(r, "the number of columns", &columns) ||
        (!r->array && !read_whole(r, "the number of entries", declared)) || !end_line(r))
        return false;
    if (rows < 1 || columns < 1 || rows > INT_MAX - 2 || columns > INT_MAX - 2)
        return FAULT(r, "the sizes must be from 1 to %d", INT_MAX - 2);
    if (r->symmetry != GENERAL && rows != columns)
        return FAULT(r, "a symmetric matrix must be square, and this one is %lld by %lld", rows,
                     columns);
    const long long triangle = rows * (r->symmetry == SKEW ? rows - 1 : rows + 1) / 2;
    if (r->array)
        *declared = r->symmetry == GENERAL ? rows * columns : triangle;
    *m = (Market){(int)rows, (int)columns, .size_line = r->line};
    return true;
}

/* An array goes down each column; a symmetric one has the lower triangle only. */
static bool read_entry(Reader *r, const Market *m, Entry *e, double *imaginary) {
    if (r->array && ++e->row == m->rows) {
        e->column++;
        e->row = r->symmetry == GENERAL ? 0 : e->column + (r->symmetry == SKEW);
    }
    if (r->array)
        return read_value(r, &e->value) && (!r->is_complex || read_value(r, imaginary));
    return read_index(r, "a row index", m->rows, &e->row) &&
           read_index(r, "a column index", m->columns, &e->column) &&
           (r->pattern || read_value(r, &e->value)) &&
           (!r->is_complex || read_value(r, imaginary)) && end_line(r);
}

static void keep_entry(Market *m, Entry e, double imaginary) {
    if (m->imaginary)
        m->imaginary[m->count] = imaginary;
    m->entries[m->count++] = e;
}

static bool read_entries(Reader *r, Market *m, long long declared) {
    Entry e = {r->symmetry == SKEW ? 0 : -1, 0, 1};
    unsigned triangles = 0;
    for (long long done = 0; done < declared; done++) {
        if (!next_data(r))
            return FAULT(r, "the file ends after %lld of its %lld entries", done, declared);
        double imaginary = 0;
        if (!read_entry(r, m, &e, &imaginary))
            return false;
        keep_entry(m, e, imaginary);
        if (r->symmetry == HERMITIAN && e.row == e.column &&
            fabs(imaginary) > ROUNDING * fabs(e.value))
            return FAULT(r, "%s", "a Hermitian matrix has a real diagonal");
        if (r->symmetry == SKEW && e.row == e.column && (e.value != 0 || imaginary != 0))
            return FAULT(r, "%s", "a skew-symmetric matrix has no diagonal entries");
        if (r->symmetry == GENERAL || e.row == e.column)
            continue;
        if ((triangles |= e.row > e.column ? 1 : 2) == 3)
            return FAULT(r, "%s",
                         "a symmetric file lists one triangle, but this has entries in both; call "
                         "it general");
        keep_entry(m, (Entry){e.column, e.row, r->symmetry == SKEW ? -e.value : e.value},
                   r->symmetry == SYMMETRIC ? imaginary : -imaginary);
    }
    return !next_data(r) ||
           FAULT(r, "there are more entries than the %lld that the header gives", declared);
}

bool market_parse(Scope *scope, const char *name, Bytes bytes, bool allow_nan, Market *market) {
    if (!file_decode(scope, name, &bytes))
        return false;
    Reader r = {scope, name, bytes.data, 1, .allow_nan = allow_nan};
    long long declared = 0;
    if (!read_banner(&r) || !read_sizes(&r, market, &declared))
        return false;
    /* The length of the file bounds the room, whatever the header claims. */
    const double room = fmin((double)declared, (double)bytes.size / (r.array ? 2 : 4) + 1);
    market->entries = NEW(scope, Entry, (size_t)room * (r.symmetry == GENERAL ? 1 : 2));
    market->imaginary = r.is_complex ? NEW(scope, double, 2 * (size_t)room) : NULL;
    return !failed(scope) && read_entries(&r, market, declared);
}

/* The text is freed before the matrix is made. */
static bool read_file(Scope *scope, const char *path, Market *market) {
    WORK_SCOPE(text, scope);
    Bytes bytes;
    return input_read(&text, path, &bytes) &&
           market_parse(scope, shown_path(path), bytes, false, market);
}

/* The same entries give the same pattern for both parts. */
static Csr *complex_matrix(Scope *scope, Scope *work, Market m) {
    const Csr *re =
        m.rows < INT_MAX / 2 ? csr_from_entries(work, m.rows, m.entries, m.count) : NULL;
    for (size_t e = 0; e < m.count; e++)
        m.entries[e].value = m.imaginary[e];
    const Csr *im = re ? csr_from_entries(work, m.rows, m.entries, m.count) : NULL;
    if (!im)
        lack(scope, "the complex matrix is too large");
    return im ? real_form(scope, re, im->value) : NULL;
}

Csr *market_read_matrix(Scope *scope, const char *path) {
    WORK_SCOPE(work, scope);
    Market m;
    Csr *a = NULL;
    if (read_file(&work, path, &m)) {
        if (m.rows != m.columns)
            refuse(scope, "%s:%ld: the matrix is not square: it is %d by %d", shown_path(path),
                   m.size_line, m.rows, m.columns);
        else if ((size_t)m.rows > 1000 + 4 * m.count)
            refuse(scope,
                   "%s:%ld: the matrix has %d rows but only %zu entries, so most rows are empty",
                   shown_path(path), m.size_line, m.rows, m.count);
        else
            a = m.imaginary ? complex_matrix(scope, &work, m)
                            : csr_from_entries(scope, m.rows, m.entries, m.count);
    }
    return a;
}

double *market_read_columns(Scope *scope, const char *path, int rows, int *columns,
                            bool *is_complex) {
    WORK_SCOPE(work, scope);
    Market m;
    double *values = NULL;
    if (read_file(&work, path, &m)) {
        *is_complex |= m.imaginary != NULL;
        if (m.rows != rows)
            refuse(scope, "%s:%ld: it has %d rows, but the matrix has %d", shown_path(path),
                   m.size_line, m.rows, rows);
        else if ((size_t)m.columns > 100 + m.count)
            refuse(scope, "%s:%ld: it has %d columns but only %zu entries", shown_path(path),
                   m.size_line, m.columns, m.count);
        else
            values =
                NEW(scope, double, ((size_t)rows * (size_t)(*columns = m.columns)) << *is_complex);
    }
    for (size_t e = 0; values && e < m.count; e++) {
        const size_t at = ((size_t)m.entries[e].column * (size_t)rows + (size_t)m.entries[e].row)
                          << *is_complex;
        values[at] += m.entries[e].value;
        values[at + *is_complex] += m.imaginary ? m.imaginary[e] : 0;
    }
    return values;
}

/* A real form that stands for no complex matrix is written as it is. */
bool market_write_matrix(Scope *scope, FILE *out, const Csr *a) {
    ComplexCsr parts = {.re = *a};
    const bool is_complex = a->is_complex && is_complex_linear(a),
               is_hermitian = is_complex && csr_is_symmetric(a);
    if (is_complex && !split_real_form(scope, a, &parts))
        return false;
    const Csr *re = &parts.re;
    size_t count = 0;
    for (int i = 0; i < re->n; i++)
        for (size_t e = re->start[i]; e < re->start[i + 1]; e++)
            count += !is_hermitian || re->column[e] <= i;
    fprintf(out, "%%%%MatrixMarket matrix coordinate %s %s\n%d %d %zu\n",
            is_complex ? "complex" : "real", is_hermitian ? "hermitian" : "general", re->n,
            re->columns, count);
    for (int i = 0; i < re->n; i++)
        for (size_t e = re->start[i]; e < re->start[i + 1] && (!is_hermitian || re->column[e] <= i);
             e++)
            if (is_complex)
                fprintf(out, "%d %d %.17g %.17g\n", i + 1, re->column[e] + 1, re->value[e],
                        is_hermitian && re->column[e] == i ? 0 : parts.im.value[e]);
            else
                fprintf(out, "%d %d %.17g\n", i + 1, re->column[e] + 1, re->value[e]);
    return true;
}

void market_write_array(FILE *out, const double *values, size_t rows, size_t columns,
                        bool is_complex) {
    fprintf(out, "%%%%MatrixMarket matrix array %s general\n%zu %zu\n",
            is_complex ? "complex" : "real", rows, columns);
    for (size_t i = 0; i < (rows * columns) << is_complex; i++) {
        write_exact(out, values[i]);
        fputc(is_complex && i % 2 == 0 ? ' ' : '\n', out);
    }
}
