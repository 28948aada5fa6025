#include "io/formats/format.h"

#include <stdlib.h>
#include <string.h>

bool add_imaginary(Scope *scope, Nodal *nodal) {
    Nodal *other = NEW(scope, Nodal, 1);
    if (other) {
        *other = *nodal;
        other->values += nodal_size(nodal);
    }
    return (nodal->imaginary = other);
}

bool field_position(Scope *scope, DataFile file, int count, int *position) {
    char *end;
    const long number = strtol(file.field, &end, 10);
    *position = (int)number - 1;
    for (int k = 0; k < file.unknown_count; k++)
        if (strcmp(file.field, file.unknowns[k]) == 0) {
            *position = k;
            return count == file.unknown_count ||
                   refuse(scope, "%s: field %d of %d is wanted, but the array holds %d", file.name,
                          k + 1, file.unknown_count, count);
        }
    if (*end)
        return refuse(scope,
                      "%s has no names for its fields, so it has none called '%.40s'; pick one by "
                      "number, as FILE:1",
                      file.name, file.field);
    return (number >= 1 && number <= count) ||
           refuse(scope, "%s: field %.40s is wanted, but the array holds %d", file.name, file.field,
                  count);
}
