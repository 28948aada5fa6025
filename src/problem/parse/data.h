/* The files of nodal data that a problem reads, as @FILE or @FILE:NAME. */
#pragma once

#include "problem/parse/text.h"

typedef struct {
    const ProblemText *text;
    Problem *problem;
    const Names *names;
    Nodal *data[MAX_DATA_FILES];
    Source source[MAX_DATA_FILES];
    bool has_complex;
} DataFiles;

/* `name` picks a field, unless it is NULL. */
Value data_value(DataFiles *files, Source source, const char *name);
/* The same for a field that may be missing: false, with no error. */
bool optional_data(DataFiles *files, Source source, const char *name, Value *value);

/* Gives coordinates to the data that has none, and checks that all of it covers the domain. */
bool place_data(DataFiles *files);
