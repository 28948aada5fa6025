#include "problem/parse/text.h"

#include <string.h>

const char *path_beside(Scope *scope, Source source, const char *path) {
    const char *slash = source.line ? strrchr(source.file, '/') : NULL;
    if (!slash || path[0] == '/')
        return path;
    return text_format(scope, "%.*s/%s", (int)(slash - source.file), source.file, path);
}

const char *data_path(Scope *scope, Source source) {
    return path_beside(scope, source, source.text + 1);
}
