/* As much of XML as VTK's files need: tags and their attributes. */
#pragma once

#include "base/scope.h"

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
