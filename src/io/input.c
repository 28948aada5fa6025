#include "io/input.h"

#include "backends/gzip.h"
#include "base/text.h"
#include "io/market.h"

#include <string.h>

bool input_read(Scope *scope, const char *path, Bytes *bytes) {
    if (!file_read(scope, path, MAX_DATA_FILE, bytes))
        return false;
    return !is_gzip(*bytes) || gzip_unpack(scope, shown_path(path), MAX_DATA_FILE, bytes);
}

const char *unpacked_name(Scope *scope, const char *path) {
    return text_ends_with(path, ".gz") ? text_format(scope, "%.*s", (int)strlen(path) - 3, path)
                                       : path;
}
