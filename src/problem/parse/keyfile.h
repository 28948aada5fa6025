/* Problem files: lines of `key: value`, and the built-in ones. */
#pragma once

#include "base/text.h"

enum { MAX_PROBLEM_FILE = 1 << 20 };

typedef struct {
    Source key, value;
} KeyLine;

typedef struct {
    KeyLine *lines;
    size_t count, capacity;
} KeyFile;

typedef struct {
    const char *name;
    const unsigned char *text;
} Builtin;

/* The files of problems/, up to a row with no name. The build generates this table. */
extern const Builtin builtins[];

/* NULL if there is none of that name. */
const Builtin *builtin_find(const char *name);
/* Refuses a name that is not built in, with a suggestion. */
bool builtin_refuse(Scope *scope, const char *name);

bool keyfile_parse(Scope *scope, const char *text, const char *file, KeyFile *keys);
/* Reads a built-in problem or a path. */
bool keyfile_load(Scope *scope, const char *name, KeyFile *keys);
