/* What a user probably meant by a word that is none of ours. All come from the tables of names.
 * Each is the end of a message, such as "; did you mean --cycle FMG?", or "". */
#pragma once

#include "cli/options.h"
#include "expr/names.h"

/* For the name of an option or a key, its value or NULL, and the problem's definitions. */
const char *hint_for_option(Scope *scope, const char *name, const char *value,
                            const Definition *lets, int let_count);
/* For a value that is not in the family of this option. */
const char *hint_for_value(Scope *scope, OptionId id, const char *value);
/* For a file whose extension this option does not write. */
const char *hint_for_path(Scope *scope, OptionId id, const char *path);

/* For a word on the command line that has no place. */
const char *hint_for_argument(Scope *scope, const char *word);
/* For an option that this command does not use. */
const char *hint_for_command(Scope *scope, OptionId id, const char *value);

/* topics.c: the groups of options in --help. */
typedef struct {
    const char *title;
    unsigned is_explained_for; /* these commands; the others only name its options */
    const OptionId *options;   /* up to OPTION_COUNT */
} Topic;

/* Up to one with no title. */
extern const Topic topics[];
