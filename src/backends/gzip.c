#include "backends/gzip.h"

#include "backends/library.h"
#include "config.h"

static const Library zlib = {ZLIB_LIBRARY, "zlib1g-dev", false};
static const char feature[] = "a compressed file";

#if !HAVE_ZLIB
bool gzip_unpack(Scope *scope, const char *name, size_t limit, Bytes *bytes) {
    (void)name, (void)limit, (void)bytes;
    return library_missing(scope, zlib, feature);
}
bool zlib_unpack(Scope *scope, const char *name, Bytes packed, Bytes room) {
    (void)name, (void)packed, (void)room;
    return library_missing(scope, zlib, feature);
}
#else
#include <zlib.h>

enum { GZIP_WINDOW = 16 + MAX_WBITS, MOST_AT_ONCE = 1 << 30 };

static unsigned at_most_once(size_t count) {
    return count < MOST_AT_ONCE ? (unsigned)count : MOST_AT_ONCE;
}

static bool make_room(Scope *scope, Bytes *out, size_t *capacity) {
    if (out->size + 1 < *capacity)
        return true;
    out->data = scope_grow(scope, out->data, *capacity, capacity, 1);
    return out->data;
}

/* A file may have several members, one after another. */
static bool inflate_all(Scope *scope, const char *name, size_t limit, z_stream *stream,
                        Bytes *bytes) {
    __typeof__(inflate) *step = FUNCTION_OF(scope, zlib, inflate, feature);
    __typeof__(inflateReset) *reset = FUNCTION_OF(scope, zlib, inflateReset, feature);
    size_t capacity = 4 * bytes->size + 2;
    Bytes in = *bytes, out = {NEW(scope, char, capacity), 0};
    while (!failed(scope) && make_room(scope, &out, &capacity)) {
        const unsigned offered = at_most_once(in.size),
                       room = at_most_once(capacity - 1 - out.size);
        stream->next_in = (Bytef *)in.data;
        stream->avail_in = offered;
        stream->next_out = (Bytef *)out.data + out.size;
        stream->avail_out = room;
        const int code = step(stream, Z_NO_FLUSH);
        in =
            (Bytes){in.data + (offered - stream->avail_in), in.size - (offered - stream->avail_in)};
        out.size += room - stream->avail_out;
        if (code == Z_MEM_ERROR)
            return lack(scope, "out of memory while unpacking %s", name);
        if (code != Z_OK && code != Z_STREAM_END)
            return refuse(scope, "%s: the gzip data is %s", name,
                          code == Z_BUF_ERROR ? "cut short" : "damaged");
        if (out.size > limit)
            return refuse(scope, "%s unpacks to more than the limit of %zu MB", name, limit >> 20);
        if (code == Z_STREAM_END && !is_gzip(in)) {
            out.data[out.size] = '\0';
            *bytes = out;
            return true;
        }
        if (code == Z_STREAM_END)
            reset(stream);
    }
    return false;
}

bool gzip_unpack(Scope *scope, const char *name, size_t limit, Bytes *bytes) {
    __typeof__(inflateInit2_) *start = FUNCTION_OF(scope, zlib, inflateInit2_, feature);
    __typeof__(inflateEnd) *end = FUNCTION_OF(scope, zlib, inflateEnd, feature);
    z_stream stream = {0};
    if (failed(scope))
        return false;
    if (start(&stream, GZIP_WINDOW, ZLIB_VERSION, (int)sizeof stream) != Z_OK)
        return lack(scope, "zlib could not start on %s", name);
    const bool ok = inflate_all(scope, name, limit, &stream, bytes);
    end(&stream);
    return ok;
}

bool zlib_unpack(Scope *scope, const char *name, Bytes packed, Bytes room) {
    __typeof__(uncompress) *unpack = FUNCTION_OF(scope, zlib, uncompress, feature);
    uLongf size = room.size;
    if (!unpack)
        return false;
    const int code = unpack((Bytef *)room.data, &size, (Bytef *)packed.data, packed.size);
    if (code == Z_MEM_ERROR)
        return lack(scope, "out of memory while unpacking %s", name);
    return (code == Z_OK && size == room.size) ||
           refuse(scope, "%s: its compressed data is damaged", name);
}
#endif
