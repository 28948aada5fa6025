/* Unpacks gzip and zlib data, with zlib. */
#pragma once

#include "base/file.h"

static inline bool is_gzip(Bytes bytes) {
    return bytes.size >= 2 && bytes.data[0] == '\x1f' && bytes.data[1] == '\x8b';
}

/* Replaces the bytes by what they hold, unless that is more than `limit`. */
bool gzip_unpack(Scope *scope, const char *name, size_t limit, Bytes *bytes);

/* The data must fill the room exactly. */
bool zlib_unpack(Scope *scope, const char *name, Bytes packed, Bytes room);
