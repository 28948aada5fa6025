/* The operators of vector calculus, and the other built-in names that take vectors or tensors. */
#pragma once

#include "expr/names.h"

typedef struct {
    const char *name;
    int arguments;
    Value (*apply)(Names *names, Mention mention, const Value *args);
    bool is_linear; /* so it takes each part of a complex value alone */
} Operation;

extern const Operation operations[];
extern const int operation_count;

/* NULL if there is none of that name. */
const Operation *find_operation(const char *name);

/* Notes that the text needs so many dimensions. False, with an error, if the domain has fewer. */
bool need_dim(Names *names, Mention mention, int dim);
/* A tensor about an axis or a centre has three directions, whatever the dimension. */
int tensor_size(const Names *names);
/* u' */
Value prime_of(Names *names, Mention mention, Value v);
