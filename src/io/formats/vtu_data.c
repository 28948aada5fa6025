#include "io/formats/vtu_data.h"

#include "backends/gzip.h"

#include <string.h>

enum { BEST_RATIO = 1032 }; /* zlib packs no tighter */

static int sextet(char c) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const char *place = c ? strchr(digits, c) : NULL;
    return place ? (int)(place - digits) : -1;
}

/* The sizes and the data may be encoded apart, so padding can come in the middle. */
static bool decode_quartet(Payload *p) {
    unsigned bits = 0;
    int digits = 0;
    for (int k = 0; k < 4; k++) {
        p->at += strspn(p->at, " \t\r\n");
        const int value = sextet(*p->at);
        if (value < 0 ? *p->at != '=' || k < 2 : digits < k)
            return false;
        bits = bits << 6 | (value < 0 ? 0 : (unsigned)value);
        digits += value >= 0;
        p->at++;
    }
    for (int b = 0; b < 3; b++)
        p->spare[b] = (unsigned char)(bits >> (16 - 8 * b));
    p->spare_at = 0;
    p->spare_count = digits - 1;
    return true;
}

static bool is_damaged(const Payload *p) {
    return refuse(p->scope, "%s: its binary data is cut short or damaged", p->file);
}

/* The next `count` bytes, in new memory. */
static char *take_bytes(Payload *p, double count) {
    if (count > (double)(p->end - p->at) + p->spare_count - p->spare_at) {
        is_damaged(p);
        return NULL;
    }
    char *bytes = NEW(p->scope, char, count + 1);
    if (bytes && !p->is_base64) {
        memcpy(bytes, p->at, (size_t)count);
        p->at += (size_t)count;
    }
    for (size_t k = 0; bytes && p->is_base64 && k < (size_t)count; k++) {
        if (p->spare_at == p->spare_count && !decode_quartet(p)) {
            is_damaged(p);
            return NULL;
        }
        bytes[k] = (char)p->spare[p->spare_at++];
    }
    return bytes;
}

static double take_size(Payload *p) {
    const char *bytes = take_bytes(p, (double)p->header.width);
    return bytes ? decode_number(bytes, p->header) : 0;
}

/* The header has the number of blocks, their size, the size of a shorter last one or 0, and the
 * packed size of each. */
static bool unpack_blocks(Payload *p, Bytes *bytes) {
    const double blocks = take_size(p), full = take_size(p), rest = take_size(p);
    const double last = rest > 0 ? rest : full, total = blocks > 0 ? (blocks - 1) * full + last : 0;
    const char *sizes = take_bytes(p, blocks * (double)p->header.width);
    if (!sizes || total > BEST_RATIO * (double)(p->end - p->at))
        return is_damaged(p);
    *bytes = (Bytes){NEW(p->scope, char, total + 1), (size_t)total};
    for (size_t b = 0, done = 0; b < (size_t)blocks && !failed(p->scope); b++) {
        const double packed_size = decode_number(sizes + b * p->header.width, p->header);
        char *packed = take_bytes(p, packed_size);
        const size_t size = b + 1 < (size_t)blocks ? (size_t)full : bytes->size - done;
        if (packed)
            zlib_unpack(p->scope, p->file, (Bytes){packed, (size_t)packed_size},
                        (Bytes){bytes->data + done, size});
        done += size;
    }
    return !failed(p->scope);
}

bool unpack_payload(Payload *p, Bytes *bytes) {
    if (p->is_compressed && !p->is_zlib)
        return refuse(
            p->scope,
            "%s is compressed with LZ4 or LZMA; save it with zlib, or with no compression",
            p->file);
    if (p->is_compressed)
        return unpack_blocks(p, bytes);
    const double size = take_size(p);
    bytes->data = take_bytes(p, size);
    bytes->size = bytes->data ? (size_t)size : 0;
    return !failed(p->scope);
}
