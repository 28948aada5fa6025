/* The groups of options in --help. */
#pragma once

#include "cli/options.h"

typedef struct {
    const char *title;
    unsigned is_explained_for; /* these commands; the others only name its options */
    const OptionId *options;   /* up to OPTION_COUNT */
} Topic;

/* Up to one with no title. */
extern const Topic topics[];
