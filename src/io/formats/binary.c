#include "io/formats/input.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

/* IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction. */
static double half_precision(unsigned bits) {
    const int exponent = (int)(bits >> 10 & 31), fraction = (int)(bits & 1023);
    const double sign = bits >> 15 ? -1 : 1;
    if (exponent == 31)
        return fraction ? (double)NAN : sign * HUGE_VAL;
    return sign * (exponent ? ldexp(1024 + fraction, exponent - 25) : ldexp(fraction, -24));
}

double decode_number(const char *bytes, NumberType type) {
    uint64_t bits = 0;
    for (size_t b = 0; b < type.width; b++)
        bits = bits << 8 | (unsigned char)bytes[type.big_endian ? b : type.width - 1 - b];
    if (type.kind != 'f') {
        const uint64_t sign =
            type.kind == 'i' && type.width ? (uint64_t)1 << (8 * type.width - 1) : 0;
        return bits & sign ? -(double)(sign - (bits ^ sign)) : (double)bits;
    }
    if (type.width == 2)
        return half_precision((unsigned)bits);
    const uint32_t low = (uint32_t)bits;
    double wide;
    float narrow;
    memcpy(&wide, &bits, sizeof wide);
    memcpy(&narrow, &low, sizeof narrow);
    return type.width == sizeof wide ? wide : (double)narrow;
}
