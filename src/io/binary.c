#include "io/binary.h"

#include <stdint.h>
#include <string.h>

double decode_number(const char *bytes, NumberType type) {
    uint64_t bits = 0;
    for (size_t b = 0; b < type.width; b++)
        bits = bits << 8 | (unsigned char)bytes[type.big_endian ? b : type.width - 1 - b];
    if (type.kind != 'f') {
        const uint64_t sign =
            type.kind == 'i' && type.width ? (uint64_t)1 << (8 * type.width - 1) : 0;
        return bits & sign ? -(double)(sign - (bits ^ sign)) : (double)bits;
    }
    const uint32_t low = (uint32_t)bits;
    double wide;
    float narrow;
    memcpy(&wide, &bits, sizeof wide);
    memcpy(&narrow, &low, sizeof narrow);
    return type.width == sizeof wide ? wide : (double)narrow;
}
