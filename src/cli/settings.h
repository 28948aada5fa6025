/* What the user asked for, still as text: the command line, over the problem file. */
#pragma once

#include "cli/options.h"
#include "expr/names.h"
#include "geometry/mesh/solid.h"
#include "linalg/csr.h"
#include "problem/parse/keyfile.h"

/* The values of a repeatable option, the last one first. */
typedef struct SourceList SourceList;
struct SourceList {
    Source source;
    const SourceList *earlier;
};

/* A copy can be changed without changing the original. */
typedef struct {
    Source value[OPTION_COUNT]; /* a flag that is set has "" */
    const SourceList *list[OPTION_COUNT];
    const char *argument;
    const char *stray, *stray_value; /* the first option that is none of ours, or NULL */
    /* Files that have been read already; standard input cannot be read twice. */
    const char *file_name;
    KeyFile file;
    const Csr *matrix;
    MeshStore *meshes; /* of the earlier runs of a study, or NULL */
} Settings;

bool settings_from_arguments(Scope *scope, int argc, char **argv, Settings *settings);
/* Adds what the problem file sets and the command line does not. */
bool settings_add_file(Scope *scope, Settings *settings);
bool settings_put(Scope *scope, Settings *settings, OptionId id, Source value);

static inline bool is_given(const Settings *settings, OptionId id) {
    return settings->value[id].text;
}

/* The values of a repeatable option, in the order given. */
Source *settings_list(Scope *scope, const Settings *settings, OptionId id, int *count);
/* Splits NAME=VALUE. */
bool split_assignment(Scope *scope, Source source, Source *name, Source *value);
/* The index of a definition that is to be replaced; -1 with an error if there is none. */
int find_definition(Scope *scope, const Definition *all, int count, Source name);
/* The definitions, with those of the command line and of --set in place. */
Definition *settings_definitions(Scope *scope, const Settings *settings, int *count);

/* The error for a stray option, in place of any that followed from it. It is false. */
bool refuse_stray(Scope *scope, const Settings *settings);

/* Warns that an option has no effect, if the user gave it. */
void warn_ignored(Scope *scope, const Settings *settings, OptionId id, const char *reason);
