#include "base/text.h"

#include "base/numeric.h"

#include <assert.h>
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

const char *text_format(Scope *scope, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    char *text = NEW(scope, char, size);
    if (!text)
        return "";
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

const char *text_trimmed(Scope *scope, const char *start, size_t length) {
    for (; length && isspace((unsigned char)*start); length--)
        start++;
    while (length && isspace((unsigned char)start[length - 1]))
        length--;
    return text_format(scope, "%.*s", (int)length, start);
}

bool text_equal_nocase(const char *a, const char *b) {
    return strcasecmp(a, b) == 0;
}

bool text_ends_with(const char *text, const char *ending) {
    const size_t length = strlen(text), tail = strlen(ending);
    return length >= tail && text_equal_nocase(text + length - tail, ending);
}

int utf8_next(const char **cursor) {
    static const int least[] = {0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)(*cursor)++;
    if (bytes[0] < 0x80)
        return bytes[0];
    if (bytes[0] < 0xC2 || bytes[0] > 0xF4)
        return -1;
    const int extra = 1 + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    int code = bytes[0] & (0x3F >> extra);
    for (int i = 1; i <= extra; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return -1;
        code = code << 6 | (bytes[i] & 0x3F);
    }
    if (code < least[extra] || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000))
        return -1;
    *cursor += extra;
    return code;
}

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static const char *scan_exponent(const char *at, int *exponent) {
    if ((*at | 0x20) != 'e' && (*at | 0x20) != 'd')
        return at;
    const char *digit = at + 1 + (at[1] == '+' || at[1] == '-');
    if (!is_digit(*digit))
        return at;
    for (; is_digit(*digit); digit++)
        *exponent = min_int(10 * *exponent + (*digit - '0'), 99999);
    if (at[1] == '-')
        *exponent = -*exponent;
    return digit;
}

const char *scan_number(const char *text, double *value) {
    static const double power[] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                   1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
    const char *at = text + (*text == '+' || *text == '-');
    uint64_t mantissa = 0;
    int digits = 0, decimals = 0, exponent = 0;
    for (; is_digit(*at); at++, digits++)
        mantissa = 10 * mantissa + (uint64_t)(*at - '0');
    if (*at == '.')
        for (at++; is_digit(*at); at++, decimals++)
            mantissa = 10 * mantissa + (uint64_t)(*at - '0');
    char copy[400];
    const size_t length = (size_t)(at - text);
    if (digits + decimals == 0 || length + 16 > sizeof copy)
        return NULL;
    const char *end = scan_exponent(at, &exponent);
    const int shift = exponent - decimals;
    if (digits + decimals <= 15 && shift < COUNT_OF(power) && shift > -COUNT_OF(power)) {
        /* Both factors are exact, so one operation rounds correctly. */
        *value = shift < 0 ? (double)mantissa / power[-shift] : (double)mantissa * power[shift];
        *value = *text == '-' ? -*value : *value;
    } else if (end > at && (*at | 0x20) == 'e') {
        *value = strtod(text, NULL);
    } else {
        memcpy(copy, text, length);
        copy[length] = '\0';
        if (exponent)
            snprintf(copy + length, 16, "e%d", exponent);
        *value = strtod(copy, NULL);
    }
    return end;
}

bool has_decimal_comma(const char *text) {
    for (const char *at = text; (at = strchr(at, ',')); at++)
        if (at > text && is_digit(at[-1]) && is_digit(at[1]))
            return true;
    return false;
}

static bool starts_character(char byte) {
    return (byte & 0xC0) != 0x80;
}

/* The place of `at`, a position in the source's text. */
static Source advanced(Source source, const char *at) {
    for (const char *c = source.text; c < at; c++) {
        source.column += starts_character(*c);
        if (*c == '\n' && source.line) {
            source.line++;
            source.column = 1;
        }
    }
    return source;
}

