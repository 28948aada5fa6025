/* Definitions, with and without arguments. */
#pragma once

#include "expr/names.h"

/* Reads NAME or NAME(A, B). */
bool read_definition_head(Scope *scope, Source head, Definition *definition);

/* NULL if there is none of that name. */
Definition *definition_named(const Names *names, const char *name);
/* An argument of the present call; NULL if the name is none. */
const Value *argument_named(const Names *names, const char *name);
/* The argument that a name such as a_x seems to differentiate, or NULL. */
const char *argument_within(const Names *names, const char *name);

/* Of one that has no arguments. */
Value plain_definition(Names *names, const Vocabulary *words, Definition *definition);
Value call_definition(Names *names, const Vocabulary *words, Definition *definition,
                      Mention mention, const Arguments *args);
