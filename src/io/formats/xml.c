#include "io/formats/vtu_data.h"

#include <stdlib.h>
#include <string.h>

static const char blanks[] = " \t\r\n";

bool next_tag(const char *at, Tag *tag) {
    while (at && (at = strchr(at, '<')) && strncmp(at, "<!--", strlen("<!--")) == 0)
        at = strstr(at, "-->");
    if (!at)
        return false;
    tag->start = ++at;
    while (*(at += strcspn(at, ">\"'")) != '>') {
        if (!*at || !(at = strchr(at + 1, *at)))
            return false;
        at++;
    }
    tag->is_empty = at[-1] == '/';
    tag->end = at + 1;
    return true;
}

bool tag_is(const Tag *tag, const char *name) {
    return strncmp(tag->start, name, strlen(name)) == 0 &&
           strchr(" \t\r\n/>", tag->start[strlen(name)]);
}

/* The ASCII character that a reference such as &lt; or &#38; stands for, or 0. */
static char referenced(const char *at) {
    static const char *const names[] = {"&lt;", "&gt;", "&amp;", "&quot;", "&apos;"};
    for (int k = 0; k < COUNT_OF(names); k++)
        if (strncmp(at, names[k], strlen(names[k])) == 0)
            return "<>&\"'"[k];
    if (strncmp(at, "&#", 2) != 0)
        return 0;
    char *end;
    const long code = at[2] == 'x' ? strtol(at + 3, &end, 16) : strtol(at + 2, &end, 10);
    return (char)(*end == ';' && code > 0 && code < 128 ? code : 0);
}

static const char *plain_text(Scope *scope, const char *at, const char *end) {
    char *text = NEW(scope, char, end - at + 1);
    for (char *out = text; out && at < end; at++, out++) {
        if ((*out = referenced(at)))
            at += strcspn(at, ";");
        else
            *out = *at;
    }
    return text ? text : "";
}

const char *attribute_of(Scope *scope, const Tag *tag, const char *name, const char *otherwise) {
    for (const char *at = tag->start + strcspn(tag->start, " \t\r\n>");;) {
        const char *key = at + strspn(at, blanks), *open = key + strcspn(key, ">\"'");
        const char *close = open < tag->end && *open != '>' ? strchr(open + 1, *open) : NULL;
        if (!close)
            return otherwise;
        if (strcspn(key, " \t\r\n=") == strlen(name) && strncmp(key, name, strlen(name)) == 0)
            return plain_text(scope, open + 1, close);
        at = close + 1;
    }
}