Source source_part(Scope *scope, Source source, const char *start, size_t length) {
    for (; length && isspace((unsigned char)*start); length--)
        start++;
    Source part = advanced(source, start);
    part.text = text_trimmed(scope, start, length);
    return part;
}

int source_split(Scope *scope, Source source, char separator, Source *parts, int limit) {
    int count = 0, depth = 0;
    const char *start = source.text;
    for (const char *at = start;; at++) {
        depth += (*at == '(' || *at == '[') - (*at == ')' || *at == ']');
        if (*at && (*at != separator || depth > 0))
            continue;
        if (count < limit)
            parts[count] = source_part(scope, source, start, (size_t)(at - start));
        count++;
        start = at + 1;
        if (!*at)
            return count;
    }
}

/* The line around `at`, cut to fit a terminal, above a caret. */
static void draw_caret(char *out, size_t size, const char *text, const char *at) {
    enum { SIDE = 60 };
    const char *start = at, *end = at;
    int before = 0, after = 0;
    while (start > text && start[-1] != '\n' && before < SIDE && at - start < 4L * SIDE)
        before += starts_character(*--start);
    while (*end && *end != '\n' && (after < SIDE || !starts_character(*end)) &&
           end - at < 4L * SIDE)
        after += starts_character(*end++);
    snprintf(out, size, "\n    %.*s\n    %*s^", (int)(end - start), start, before, "");
    for (char *c = out; *c; c++)
        if (*c != '\n' && iscntrl((unsigned char)*c))
            *c = ' ';
}

void record_error_at(Scope *scope, Source source, const char *at, const char *format, ...) {
    char cause[900], caret[640] = "", place[48] = "";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (at) {
        draw_caret(caret, sizeof caret, source.text, at);
        source = advanced(source, at);
    }
    if (source.line)
        snprintf(place, sizeof place, ":%d:%d", source.line, source.column);
    else if (at)
        snprintf(place, sizeof place, ", column %d", source.column);
    refuse(scope, "%s%s: %s%s", source.file, place, cause, caret);
}

/* Edits that turn a into b, whatever the case; a swap of neighbours is one edit. */
static int edit_distance(const char *a, const char *b) {
    enum { LONGEST = 40 };
    const int m = (int)strnlen(a, LONGEST), n = (int)strnlen(b, LONGEST);
    int d[LONGEST + 1][LONGEST + 1] = {{0}};
    for (int i = 0; i <= m; i++)
        for (int j = 0; j <= n; j++) {
            d[i][j] = i + j;
            if (!i || !j)
                continue;
            const int change = strncasecmp(&a[i - 1], &b[j - 1], 1) != 0;
            d[i][j] = min_int(d[i - 1][j - 1] + change, min_int(d[i - 1][j], d[i][j - 1]) + 1);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                d[i][j] = min_int(d[i][j], d[i - 2][j - 2] + 1);
        }
    return d[m][n];
}

void suggestion_offer(Suggestion *suggestion, const char *name) {
    const int distance = edit_distance(suggestion->typed, name);
    const int allowed = min_int(3, ((int)strnlen(suggestion->typed, 40) + 1) / 3);
    if (distance <= allowed && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = name;
        suggestion->distance = distance;
    }
}

const char *suggestion_text(Scope *scope, const Suggestion *suggestion) {
    return suggestion->best ? text_format(scope, "; did you mean '%s'?", suggestion->best) : "";
}

const char *text_joined(Scope *scope, const char *a, const char *b) {
    return text_format(scope, "%s%s%s", a, *a && *b ? ", " : "", b);
}

const char *point_text(Scope *scope, int dim, const char *const *axes, const double point[3]) {
    static const char *const cartesian[] = {"x", "y", "z"};
    const char *text = "";
    assert(dim <= 3);
    for (int a = 0; a < dim; a++)
        text = text_joined(scope, text,
                           text_format(scope, "%s = %g", (axes ? axes : cartesian)[a], point[a]));
    return text;
}
