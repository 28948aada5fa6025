#include "base/file.h"

#include "base/team.h"
#include "base/text.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

static bool is_listed(const InputFiles *inputs, const struct stat *status) {
    for (int k = 0; k < inputs->count; k++)
        if (inputs->file[k].device == status->st_dev && inputs->file[k].inode == status->st_ino)
            return true;
    return false;
}

static void note_input(InputFiles *inputs, const struct stat *status) {
    if (inputs->count == COUNT_OF(inputs->file) || is_listed(inputs, status))
        return;
    inputs->file[inputs->count].device = status->st_dev;
    inputs->file[inputs->count++].inode = status->st_ino;
}

bool file_is_input(const Scope *scope, const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && is_listed(&scope->context->inputs, &status);
}

void count_as_input(const Scope *scope, const char *path) {
    struct stat status;
    if (stat(path, &status) == 0)
        note_input(&scope->context->inputs, &status);
}

int inputs_mark(const Scope *scope) {
    return scope->context->inputs.count;
}

void inputs_forget_since(const Scope *scope, int mark) {
    scope->context->inputs.count = mark;
}

static bool read_stream(Scope *scope, FILE *file, const char *path, size_t limit, Bytes *bytes) {
    struct stat status;
    size_t capacity = 1 << 16;
    if (fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode)) {
        capacity = (size_t)status.st_size + 2;
        note_input(&scope->context->inputs, &status);
    }
    bool fits = capacity - 2 <= limit;
    *bytes = (Bytes){fits ? NEW(scope, char, capacity) : NULL, 0};
    while (fits && bytes->data) {
        bytes->size += fread(bytes->data + bytes->size, 1, capacity - 1 - bytes->size, file);
        fits = bytes->size <= limit;
        if (ferror(file))
            return refuse(scope, "cannot read %s: %s", path, strerror(errno));
        if (fits && feof(file))
            return true;
        bytes->data = scope_grow(scope, bytes->data, capacity, &capacity, 1);
    }
    return refuse(scope, "%s is larger than the limit of %zu MB", path, limit >> 20);
}

const char *shown_path(const char *path) {
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

static bool read_alone(Scope *scope, const char *path, size_t limit, Bytes *bytes) {
    if (strcmp(path, "-") == 0)
        return read_stream(scope, stdin, "standard input", limit, bytes);
    FILE *file = fopen(path, "rb");
    if (!file)
        return refuse(scope, "cannot read %s: %s", path, strerror(errno));
    const bool ok = read_stream(scope, file, path, limit, bytes);
    fclose(file);
    return ok;
}

static bool is_stream(const char *path) {
    struct stat status;
    return strcmp(path, "-") == 0 || strncmp(path, "/dev/", strlen("/dev/")) == 0 ||
           (stat(path, &status) == 0 && !S_ISREG(status.st_mode));
}

bool file_read(Scope *scope, const char *path, size_t limit, Bytes *bytes) {
    const bool leads = !team_member(scope);
    if (team_size(scope) == 1 || !team_any(scope, leads && is_stream(path)))
        return read_alone(scope, path, limit, bytes);
    *bytes = (Bytes){0};
    if (leads)
        read_alone(scope, path, limit, bytes);
    bytes->size = (size_t)team_total(scope, (double)bytes->size);
    if (!leads && !failed(scope))
        bytes->data = NEW(scope, char, bytes->size + 1);
    return team_share(scope, bytes->data, bytes->size, 0);
}

typedef enum { UTF8, UTF16_LITTLE, UTF16_BIG, WINDOWS_1252 } Encoding;

static Encoding detect_encoding(Bytes bytes) {
    const unsigned char *b = (const unsigned char *)bytes.data;
    if (bytes.size >= 2 && ((b[0] == 0xFF && b[1] == 0xFE) || (b[0] && !b[1])))
        return UTF16_LITTLE;
    if (bytes.size >= 2 && ((b[0] == 0xFE && b[1] == 0xFF) || (!b[0] && b[1])))
        return UTF16_BIG;
    for (const char *at = bytes.data; at < bytes.data + bytes.size;)
        if (utf8_next(&at) < 0)
            return WINDOWS_1252;
    return UTF8;
}

static int next_utf16(const char **cursor, Encoding encoding) {
    const unsigned char *b = (const unsigned char *)*cursor;
    *cursor += 2;
    return encoding == UTF16_BIG ? b[0] << 8 | b[1] : b[1] << 8 | b[0];
}

static int next_code(const char **cursor, const char *end, Encoding encoding) {
    /* Bytes 0x80 to 0x9F of Windows-1252; the others equal their code points. */
    static const unsigned short windows[32] = {
        0x20AC, 0xFFFD, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, 0xFFFD, 0x017D, 0xFFFD, 0xFFFD, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0xFFFD, 0x017E, 0x0178};
    if (encoding == UTF8)
        return utf8_next(cursor);
    if (encoding == WINDOWS_1252) {
        const unsigned char byte = (unsigned char)*(*cursor)++;
        return byte >= 0x80 && byte < 0xA0 ? windows[byte - 0x80] : byte;
    }
    const int unit = next_utf16(cursor, encoding);
    if (unit < 0xD800 || unit >= 0xE000)
        return unit;
    if (unit >= 0xDC00 || end - *cursor < 2)
        return 0xFFFD;
    return 0x10000 + ((unit & 0x3FF) << 10 | (next_utf16(cursor, encoding) & 0x3FF));
}

static char *put_utf8(char *out, int code) {
    static const int lead[] = {0, 0xC0, 0xE0, 0xF0};
    const int extra = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (char)(lead[extra] | code >> 6 * extra);
    for (int i = extra - 1; i >= 0; i--)
        *out++ = (char)(0x80 | (code >> 6 * i & 0x3F));
    return out;
}

static bool is_plain_ascii(Bytes bytes) {
    unsigned char odd = 0;
    for (size_t i = 0; i < bytes.size; i++) {
        const unsigned char byte = (unsigned char)bytes.data[i];
        odd |= (byte >= 0x80) | (byte == '\r') | (byte == 0) | (byte == 0x1A);
    }
    return !odd;
}

bool file_decode(Scope *scope, const char *path, Bytes *bytes) {
    if (is_plain_ascii(*bytes))
        return true;
    const Encoding encoding = detect_encoding(*bytes);
    char *text = encoding == UTF8 ? bytes->data : NEW(scope, char, 3 * bytes->size + 4);
    if (!text)
        return false;
    const char *end = bytes->data + bytes->size;
    char *out = text;
    int previous = 0;
    for (const char *at = bytes->data; at < end;) {
        const int code = next_code(&at, end, encoding);
        const bool end_mark = code == 0x1A && at >= end; /* as DOS ends a file */
        if (code == 0)
            return refuse(scope, "%s holds binary data, not text", path);
        if (code == 0xA0 || code == 0x202F || code == 0x3000 || (code >= 0x2000 && code <= 0x200A))
            *out++ = ' ';
        else if (code == '\r')
            *out++ = '\n';
        else if (code != 0xFEFF && code != 0x200B && !end_mark &&
                 !(code == '\n' && previous == '\r'))
            out = put_utf8(out, code);
        previous = code;
    }
    *out = '\0';
    *bytes = (Bytes){text, (size_t)(out - text)};
    return true;
}
