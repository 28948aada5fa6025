/* Reads the numbers of a Gmsh file, whether it is text or binary. After an error all are 0. */
#pragma once

#include "base/scope.h"

typedef struct {
    Scope *scope;
    const char *file, *start, *at, *end;
    const char *section;
    bool binary, swapped;
    size_t size_width; /* of a size in a binary file */
} GmshCursor;

/* Records an error with the place in the file. */
bool cursor_fault(GmshCursor *c, const char *what);

/* A whole number that is text in either kind of file. */
long long read_text_whole(GmshCursor *c);
long long read_int(GmshCursor *c);
long long read_size(GmshCursor *c);
double read_real(GmshCursor *c);
/* Refuses a count of items that the rest of the file is too short to hold. */
size_t checked_count(GmshCursor *c, long long count, size_t least_bytes);

void end_line(GmshCursor *c);
/* The rest of the line, without blanks and quotes around it. */
const char *read_line_text(GmshCursor *c);
/* Moves past the next line that opens a section, and names that; false at the end of the file. */
bool next_section(GmshCursor *c);
/* Moves past the line that closes it. */
bool end_section(GmshCursor *c);
