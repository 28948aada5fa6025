/* Strings, numbers in text, and errors that point into the user's text. */
#pragma once

#include "base/scope.h"

/* Text of the user's, and where it stands. An option has its name as `file`, and line 0. */
typedef struct {
    const char *text; /* NULL if it was not given */
    const char *file;
    int line, column;
} Source;

/* Both return "" when memory runs out. */
const char *text_format(Scope *scope, const char *format, ...) PRINTF_LIKE(2);
const char *text_trimmed(Scope *scope, const char *start, size_t length);

/* "a, b", or just one of them if the other is "". */
const char *text_joined(Scope *scope, const char *a, const char *b);
/* "x = 0.5, y = 0.25"; with other names for the axes, unless those are NULL. */
const char *point_text(Scope *scope, int dim, const char *const *axes, const double point[3]);

bool text_equal_nocase(const char *a, const char *b);
bool text_ends_with(const char *text, const char *ending);

/* The code point at *cursor, which moves past it; -1 for a byte that is not UTF-8. */
int utf8_next(const char **cursor);

/* Reads a decimal number with an optional sign and an e or d exponent. Returns the end of the
 * number, or NULL if there is none. */
const char *scan_number(const char *text, double *value);

/* Is there a comma between two digits? */
bool has_decimal_comma(const char *text);

/* The piece of a source that starts at `start`, without its outer spaces. */
Source source_part(Scope *scope, Source source, const char *start, size_t length);
/* Splits at each separator outside brackets. Returns the count, which may exceed `limit`. */
int source_split(Scope *scope, Source source, char separator, Source *parts, int limit);

/* An error with the place of the source; if `at` is set, also its line with a caret there. */
void record_error_at(Scope *scope, Source source, const char *at, const char *format, ...)
    PRINTF_LIKE(4);
#define refuse_at(scope, ...) (record_error_at(scope, __VA_ARGS__), failure())

/* Finds the known name that is nearest to a misspelt one. */
typedef struct {
    const char *typed, *best;
    int distance;
} Suggestion;
void suggestion_offer(Suggestion *suggestion, const char *name);
/* "; did you mean 'x'?", or "" if no name was near. */
const char *suggestion_text(Scope *scope, const Suggestion *suggestion);
