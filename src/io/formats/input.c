#include "io/formats/input.h"

#include "backends/gzip.h"
#include "base/text.h"

#include <string.h>

enum { MACHINE_DIGITS = 7 }; /* a number of this length was hardly typed by hand */

/* The length of the number that ends just before `end`. */
static size_t number_before(Bytes bytes, size_t end) {
    size_t start = end;
    while (start && bytes.data[start - 1] && strchr("0123456789.eE+-", bytes.data[start - 1]))
        start--;
    return end - start;
}

/* Text with no closing mark can be cut inside its last number, and still be read. Programs end
 * their last line, and write numbers of about one length. */
static void warn_if_cut(const Scope *scope, const char *name, Bytes bytes) {
    const size_t last = number_before(bytes, bytes.size);
    size_t line_end = bytes.size;
    while (last && line_end && bytes.data[line_end] != '\n')
        line_end--;
    line_end -= line_end && bytes.data[line_end - 1] == '\r';
    const size_t above = number_before(bytes, line_end);
    if (last && above >= MACHINE_DIGITS && last < above)
        warn(scope, "%s ends in a short number with no line break; it may be cut short", name);
}

bool input_read(Scope *scope, const char *path, Bytes *bytes) {
    if (!file_read(scope, path, MAX_DATA_FILE, bytes))
        return false;
    if (is_gzip(*bytes))
        return gzip_unpack(scope, shown_path(path), MAX_DATA_FILE, bytes);
    warn_if_cut(scope, shown_path(path), *bytes);
    return true;
}

const char *unpacked_name(Scope *scope, const char *path) {
    return text_ends_with(path, ".gz") ? text_format(scope, "%.*s", (int)strlen(path) - 3, path)
                                       : path;
}
