/* A label names one unknown, whichever process holds it and wherever it stands in a vector. It is a
 * hash of 64 bits, and never 0. */
#pragma once

#include "base/numeric.h"
#include "base/scope.h"

typedef uint64_t Label;

/* A label for a pair: one that is made so far, and a further number. */
static inline Label label_with(Label label, uint64_t number) {
    return scramble(scramble(label + 1) + number) | 1;
}

/* An open hash table from labels to places in an array. */
typedef struct {
    size_t mask;
    struct LabelSlot *slot;
} LabelTable;

bool label_table_create(Scope *scope, size_t most, LabelTable *table);
/* A label that is there already keeps its place. */
void label_table_add(LabelTable *table, Label label, size_t place);
/* -1 if it is not there. */
ptrdiff_t label_table_find(const LabelTable *table, Label label);
