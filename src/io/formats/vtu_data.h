/* The binary arrays of VTK's XML files: raw or in base64, plain or in blocks that zlib has packed.
 */
#pragma once

#include "base/file.h"
#include "io/formats/binary.h"

typedef struct {
    Scope *scope;
    const char *file, *at, *end;
    NumberType header; /* the type of the sizes that come before the data */
    bool is_base64, is_compressed, is_zlib;
    /* What is left of the last three bytes that were decoded. */
    unsigned char spare[3];
    int spare_at, spare_count;
} Payload;

bool unpack_payload(Payload *payload, Bytes *bytes);
