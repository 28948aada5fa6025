#include "io/formats/gmsh_cursor.h"

#include "base/numeric.h"
#include "base/text.h"

#include <string.h>
#include <strings.h>

bool cursor_fault(GmshCursor *c, const char *what) {
    if (failed(c->scope))
        return false;
    long line = 1;
    for (const char *at = c->start; at < c->at; at++)
        line += *at == '\n';
    const char *place = c->binary ? text_format(c->scope, ", byte %td", c->at - c->start)
                                  : text_format(c->scope, ":%ld", line);
    if (c->at >= c->end)
        what = "the file is cut short";
    c->at = c->end;
    return refuse(c->scope, "%s%s: in $%.40s, %s", c->file, place, c->section, what);
}

static void skip_blanks(GmshCursor *c) {
    while (*c->at == ' ' || *c->at == '\n' || *c->at == '\r' || *c->at == '\t')
        c->at++;
}

long long read_text_whole(GmshCursor *c) {
    skip_blanks(c);
    const bool is_negative = *c->at == '-';
    const char *first = c->at + is_negative, *at = first;
    long long value = 0;
    for (; *at >= '0' && *at <= '9' && at - first < 18; at++)
        value = 10 * value + (*at - '0');
    if (at == first || (unsigned char)*at > ' ')
        return cursor_fault(c, "a whole number is expected");
    c->at = at;
    return is_negative ? -value : value;
}

static bool take_bytes(GmshCursor *c, void *value, size_t width) {
    if ((size_t)(c->end - c->at) < width) {
        c->at = c->end;
        return cursor_fault(c, "");
    }
    memcpy(value, c->at, width);
    for (size_t b = 0; c->swapped && b < width; b++)
        ((char *)value)[b] = c->at[width - 1 - b];
    c->at += width;
    return true;
}

long long read_int(GmshCursor *c) {
    int32_t value = 0;
    if (!c->binary)
        return read_text_whole(c);
    take_bytes(c, &value, sizeof value);
    return value;
}

long long read_size(GmshCursor *c) {
    int64_t value = 0;
    if (!c->binary || c->size_width == sizeof(int32_t))
        return read_int(c);
    take_bytes(c, &value, sizeof value);
    return value;
}

double read_real(GmshCursor *c) {
    double value = 0;
    if (c->binary) {
        take_bytes(c, &value, sizeof value);
        return value;
    }
    skip_blanks(c);
    const char *word = c->at + (*c->at == '-'), *end = scan_number(c->at, &value);
    if (!end && strncasecmp(word, "nan", strlen("nan")) == 0) {
        value = MISSING;
        end = word + strlen("nan");
    }
    if (!end || (unsigned char)*end > ' ')
        return cursor_fault(c, "a number is expected");
    c->at = end;
    return value;
}

size_t checked_count(GmshCursor *c, long long count, size_t least_bytes) {
    if (count < 0 || (size_t)count > (size_t)(c->end - c->at) / least_bytes)
        return cursor_fault(
            c, text_format(
                   c->scope,
                   "the count %lld is more than the rest of the file can hold; it may be cut short",
                   count));
    return (size_t)count;
}

void end_line(GmshCursor *c) {
    const char *line_end = memchr(c->at, '\n', (size_t)(c->end - c->at));
    c->at = line_end ? line_end + 1 : c->end;
}

const char *read_line_text(GmshCursor *c) {
    const char *first = c->at + strspn(c->at, " \t\"");
    end_line(c);
    const char *last = c->at;
    while (last > first && (last[-1] == '"' || (unsigned char)last[-1] <= ' '))
        last--;
    return text_trimmed(c->scope, first, (size_t)(last > first ? last - first : 0));
}

bool next_section(GmshCursor *c) {
    for (skip_blanks(c); c->at < c->end && *c->at != '$'; skip_blanks(c))
        end_line(c);
    if (c->at >= c->end || failed(c->scope))
        return false;
    c->at++;
    c->section = read_line_text(c);
    return true;
}

bool end_section(GmshCursor *c) {
    const char *closing = text_format(c->scope, "$End%s", c->section);
    for (const char *at = c->at; !failed(c->scope) && (at = memchr(at, '$', (size_t)(c->end - at)));
         at++)
        if (strncmp(at, closing, strlen(closing)) == 0) {
            c->at = at;
            end_line(c);
            return true;
        }
    c->at = c->end;
    return cursor_fault(c, "");
}
