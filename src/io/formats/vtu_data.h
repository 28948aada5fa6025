/* The binary arrays of VTK's XML files: raw or in base64, plain or in blocks that zlib has packed.
 */
#pragma once

#include "io/formats/input.h"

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

/* xml.c: as much of XML as VTK's files need: tags and their attributes. */
typedef struct {
    const char *start; /* of its name, which has a / before it in a closing tag */
    const char *end;   /* past its > */
    bool is_empty;     /* as in <Name/> */
} Tag;

/* The first tag from `at` on, outside comments; false if there is no whole one. */
bool next_tag(const char *at, Tag *tag);
bool tag_is(const Tag *tag, const char *name);
/* With its character references replaced; `otherwise` if the tag has no such attribute. */
const char *attribute_of(Scope *scope, const Tag *tag, const char *name, const char *otherwise);
