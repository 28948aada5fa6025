#include "io/formats/arrays.h"

#include "base/text.h"

#include <string.h>

enum { MOST_ARRAYS = 10000, NAMES_SHOWN = 8 };

bool add_array(Scope *scope, NamedArrays *arrays, NamedArray array, bool on_points,
               double components) {
    if (arrays->count == MOST_ARRAYS)
        return refuse(scope, "a file has more than the limit of %d arrays", MOST_ARRAYS);
    if (!on_points)
        array.flaw = "is not point data";
    else if (components != 1)
        array.flaw = text_format(scope, "has %.0f components, and a field has one", components);
    array.values = array.flaw ? NULL : array.values;
    if (!(arrays->item =
              scope_grow(scope, arrays->item, arrays->count, &arrays->capacity, sizeof array)))
        return false;
    arrays->item[arrays->count++] = array;
    return true;
}

static const NamedArray *find_field(const NamedArrays *arrays, const char *name,
                                    const char *ending) {
    const size_t length = strlen(name);
    for (size_t k = 0; k < arrays->count; k++) {
        const NamedArray *a = &arrays->item[k];
        if (a->values && strncmp(a->name, name, length) == 0 &&
            strcmp(a->name + length, ending) == 0)
            return a;
    }
    return NULL;
}

static const NamedArray *usual_field(const NamedArrays *arrays) {
    const NamedArray *active = arrays->active ? find_field(arrays, arrays->active, "") : NULL,
                     *first = NULL;
    for (size_t k = 0; !active && k < arrays->count; k++) {
        const NamedArray *a = &arrays->item[k];
        if (a->values && find_field(arrays, a->name, "_imag"))
            return a;
        first = !first && a->values ? a : first;
    }
    return active ? active : first;
}

const NamedArray *chosen_array(DataFile file, const NamedArrays *arrays) {
    return file.field ? find_field(arrays, file.field, "") : usual_field(arrays);
}

static bool refuse_missing(Scope *scope, DataFile file, const NamedArrays *arrays) {
    const char *names = "";
    for (size_t k = 0; k < arrays->count; k++) {
        const NamedArray *a = &arrays->item[k];
        if (a->flaw && (!file.field || strcmp(a->name, file.field) == 0))
            return refuse(scope, "%s: '%.40s' %s", file.name, a->name, a->flaw);
        if (!a->flaw && k < NAMES_SHOWN)
            names = text_joined(scope, names, text_format(scope, "%.40s", a->name));
    }
    return refuse(scope, "%s has no point data%s%.40s%s%s", file.name, file.field ? " named " : "",
                  file.field ? file.field : "", *names ? "; its fields include " : "", names);
}

bool choose_field(Scope *scope, DataFile file, const NamedArrays *arrays, size_t points,
                  const double *part[2]) {
    const NamedArray *real = chosen_array(file, arrays);
    if (!real)
        return refuse_missing(scope, file, arrays);
    const NamedArray *chosen[] = {real, find_field(arrays, real->name, "_imag")};
    part[0] = part[1] = NULL;
    for (int p = 0; p < 2 && chosen[p]; p++) {
        if (chosen[p]->count != points)
            return refuse(scope, "%s: '%.40s' has %zu values for %zu points", file.name,
                          chosen[p]->name, chosen[p]->count, points);
        double *copy = NEW(scope, double, points);
        if (!copy)
            return false;
        part[p] = memcpy(copy, chosen[p]->values, points * sizeof *copy);
    }
    return true;
}
