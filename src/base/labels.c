#include "base/labels.h"

struct LabelSlot {
    Label label;
    size_t place;
};

bool label_table_create(Scope *scope, size_t most, LabelTable *table) {
    size_t size = 1;
    while (size <= most + most / 2)
        size *= 2;
    *table = (LabelTable){size - 1, NEW(scope, struct LabelSlot, size)};
    return table->slot;
}

static struct LabelSlot *slot_of(const LabelTable *table, Label label) {
    size_t at = label >> 1 & table->mask;
    while (table->slot[at].label && table->slot[at].label != label)
        at = (at + 1) & table->mask;
    return &table->slot[at];
}

void label_table_add(LabelTable *table, Label label, size_t place) {
    struct LabelSlot *slot = slot_of(table, label);
    if (!slot->label)
        *slot = (struct LabelSlot){label, place};
}

ptrdiff_t label_table_find(const LabelTable *table, Label label) {
    const struct LabelSlot *slot = slot_of(table, label);
    return slot->label ? (ptrdiff_t)slot->place : -1;
}
